// What a reader refuses. Each limit is far above real traces, and together they bound the reader's memory.
import { MiB } from "../../../hal/units.js";

export const MAX_LINE_BYTES = MiB;
export const MAX_LIVE_BLOCKS = 4_000_000;
/** Sizes are kept as signed 32-bit integers. No board has half as much RAM. */
export const MAX_REQUEST_BYTES = 2 ** 31 - 1;
/** How many lines of no known format may come before the first that tells the format. */
export const MAX_PREAMBLE_LINES = 10_000;
