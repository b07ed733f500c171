// A textbook heap, set up to round as little as its kind allows.
import { MiB, NULL, PAGE_SIZE } from "../../hal/units.js";
import { DESIGNS } from "../../kernel/heaps/kinds/designs.js";
import { toHeapSettings } from "../../kernel/heaps/settings.js";
import { listenToHeap } from "../../kernel/heaps/tracing.js";
import { createHeap, type HeapKind, type HeapOptions, KernelBug } from "../../kernel/index.js";
import { type Extent, type Grant, type Memory, powerOfTwoFrom } from "./memory.js";

export type Options = Readonly<Record<string, string | number>>;

/** A map with an entry for each byte of a larger heap would be slow, and in the end too large for RAM. */
const MAX_MAP_ENTRIES = 4 * MiB;
const MAX_HANDLES = 16384;

/** Only the blocks of a heap that `isMovable` can be compacted: they are held by handles. */
export function heapMemory(kind: HeapKind, size: number, given: Options, isMovable: boolean): Memory {
  const options = { ...finestOptions(kind, size, given), ...given, kind, size } as HeapOptions;
  const { headerBytes, footerBytes } = DESIGNS[kind].shape(toHeapSettings(options));
  // The first payload is then aligned, so no padding lies before the first block.
  const origin = PAGE_SIZE - headerBytes;
  const heap = createHeap({ ...options, start: origin });
  // The pointers are followed by events, since a call to `deref` would be part of any recording.
  const pointers = new Set<{ block: number }>();
  let lastTaken = NULL;
  listenToHeap(heap, (event) => {
    if (event.type === "block-taken") lastTaken = event.block;
    if (event.type !== "block-moved") return;
    for (const pointer of pointers) if (pointer.block === event.from) pointer.block = event.block;
  });
  let lengths: Map<number, number> | undefined;
  listenToHeap(heap, () => {
    lengths = undefined;
  });
  function extentAt(block: number): Extent {
    lengths ??= new Map(heap.blocks().map(({ address, length }) => [address, length]));
    return { address: block - origin, size: lengths.get(block) ?? 0 };
  }

  function allocate(sizeBytes: number): Grant | null {
    let key = isMovable ? heap.allocHandle(sizeBytes) : heap.alloc(sizeBytes);
    if (key === NULL) return null;
    const pointer = { block: lastTaken };
    pointers.add(pointer);
    let isPinned = false;
    return {
      extent: () => extentAt(pointer.block),
      free() {
        const isFreed = unlessOutOfTurn(() => (isMovable ? heap.freeHandle(key) : heap.free(key)));
        if (isFreed) pointers.delete(pointer);
        return isFreed;
      },
      resize(newSizeBytes) {
        lastTaken = pointer.block;
        if (isMovable && !heap.reallocHandle(key, newSizeBytes)) return false;
        if (!isMovable) {
          const moved = heap.realloc(key, newSizeBytes);
          if (moved === NULL) return false;
          key = moved;
        }
        pointer.block = lastTaken;
        return true;
      },
      setPinned(wanted) {
        if (wanted && !isPinned) heap.pin(key);
        if (!wanted && isPinned) heap.unpin(key);
        isPinned = wanted;
      },
    };
  }

  return {
    subject: heap,
    origin,
    size,
    headerBytes,
    footerBytes,
    allocate,
    compact: isMovable ? () => heap.compact().blocks : undefined,
    freeBlocks: () => heap.freeBlocks().map(({ address, length }) => ({ address: address - origin, size: length })),
  };
}

function finestOptions(kind: HeapKind, size: number, given: Options): Options {
  const align = given.align ?? DESIGNS[kind].minAlign;
  const grain = Math.max(powerOfTwoFrom(size / MAX_MAP_ENTRIES), Number(align) || 1);
  return {
    align,
    maxHandles: MAX_HANDLES,
    ...(kind === "buddy" && { minBlock: grain }),
    ...(kind === "bitmap" && { unit: grain }),
  };
}

/** Returns false if the heap refuses the free: that of a pinned block, or one out of a ring's or a stack's order. */
function unlessOutOfTurn(free: () => void): boolean {
  try {
    free();
    return true;
  } catch (error) {
    if (error instanceof KernelBug && error.kind === "invalid-free") return false;
    throw error;
  }
}
