// The kernel's own allocators, each on a board that holds the kernel's image and the exercise's memory, and no more.
//
//   | image ... | the exercise's memory: one zone, or Xinu's heap |
//               ^ origin
import { formatBytes } from "../../hal/format.js";
import { log2, MiB, NULL, PAGE_SIZE, roundUp, WORD_BYTES } from "../../hal/units.js";
import { __GFP_MEMALLOC, __GFP_NOWARN, GFP_KERNEL } from "../../kernel/core/gfp.js";
import { type Board, boot, defineBoard, InputError, type Kernel, SYSERR } from "../../kernel/index.js";
import { orderFor } from "../../kernel/page/allocator.js";
import { kernelTracing, PageUse } from "../../kernel/tracing.js";
import { BLOCK_UNIT } from "../../kernel/xinu/block-unit.js";
import { type Extent, type Grant, type Memory, powerOfTwoFrom } from "./memory.js";

export const MAX_KERNEL_BYTES = 512 * MiB;
/** An exercise has no watermarks: it may take the last page. */
const GFP = GFP_KERNEL | __GFP_MEMALLOC | __GFP_NOWARN;

export function xinuMemory(size: number): Memory {
  const { origin, board } = boardFor(size, BLOCK_UNIT);
  const k = boot({ board: { ...board, xinuHeap: { start: origin, end: board.ram } }, debug: false, stacks: false });
  // A board counts in pages, so what the last page has too much is taken away.
  if (size % PAGE_SIZE !== 0) k.getstk(board.ram - origin - size);

  function take(sizeBytes: number, isStack: boolean): Grant | null {
    const pointer = isStack ? k.getstk(sizeBytes) : k.getmem(sizeBytes);
    if (pointer === SYSERR) return null;
    const length = roundUp(sizeBytes, BLOCK_UNIT);
    const address = (isStack ? pointer + WORD_BYTES - length : pointer) - origin;
    return grant({ address, size: length }, () => (isStack ? k.freestk : k.freemem)(pointer, sizeBytes));
  }
  return {
    ...kernelMemory(k, origin, size),
    allocate: (sizeBytes) => take(sizeBytes, false),
    allocateStack: (sizeBytes) => take(sizeBytes, true),
  };
}

export function pageMemory(size: number): Memory {
  const { k, origin } = bootWithZone(size, "slub");
  return {
    ...kernelMemory(k, origin, size),
    allocate(sizeBytes) {
      if (sizeBytes === 0) return null;
      const order = orderFor(sizeBytes);
      const address = k.__get_free_pages(GFP, order);
      if (address === NULL) return null;
      return grant({ address: address - origin, size: PAGE_SIZE << order }, () => k.free_pages(address, order));
    },
  };
}

export function slabMemory(allocator: Kernel["allocator"], size: number): Memory {
  const { k, origin } = bootWithZone(size, allocator);
  return {
    ...kernelMemory(k, origin, size),
    allocate(sizeBytes) {
      const address = sizeBytes === 0 ? NULL : k.kmalloc(sizeBytes, GFP);
      if (address === NULL) return null;
      return grant({ address: address - origin, size: k.ksize(address) }, () => k.kfree(address));
    },
  };
}

function bootWithZone(size: number, allocator: Kernel["allocator"]): { k: Kernel; origin: number } {
  const { origin, board } = boardFor(size, PAGE_SIZE);
  const k = boot({ board: { ...board, zones: { NORMAL: board.ram } }, allocator, debug: false, stacks: false });
  return { k, origin };
}

/** The origin is a multiple of the largest block, so that buddies are the same when counted from it. */
function boardFor(size: number, unitBytes: number): { origin: number; board: Board } {
  if (size % unitBytes !== 0 || size > MAX_KERNEL_BYTES) {
    const rule = `a multiple of ${formatBytes(unitBytes)}, up to ${formatBytes(MAX_KERNEL_BYTES)}`;
    throw new InputError(`size must be ${rule}; got ${size}.`);
  }
  const origin = Math.max(powerOfTwoFrom(size), MiB);
  const ram = origin + roundUp(size, PAGE_SIZE);
  const maxOrder = log2((ram - origin) / PAGE_SIZE);
  return {
    origin,
    board: defineBoard({ name: "exercise", ram, maxOrder, image: { start: 0, end: origin }, zones: {} }),
  };
}

function kernelMemory(k: Kernel, origin: number, size: number): Omit<Memory, "allocate"> {
  function freeBlocks(): Extent[] {
    const blocks: Extent[] = [];
    kernelTracing(k).replay((event) => {
      if (event.type === "memlist-block") {
        blocks.push({ address: event.block.address - origin, size: event.block.length });
      } else if (event.type === "page-block" && event.use === PageUse.Free) {
        blocks.push({ address: event.pfn * PAGE_SIZE - origin, size: PAGE_SIZE << event.order });
      }
    });
    return blocks;
  }
  return { subject: k, origin, size, headerBytes: 0, footerBytes: 0, freeBlocks };
}

function grant(extent: Extent, release: () => void): Grant {
  return {
    extent: () => extent,
    free() {
      release();
      return true;
    },
  };
}
