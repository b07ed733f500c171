import type { HeapData } from "../data.js";
import { foldedLayout } from "./folding.js";
import { type Layout, TALL_ROW } from "./ruler.js";

/** A typical block should be this wide, for its name to fit. */
const BLOCK_WIDTH = 48;
/** A heap that needs no more rows than this is drawn whole, in tall rows. */
const MAX_TALL_ROWS = 4;
const MAX_ROWS = 10;
const ROW_HEIGHT = 26;

/** Returns what lays out a heap for a width. The layout is the same at every step, so that the picture stays still. */
export function heapLayout(heap: HeapData): (width: number) => Layout {
  const { start, end } = heap;
  // What an exercise starts with only keeps its holes apart, and needs no room for a name.
  const firstStep = heap.notation === undefined ? 0 : 1;
  const used = heap.blocks.filter(({ owner, from }) => owner !== "free" && from >= firstStep);
  const sizes = Float64Array.from(used.map(({ size }) => size)).sort();
  const typicalBytes = sizes[(sizes.length - 1) >> 1] ?? end - start;
  const busy = [{ start, end: Math.max(heap.reach, start + 1) }];

  return (width) => {
    const wantedBytes = (typicalBytes * width) / BLOCK_WIDTH;
    const tall = { start, end, rowHeight: TALL_ROW + 4 };
    if (wantedBytes >= end - start) return { ...tall, rowBytes: Math.max(end - start, 1), rowHeight: TALL_ROW + 12 };
    const rowBytes = 2 ** Math.max(Math.floor(Math.log2(wantedBytes)), 0);
    if (rowBytes * MAX_TALL_ROWS >= end - start) return { ...tall, rowBytes };
    if (rowBytes * (MAX_TALL_ROWS - 1) >= heap.reach - start) {
      return foldedLayout({ ...tall, rowBytes }, busy, MAX_TALL_ROWS);
    }
    return foldedLayout({ start, end, rowBytes, rowHeight: ROW_HEIGHT }, busy, MAX_ROWS);
  };
}
