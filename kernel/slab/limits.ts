// This file imports nothing, which lets the bundler put each constant's value wherever it is used.

/** Every object is aligned to at least this. */
export const MIN_ALIGN = 8;
/** How many size classes kmalloc has, not counting their twins for GFP_DMA. */
export const CLASS_COUNT = 13;
/** The largest of them. */
export const MAX_CLASS_BYTES = 8192;
/** What `kmalloc(0)` returns: it is not `NULL`, it faults when touched, and it is harmless to free. */
export const ZERO_SIZE_PTR = 16;
