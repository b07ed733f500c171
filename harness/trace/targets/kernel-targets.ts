// The kernel's own allocators, as replay targets. Replay counts failures itself, so it asks for no warnings.
import { formatValue } from "../../../hal/format.js";
import { type Address, PAGE_SIZE } from "../../../hal/units.js";
import { bootSystem } from "../../../kernel/boot/boot.js";
import { allocatorNames, toSettings } from "../../../kernel/boot/options.js";
import { InputError } from "../../../kernel/core/errors.js";
import { __GFP_HIGHMEM, __GFP_NOWARN, type Board, type Kernel, SYSERR } from "../../../kernel/index.js";
import type { EventSet } from "../formats/kernel-events.js";
import { type LiveBlock, NO_BLOCK, orNoBlock, type ReplayTarget } from "./target.js";

/** The allocators that every kernel has. "kmalloc" is whichever slab allocator it booted with. */
export type KernelAllocator = "kmalloc" | "xinu" | "pages";

/** What can be replayed on a kernel of its own. */
export const targetNames = [...allocatorNames, "xinu", "pages"] as const;
export type TargetName = (typeof targetNames)[number];

const TARGETS: Record<KernelAllocator, (k: Kernel) => ReplayTarget> = {
  kmalloc: kmallocTarget,
  xinu: xinuTarget,
  pages: pageTarget,
};

export function defaultAllocator(events: EventSet | undefined): KernelAllocator {
  return events === "pages" ? "pages" : "kmalloc";
}

export function kernelTarget(k: Kernel, allocator: KernelAllocator): ReplayTarget {
  if (!Object.hasOwn(TARGETS, allocator)) {
    throw new InputError(`allocator must be one of ${Object.keys(TARGETS).join(", ")}, not ${formatValue(allocator)}`);
  }
  return TARGETS[allocator](k);
}

/** Boots a kernel for one replay. Call stacks are left out: they would all point into the replayer. */
export function bootTarget(
  name: TargetName,
  board: Board,
  debug: boolean,
  onBoot?: (k: Kernel) => void,
): { k: Kernel; target: ReplayTarget } {
  const isSlab = name !== "xinu" && name !== "pages";
  const settings = toSettings({ board, debug, stacks: false, ...(isSlab && { allocator: name }) });
  const { kernel: k, core } = bootSystem(settings);
  onBoot?.(k);
  if (name === "xinu") return { k, target: xinuTarget(k, core.memlist) };
  const blocksSearched = (): number => core.objects.searched ?? 0;
  return { k, target: { ...kernelTarget(k, isSlab ? "kmalloc" : name), blocksSearched } };
}

function kmallocTarget(k: Kernel): ReplayTarget {
  const { kmalloc, krealloc, kfree } = k;
  const slabFlags = (gfp: number): number => (gfp & ~__GFP_HIGHMEM) | __GFP_NOWARN;
  return {
    name: k.allocator,
    alloc: (sizeBytes, gfp) => orNoBlock(kmalloc(sizeBytes, slabFlags(gfp))),
    realloc: (address, _oldSizeBytes, sizeBytes, gfp) => orNoBlock(krealloc(address, sizeBytes, slabFlags(gfp))),
    free: (address) => kfree(address),
    heldBytes: (blocks) => sumOver(blocks, ({ address }) => k.ksize(address)),
    peakFootprintBytes: () => peakPageBytes(k),
  };
}

/** Sizes are rounded before Xinu sees them, so that the checker lets a block grow in place into its padding. */
function xinuTarget(k: Kernel, memlist = { searched: 0 }): ReplayTarget {
  const { getmem, freemem, roundmb, memcpy, minheap } = k;
  let highestEnd = minheap;
  let searchedByGetmem = 0;
  const alloc = (sizeBytes: number): Address => {
    // The list counts freemem's walks too, which are no part of any other manager's search length.
    const searchedBefore = memlist.searched;
    const address = getmem(roundmb(sizeBytes));
    searchedByGetmem += memlist.searched - searchedBefore;
    if (address === SYSERR) return NO_BLOCK;
    highestEnd = Math.max(highestEnd, address + roundmb(sizeBytes));
    return address;
  };
  return {
    name: "xinu",
    alloc,
    // Xinu has no realloc, so this is what its programs do.
    realloc(address, oldSizeBytes, sizeBytes) {
      if (roundmb(sizeBytes) === roundmb(oldSizeBytes)) return address;
      const moved = alloc(sizeBytes);
      if (moved === NO_BLOCK) return NO_BLOCK;
      memcpy(moved, address, Math.min(oldSizeBytes, sizeBytes));
      freemem(address, roundmb(oldSizeBytes));
      return moved;
    },
    free: (address, sizeBytes) => void freemem(address, roundmb(sizeBytes)),
    peakFootprintBytes: () => highestEnd - minheap,
    heldBytes: (blocks) => sumOver(blocks, ({ sizeBytes }) => roundmb(sizeBytes)),
    blocksSearched: () => searchedByGetmem,
  };
}

/** A block is named by its page, because one in high memory has no address. For the same reason nothing is copied. */
function pageTarget(k: Kernel): ReplayTarget {
  const { alloc_pages, __free_pages, get_order } = k;
  const alloc = (sizeBytes: number, gfp: number): Address =>
    orNoBlock(alloc_pages(gfp | __GFP_NOWARN, get_order(sizeBytes)));
  const free = (page: Address, sizeBytes: number): void => __free_pages(page, get_order(sizeBytes));
  return {
    name: "pages",
    alloc,
    realloc(page, oldSizeBytes, sizeBytes, gfp) {
      if (get_order(sizeBytes) === get_order(oldSizeBytes)) return page;
      const moved = alloc(sizeBytes, gfp);
      if (moved !== NO_BLOCK) free(page, oldSizeBytes);
      return moved;
    },
    free,
    heldBytes: (blocks) => sumOver(blocks, ({ sizeBytes }) => PAGE_SIZE << get_order(sizeBytes)),
    peakFootprintBytes: () => peakPageBytes(k),
  };
}

function sumOver(blocks: readonly LiveBlock[], bytesOf: (block: LiveBlock) => number): number {
  return blocks.reduce((sum, block) => sum + bytesOf(block), 0);
}

function peakPageBytes(k: Kernel): number {
  return k.inspect.pages().peakUsed * PAGE_SIZE;
}
