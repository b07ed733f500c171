// Folds away memory in which nothing happens, so that the rest can be drawn larger.
import type { Range } from "../../hal/units.js";
import type { Shape } from "../data.js";
import type { Layout } from "./ruler.js";

/** The ranges that some spans cover, joined where they touch. The spans are in address order. */
export function coveredBy(spans: readonly Shape[]): Range[] {
  const ranges: { start: number; end: number }[] = [];
  for (const { start, size } of spans) {
    const last = ranges.at(-1);
    if (last !== undefined && start <= last.end) last.end = Math.max(last.end, start + size);
    else ranges.push({ start, end: start + size });
  }
  return ranges;
}

/** Doubles the length of `finest`'s rows until, with all but the `busy` ranges folded, there are at most `maxRows`. */
export function foldedLayout(finest: Layout, busy: readonly Range[], maxRows: number): Layout {
  const { start, end } = finest;
  for (let rowBytes = finest.rowBytes; rowBytes < end - start; rowBytes *= 2) {
    const rowsIn = (range: Range): number => Math.ceil((range.end - range.start) / rowBytes);
    const folds = foldsOf({ ...finest, rowBytes }, busy);
    const rows = folds.reduce((sum, fold) => sum - rowsIn(fold) + 1, rowsIn(finest));
    if (rows <= maxRows) return { ...finest, rowBytes, folds };
  }
  return { ...finest, rowBytes: end - start };
}

/** Each run of two or more rows that no busy range touches. */
function foldsOf({ start, end, rowBytes }: Layout, busy: readonly Range[]): Range[] {
  const folds: Range[] = [];
  let idleFrom = start;
  for (const range of busy) {
    if (range.end <= start || range.start >= end) continue;
    const firstRow = start + Math.floor((range.start - start) / rowBytes) * rowBytes;
    if (firstRow - idleFrom > rowBytes) folds.push({ start: idleFrom, end: firstRow });
    idleFrom = start + Math.ceil((range.end - start) / rowBytes) * rowBytes;
  }
  if (end - idleFrom > rowBytes) folds.push({ start: idleFrom, end });
  return folds;
}
