// The tracepoints of Xinu's heap. Sizes are multiples of 8.
import type { Address } from "../../hal/units.js";

export interface FreeBlock {
  readonly address: Address;
  readonly length: number;
}

/** `getmem` takes the first block that fits, `getstk` the last, and a heap with a fixed place the one that holds it. */
export type Fit = "first" | "last" | "at-address";

export type XinuEvent =
  /** Only in a replay, where it comes first: the heap's bounds. All of it is in use, but for the blocks that follow. */
  | { readonly type: "memlist-heap"; readonly start: Address; readonly end: Address }
  /** Only in a replay: one for each free block, in address order. */
  | { readonly type: "memlist-block"; readonly block: FreeBlock }
  /** A search looked at `searched` blocks, and cut a range from `block`. What is left on either side stays free. */
  | {
      readonly type: "memlist-split";
      readonly fit: Fit;
      readonly searched: number;
      readonly block: FreeBlock;
      readonly address: Address;
      readonly sizeBytes: number;
    }
  /** A search found nothing. `freeBytes` is the sum of all the free blocks. */
  | {
      readonly type: "memlist-failure";
      readonly fit: Fit;
      readonly searched: number;
      readonly sizeBytes: number;
      readonly freeBytes: number;
    }
  /** A range was freed. `block` is the free block that it is now part of, with the neighbours that it merged with. */
  | {
      readonly type: "memlist-free";
      readonly address: Address;
      readonly sizeBytes: number;
      readonly mergedBelow: boolean;
      readonly mergedAbove: boolean;
      readonly block: FreeBlock;
    }
  /** A range was not freed, because it overlaps a block that is free already. */
  | { readonly type: "memlist-refusal"; readonly address: Address; readonly sizeBytes: number };
