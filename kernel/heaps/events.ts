// What a heap tells its listeners. A block is named by its address, and its length includes its tags.
//
// Only splits, merges and a new layout move the boundaries between blocks. So an allocation is a split, if the free
// block was too long, and then `block-taken`; a free is `block-freed`, and then any merges.
import type { Address } from "../../hal/units.js";

/** One block of a layout. */
export interface LaidBlock {
  readonly block: Address;
  readonly length: number;
  /** The bytes that were asked for; 0 if it is free. */
  readonly sizeBytes: number;
}

/** Two neighbours: one from `block` up to `upper`, and one from there up to `end`. */
export interface Neighbours {
  readonly block: Address;
  readonly upper: Address;
  readonly end: Address;
}

export type FailureCause =
  | "zero-size"
  /** No block of this heap could ever be so long. */
  | "too-large"
  /** The search found no block that it could use. */
  | "no-fit"
  /** The block cannot grow in place, and a pin or the order of a ring or stack keeps it there. */
  | "cannot-move"
  /** Every handle is in use, or there is no RAM for their table. */
  | "no-handle"
  | "injected";

export type HeapEvent =
  /** These are now all the blocks, in address order, and none is on a free list yet. */
  | { readonly type: "laid-out"; readonly blocks: readonly LaidBlock[] }
  /** A block became two. The lower is used or free as the whole was, and the upper is free. */
  | ({ readonly type: "block-split" } & Neighbours)
  /** A free block became part of the block below it, which is used or free as it was. */
  | ({ readonly type: "blocks-merged" } & Neighbours)
  /**
   * A free block was linked into a list, in front of `before`, or at the back if that is NULL. It stays there until
   * it is taken, merged into the block below, or listed again. `freeBlocks()` gives the lists by rising number.
   */
  | { readonly type: "block-listed"; readonly block: Address; readonly list: number; readonly before: Address }
  /** A search for a block of this length ended, with or without one. */
  | { readonly type: "searched"; readonly length: number; readonly blocksSearched: number }
  | { readonly type: "block-taken"; readonly block: Address; readonly sizeBytes: number }
  /** A used block stays where it is, and now holds this many bytes. */
  | { readonly type: "block-resized"; readonly block: Address; readonly sizeBytes: number }
  | { readonly type: "block-freed"; readonly block: Address }
  /** Compaction copied a block to here. The `laid-out` that ends the compaction has all the boundaries. */
  | { readonly type: "block-moved"; readonly block: Address; readonly from: Address }
  /** No block has ever ended above this address. */
  | { readonly type: "reached"; readonly end: Address }
  /** `length` is that of the block that the request needed. */
  | { readonly type: "request-failed"; readonly cause: FailureCause; readonly length: number }
  /** The manager met overwritten metadata, and gave up. The events of its call may tell only half of a change. */
  | { readonly type: "damage-found"; readonly address: Address }
  | { readonly type: "destroyed" };
