// What a user's heap module is given, and what it gives back.
import type { HeapAccess } from "../../../kernel/heaps/heap.js";
import type { Address, HeapStats } from "../../../kernel/index.js";

/** The memory that a heap module is given to manage. It starts out zeroed. An access outside it throws. */
export interface HeapRegion extends HeapAccess {
  /** Above 0, and a multiple of `align`. */
  readonly start: Address;
  /** In bytes. */
  readonly size: number;
  /** What every block's address must be a multiple of. */
  readonly align: number;
}

/**
 * The part of `Heap` that replay needs. A heap with memory of its own, rather than the region that it was given,
 * also has `start`, `size`, and either `readBytes` and `writeBytes` or `read8` and `write8`.
 */
export interface UserHeap extends Partial<Omit<HeapRegion, "align">> {
  /** Returns a block of at least this size, which is 1 or more; or `NULL` if there is no room. */
  alloc(sizeBytes: number): Address | null;
  /** Gets only the addresses of live blocks. */
  free(address: Address): void;
  /** Keeps the contents, or returns `NULL` with the block as it was. Without it, replay allocates, copies and frees. */
  realloc?(address: Address, sizeBytes: number): Address | null;
  /** `freeBytes`, all of the region that no live block takes, gives fragmentation; `blocksSearched` search length. */
  stats?(): Partial<Pick<HeapStats, "freeBytes" | "blocksSearched">>;
  /** Called after the last line of the trace. It throws if it finds a fault. */
  verify?(): void;
}
