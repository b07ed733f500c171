import { overlaps, type Range } from "./units.js";

/** A part of the physical address space that is not plain RAM. */
export interface SpecialRange extends Range {
  /** A hole answers no access. ROM and kernel text can be read but not written. */
  readonly kind: "hole" | "rom" | "text";
}

/** What the board's address decoder knows: where RAM ends, and where it is missing or read-only. */
export class PhysicalMap {
  constructor(
    readonly ramBytes: number,
    /** Where HIGHMEM starts: the kernel reaches the RAM below it directly. */
    readonly lowMemoryEnd: number,
    /** In address order. */
    private readonly special: readonly SpecialRange[],
  ) {}

  /** The first range that forbids this access, if any. */
  obstacle(start: number, sizeBytes: number, isWrite: boolean): SpecialRange | undefined {
    for (const range of this.special) {
      if (start < range.end && range.start < start + sizeBytes && (isWrite || range.kind === "hole")) return range;
    }
    return undefined;
  }

  /** The longest stretch of `within` that is plain RAM. */
  longestPlainRange(within: Range): Range {
    return subtract(within, this.special).reduce((a, b) => (b.end - b.start > a.end - a.start ? b : a), {
      start: 0,
      end: 0,
    });
  }
}

/** What is left of `whole` without `parts`, which are in address order. */
export function subtract(whole: Range, parts: readonly Range[]): Range[] {
  const left: Range[] = [];
  let start = whole.start;
  for (const part of parts) {
    if (!overlaps(part, whole)) continue;
    if (part.start > start) left.push({ start, end: part.start });
    start = Math.max(start, part.end);
  }
  if (start < whole.end) left.push({ start, end: whole.end });
  return left;
}
