// malloc and its kin.
import { type Address, isPowerOfTwo, NULL, WORD_BYTES } from "../../../hal/units.js";
import { EINVAL, ENOMEM } from "../../../kernel/core/errno.js";
import { writeInteger, writeString } from "../../bindings/base/bytes.js";
import { type BindingTable, bind, type HostCall } from "../../bindings/binding.js";
import { processOf } from "../process.js";

function allocate(c: HostCall, sizeBytes: number, alignment?: number): Address {
  const process = processOf(c);
  const address = process.heap.allocate(c.name, sizeBytes, alignment);
  if (address === NULL) process.errno = ENOMEM;
  return address;
}

function duplicate(c: HostCall, text: string): Address {
  const copy = allocate(c, text.length + 1);
  if (copy !== NULL) writeString(c, copy, text);
  return copy;
}

/** The block always moves, so that a pointer which is kept from before is always found out. */
export function realloc(c: HostCall, address: Address, sizeBytes: number): Address {
  if (address === NULL) return allocate(c, sizeBytes);
  const { heap } = processOf(c);
  const block = heap.require(c.name, address, "use-after-free");
  let moved = NULL;
  if (sizeBytes > 0) {
    moved = allocate(c, sizeBytes);
    if (moved === NULL) return NULL;
    const keptBytes = Math.min(block.sizeBytes, sizeBytes);
    c.k.memcpy(moved, address, keptBytes);
    c.copied(moved, address, keptBytes);
  }
  heap.release(block);
  return moved;
}

export const MALLOC_BINDINGS: BindingTable = {
  malloc: bind("block", ["uint"], allocate),
  calloc: bind("block", ["uint", "uint"], (c, count, itemBytes) => {
    const address = allocate(c, count * itemBytes);
    if (address !== NULL) c.k.memset(address, 0, count * itemBytes);
    return address;
  }),
  aligned_alloc: bind("block", ["uint", "uint"], (c, alignment, sizeBytes) => {
    if (isPowerOfTwo(alignment)) return allocate(c, sizeBytes, alignment);
    processOf(c).errno = EINVAL;
    return NULL;
  }),
  posix_memalign: bind("int", ["ptr", "uint", "uint"], (c, result, alignment, sizeBytes) => {
    if (!isPowerOfTwo(alignment) || alignment < WORD_BYTES) return EINVAL;
    const address = processOf(c).heap.allocate(c.name, sizeBytes, alignment);
    if (address === NULL) return ENOMEM;
    writeInteger(c, result, WORD_BYTES, BigInt(address));
    return 0;
  }),
  realloc: bind("block", ["ptr", "uint"], realloc),
  free: bind("void", ["ptr"], (c, address) => {
    const { heap } = processOf(c);
    if (address !== NULL) heap.release(heap.require(c.name, address, "double-free"));
  }),
  strdup: bind("block", ["ptr"], (c, text) => duplicate(c, c.string(text))),
  strndup: bind("block", ["ptr", "uint"], (c, text, most) => duplicate(c, c.string(text, most))),
};
