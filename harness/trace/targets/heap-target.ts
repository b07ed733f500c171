// A textbook heap, as a replay target.
import { type Heap, type HeapKind, KernelBug } from "../../../kernel/index.js";
import { orNoBlock, type ReplayTarget, Stop } from "./target.js";

/** The kinds that cannot free in any order, and their rule. */
export const ORDER_RULES: Readonly<Partial<Record<HeapKind, string>>> = {
  ring: "a ring can free or move only its oldest block",
  stack: "a stack can free or grow only its newest block",
};

export function heapTarget(heap: Heap, name: string = heap.kind): ReplayTarget {
  const { alloc, realloc, free, stats } = heap;
  const orderRule = ORDER_RULES[heap.kind];
  return {
    name,
    freesNewestFirst: heap.kind === "stack",
    alloc: (sizeBytes) => orNoBlock(alloc(sizeBytes)),
    realloc: (address, _oldSizeBytes, sizeBytes) => orNoBlock(realloc(address, sizeBytes)),
    free(address) {
      try {
        free(address);
      } catch (error) {
        const isOutOfTurn = orderRule !== undefined && error instanceof KernelBug && error.kind === "invalid-free";
        throw isOutOfTurn ? new Stop(`${orderRule}, not the one`, false, address) : error;
      }
    },
    peakFootprintBytes: () => stats().peakFootprintBytes,
    heldBytes() {
      const { liveBytes, internalFragmentation, metadataBytes } = stats();
      return Math.round(liveBytes / (1 - internalFragmentation)) + metadataBytes;
    },
    blocksSearched: () => stats().blocksSearched,
  };
}
