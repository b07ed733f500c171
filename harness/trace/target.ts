import type { Address } from "../../hal/units.js";

/** What a target returns when it has no room. It is not NULL, since a heap may start at address 0. */
export const NO_BLOCK = -1;

/** An allocator, as replay drives it. Sizes are at least 1, and a block comes back with the size it was given. */
export interface ReplayTarget {
  /** What results call it. */
  readonly name: string;
  /** A new block, or `NO_BLOCK`. Allocators without zones ignore `gfp`. */
  alloc(sizeBytes: number, gfp: number): Address;
  /** The block's new address; or `NO_BLOCK`, with the block left as it was. */
  realloc(address: Address, oldSizeBytes: number, sizeBytes: number, gfp: number): Address;
  free(address: Address, sizeBytes: number): void;
  /** The most memory that the allocator has held at once, metadata included. */
  peakFootprintBytes(): number;
}
