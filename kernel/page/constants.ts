// This file imports nothing, which lets the bundler put each constant's value wherever it is used.

/** Frame 0 is never usable, so it stands for no frame. */
export const NO_PFN = 0;
/** A struct page is 2^3 words. */
export const STRUCT_SHIFT = 3;
export const STRUCT_WORDS = 8;
/** The head of a list of pages. */
export const LIST_WORDS = 3;
