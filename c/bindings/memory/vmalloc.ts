// <linux/vmalloc.h>, and the kvmalloc family of <linux/slab.h>.
import { type Address, NULL, PAGE_SIZE, roundUp } from "../../../hal/units.js";
import type { Gfp } from "../../../kernel/core/gfp.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { arrayBytes, readWords } from "./arguments.js";

const VM_MAP = 4;
const PAGE_KERNEL = 3;

export const VMALLOC_CONSTANTS = { VM_MAP };

function makeSizes(): Map<Address, number> {
  return new Map();
}

/** The size of each live block from `vmalloc_user`. */
export function userMappableOf(c: HostCall): Map<Address, number> {
  return c.state(makeSizes);
}

function allocateForUser(c: HostCall, wantedBytes: number): Address {
  const sizeBytes = roundUp(wantedBytes, PAGE_SIZE);
  const block = c.k.vzalloc(sizeBytes);
  if (block !== NULL) userMappableOf(c).set(block, sizeBytes);
  return block;
}

function free(c: HostCall, call: "vfree" | "kvfree", block: Address): void {
  c.k[call](block);
  userMappableOf(c).delete(block);
}

/** Moves a block's first `keptBytes` to a new one. If that cannot be had, the old block is untouched. */
function move(c: HostCall, block: Address, keptBytes: number, sizeBytes: number, gfp: Gfp): Address {
  c.reach(block, keptBytes, "copy");
  const moved = c.k.kvmalloc(sizeBytes, gfp);
  if (moved === NULL) return NULL;
  c.k.memcpy(moved, block, keptBytes);
  c.copied(moved, block, keptBytes);
  free(c, "kvfree", block);
  return moved;
}

/** How much of a block may be read: what was asked for if the checker knows that, or else all of its room. */
function usableBytes({ k, host }: HostCall, block: Address): number {
  const known = host.core.checker?.blocks.startingAt(block);
  if (known !== undefined) return known.sizeBytes;
  if (!k.is_vmalloc_addr(block)) return k.ksize(block);
  let sizeBytes = 0;
  while (k.vmalloc_to_page(block + sizeBytes) !== NULL) sizeBytes += PAGE_SIZE;
  return sizeBytes;
}

function vmap(c: HostCall, pages: Address, count: number, flags: number, protection: number): Address {
  if ((flags & ~VM_MAP) !== 0 || protection !== PAGE_KERNEL)
    c.raise("unsupported", "vmap: kmemu has no flag but VM_MAP, and no protection but PAGE_KERNEL");
  return c.k.vmap(readWords(c, pages, count));
}

export const VMALLOC_BINDINGS: BindingTable = {
  vmalloc: bind("block", ["uint"], (c, size) => c.k.vmalloc(size)),
  vzalloc: bind("block", ["uint"], (c, size) => c.k.vzalloc(size)),
  vmalloc_user: bind("block", ["uint"], allocateForUser),
  vmalloc_array: bind("block", ["uint", "uint"], (c, count, size) => c.k.vmalloc(arrayBytes(count, size))),
  vcalloc: bind("block", ["uint", "uint"], (c, count, size) => c.k.vzalloc(arrayBytes(count, size))),
  vfree: bind("void", ["ptr"], (c, block) => free(c, "vfree", block)),
  kvmalloc: bind("block", ["uint", "uint"], (c, size, gfp) => c.k.kvmalloc(size, gfp)),
  kvzalloc: bind("block", ["uint", "uint"], (c, size, gfp) => c.k.kvzalloc(size, gfp)),
  kvmalloc_array: bind("block", ["uint", "uint", "uint"], (c, count, size, gfp) =>
    c.k.kvmalloc_array(count, size, gfp),
  ),
  kvcalloc: bind("block", ["uint", "uint", "uint"], (c, count, size, gfp) => c.k.kvcalloc(count, size, gfp)),
  kvrealloc: bind("block", ["ptr", "uint", "uint"], (c, block, size, gfp) =>
    move(c, block, Math.min(usableBytes(c, block), size), size, gfp),
  ),
  __kmemu_kvrealloc_sized: bind("block", ["ptr", "uint", "uint", "uint"], (c, block, oldSize, size, gfp) =>
    size <= oldSize ? block : move(c, block, oldSize, size, gfp),
  ),
  kvfree: bind("void", ["ptr"], (c, block) => free(c, "kvfree", block)),
  __kmemu_vmap: bind("ptr", ["ptr", "uint", "uint", "uint"], vmap),
  vunmap: bind("void", ["opaque"], (c, address) => c.k.vunmap(address)),
  is_vmalloc_addr: bind("int", ["opaque"], (c, address) => c.k.is_vmalloc_addr(address)),
  vmalloc_to_page: bind("ptr", ["opaque"], (c, address) => c.k.vmalloc_to_page(address)),
};
