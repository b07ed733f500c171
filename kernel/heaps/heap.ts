import type { Address } from "../../hal/units.js";
import type { AccessCalls } from "../access/calls.js";
import type { HeapKind } from "./options.js";

/** Names a block that compaction may move. It is the address of a word that holds the block's address. */
export type Handle = number;

/** A whole block: its header and footer, if it has them, are part of it. */
export interface Extent {
  readonly address: Address;
  readonly length: number;
}

/** A block as `blocks()` describes it. */
export interface HeapBlock extends Extent {
  readonly state: "free" | "used";
  /** What `alloc` returned for it; `NULL` if it is free. */
  readonly payload: Address;
  /** The bytes that were asked for; 0 if it is free. */
  readonly requestedBytes: number;
  /** `NULL` unless it came from `allocHandle`. */
  readonly handle: Handle;
  readonly pinned: boolean;
}

/** How a heap is doing. Fragmentation and utilization are fractions, from 0 to 1. */
export interface HeapStats {
  readonly liveBlocks: number;
  /** The bytes that the live blocks were asked for. */
  readonly liveBytes: number;
  readonly freeBytes: number;
  /** The greatest `length` in `freeBlocks()`. */
  readonly largestFreeBlock: number;
  /** The share of the live blocks' room, tags aside, that nobody asked for. */
  readonly internalFragmentation: number;
  /** The share of the free bytes outside the largest free block. 0 for a pool, where any block serves any request. */
  readonly externalFragmentation: number;
  /** The live blocks' headers and footers, and as much of the tables beside the region as has been used. */
  readonly metadataBytes: number;
  readonly peakLiveBytes: number;
  /** The highest offset that a block has reached, and as much of the tables beside the region as has been used. */
  readonly peakFootprintBytes: number;
  /** `peakLiveBytes` over `peakFootprintBytes`. */
  readonly utilization: number;
  /** How many times a block has been looked for, whether or not one was found. */
  readonly searches: number;
  /** How many blocks those searches have looked at, in all. */
  readonly blocksSearched: number;
}

/** How many blocks a compaction moved or a collection freed, and the bytes that they were asked for. */
export interface BlockTally {
  readonly blocks: number;
  readonly bytes: number;
}

export type HeapAccess = Pick<
  AccessCalls,
  "read8" | "read16" | "read32" | "write8" | "write16" | "write32" | "readBytes" | "writeBytes"
>;

/** A textbook memory manager. No call needs `this`. A bug throws a `KernelBug`, and leaves the heap as it was. */
export interface Heap extends HeapAccess {
  readonly kind: HeapKind;
  /** Where the managed region starts. */
  readonly start: Address;
  /** The managed region's length in bytes. */
  readonly size: number;
  /** Every address that the heap hands out is a multiple of this. */
  readonly align: number;
  /** Takes a block. Returns its address, or `NULL` if nothing fits or the size is 0. */
  alloc(sizeBytes: number): Address;
  /**
   * Resizes a block, in place if it can, and keeps its contents. Returns its address, or `NULL` with the block as
   * it was. As in C, an address of `NULL` allocates and a size of 0 frees.
   */
  realloc(address: Address, sizeBytes: number): Address;
  /** Frees what `alloc` or `realloc` returned. `NULL` is ignored. */
  free(address: Address): void;

  /** Takes a block that `compact` may move. Returns its handle, or `NULL`. */
  allocHandle(sizeBytes: number): Handle;
  /** Resizes a handle's block to 1 byte or more; a pinned one only in place. Returns whether it could. */
  reallocHandle(handle: Handle, sizeBytes: number): boolean;
  /** Frees a handle and its block, which must not be pinned. `NULL` is ignored. */
  freeHandle(handle: Handle): void;
  /** Where a handle's block is now. The address holds until the next `compact` or `reallocHandle`. */
  deref(handle: Handle): Address;
  /** Keeps a handle's block where it is until the matching `unpin`. Returns its address. Pins nest. */
  pin(handle: Handle): Address;
  /** Undoes one `pin`. */
  unpin(handle: Handle): void;
  /** Moves the blocks of unpinned handles down, so that the holes join. A ring, stack or pool moves nothing. */
  compact(): BlockTally;
  /**
   * Frees the blocks that neither `roots` nor a handle reaches. Any word that points into a block counts as a
   * pointer to it. A ring or stack frees only as far as its order allows.
   */
  collect(roots: Iterable<Address>): BlockTally;

  /** The free blocks, in the order that the manager keeps them. */
  freeBlocks(): Extent[];
  /** Every block, in address order. */
  blocks(): HeapBlock[];
  /** Measures the heap. It walks every block. */
  stats(): HeapStats;
  /** Walks all the metadata, and throws a `KernelBug` at the first broken invariant. */
  verify(): void;
}
