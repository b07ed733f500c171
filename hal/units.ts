/** Bytes in a kibibyte. */
export const KiB = 1024;
/** Bytes in a mebibyte. */
export const MiB = 1048576;
export const WORD_BYTES = 4;
export const PAGE_SHIFT = 12;
/** Bytes in a page. */
export const PAGE_SIZE = 4096;
/** Words in a page, and its logarithm. */
export const PAGE_WORDS = 1024;
export const PAGE_WORDS_SHIFT = 10;
/** Selects the offset within a page. */
export const PAGE_OFFSET_MASK = 4095;
/** The address that names nothing. */
export const NULL = 0;

/** An address as the CPU uses it. In low memory it equals the physical address. */
export type Address = number;
/** An offset into RAM. */
export type PhysicalAddress = number;
/** An address as a device uses it. */
export type BusAddress = number;
/** A page frame number: a physical address divided by the page size. */
export type Pfn = number;
/** An index into RAM seen as 32-bit words: a physical address divided by 4. */
export type WordIndex = number;

/** The bytes from `start` up to, but not including, `end`. */
export interface Range {
  readonly start: number;
  readonly end: number;
}

export function roundUp(value: number, multiple: number): number {
  return Math.ceil(value / multiple) * multiple;
}

export function isPowerOfTwo(value: number): boolean {
  return value > 0 && value <= 2 ** 31 && (value & (value - 1)) === 0;
}

/** The position of the highest set bit. */
export function log2(value: number): number {
  return 31 - Math.clz32(value);
}

export function clamp(value: number, lowest: number, highest: number): number {
  return Math.min(Math.max(value, lowest), highest);
}

export function contains(range: Range, address: number): boolean {
  return address >= range.start && address < range.end;
}

export function overlaps(a: Range, b: Range): boolean {
  return a.start < b.end && b.start < a.end;
}

/** How many pages hold `sizeBytes`. */
export function pagesFor(sizeBytes: number): number {
  return Math.ceil(sizeBytes / PAGE_SIZE);
}
