import { subtract } from "../../../hal/physical-map.js";
import { overlaps, type Range } from "../../../hal/units.js";
import { NONE } from "../shadow.js";

/** A set of bytes, kept as ranges in address order that do not touch. */
export class RangeSet {
  private ranges: readonly Range[] = [];

  add(part: Range): void {
    const before = this.ranges.filter(({ end }) => end < part.start);
    const after = this.ranges.filter(({ start }) => start > part.end);
    const touching = this.ranges.slice(before.length, this.ranges.length - after.length);
    const start = Math.min(part.start, touching[0]?.start ?? part.start);
    const end = Math.max(part.end, touching.at(-1)?.end ?? part.end);
    this.ranges = [...before, { start, end }, ...after];
  }

  remove(part: Range): void {
    if (this.firstIn(part) !== NONE) this.ranges = this.ranges.flatMap((range) => subtract(range, [part]));
  }

  /** The first byte of `part` that is in the set, or NONE. */
  firstIn(part: Range): number {
    const found = this.ranges.find((range) => overlaps(range, part));
    return found === undefined ? NONE : Math.max(found.start, part.start);
  }

  /** The pieces of `part` that are not in the set. */
  missingFrom(part: Range): Range[] {
    return subtract(part, this.ranges);
  }
}
