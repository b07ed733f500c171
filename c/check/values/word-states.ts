// The shadow's flags, each in all four bytes of a word: see kernel/debug/shadow.ts.
// They are spelt out in a file with no imports, since only then does the bundler put them in line.
export const ALL_LIVE = 0x01010101;
export const ALL_WRITTEN = 0x02020202;
export const ALL_START = 0x08080808;
/** DEVICE and WATCHED. */
export const ALL_DMA = 0x14141414;
export const ALL_FRAME = 0x20202020;
export const ALL_NOTED = 0x40404040;
export const WRITTEN_AND_NOTED = 0x42424242;
