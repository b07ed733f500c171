// The numbers in a block's header, which page.ts draws.
// This file imports nothing, which lets the bundler put each constant's value wherever it is used.

export const HEADER_BYTES = 8;
/** The owner of a block that came from kmalloc. Any other allocated block is owned by a cache's id. */
export const KMALLOC_OWNER = 0;
/** The owner of a free block. */
export const NO_OWNER = -1;

/** Blocks start and end on multiples of the header's size. */
export function isBlockAligned(bytes: number): boolean {
  return (bytes & (HEADER_BYTES - 1)) === 0;
}
