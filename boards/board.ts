import type { Range } from "../hal/units.js";

export const ZONE_NAMES = ["DMA", "NORMAL", "HIGHMEM"] as const;
export type ZoneName = (typeof ZONE_NAMES)[number];

export interface ReservedRange extends Range {
  /** A `"hole"` (the default) faults on any access. `"rom"` can be read but not written. */
  readonly kind?: "hole" | "rom";
}

/** A board as its author writes it. Addresses and sizes are in bytes, and multiples of the page size. */
export interface BoardSpec {
  readonly name: string;
  /** At most 1 GiB. */
  readonly ram: number;
  /** MAX_ORDER, inclusive: the largest block has 2^maxOrder pages. */
  readonly maxOrder: number;
  /** The kernel image: vectors, text, data and bss. */
  readonly image: Range;
  /** Where each zone ends. All that no range claims in a zone is free. */
  readonly zones: { readonly [name in ZoneName]?: number };
  /** Xinu's heap, from `minheap` to `maxheap`. */
  readonly xinuHeap?: Range;
  /** The pool of DMA bounce buffers. */
  readonly bounce?: Range;
  /** Holes and ROM. */
  readonly reserved?: readonly ReservedRange[];
  /** Default 64. */
  readonly cacheLine?: number;
  /** Default 1. */
  readonly cpus?: number;
  /** How many address lines a device has, unless it is given a `dmaMask`. Default 32. */
  readonly dmaBits?: number;
  /** The size of the swap store. Default 0. */
  readonly swap?: number;
}

/** A checked board, with its defaults filled in. It is plain data: spread it, change it, save it as JSON. */
export interface Board extends BoardSpec {
  readonly reserved: readonly ReservedRange[];
  readonly cacheLine: number;
  readonly cpus: number;
  readonly dmaBits: number;
  readonly swap: number;
}

/** Where the memory that the kernel reaches directly ends. */
export function lowMemoryEnd({ zones, ram }: BoardSpec): number {
  return zones.HIGHMEM === undefined ? ram : (zones.NORMAL ?? zones.DMA ?? 0);
}

/** Every range that is kept from the zones, under the name of its field, in address order. */
export function claimedRanges(board: BoardSpec): (Range & { readonly field: string })[] {
  const claims: (Range & { field: string })[] = [];
  const claim = (field: string, range: Range | undefined): void => {
    if (range !== undefined) claims.push({ field, start: range.start, end: range.end });
  };
  claim("image", board.image);
  claim("bounce", board.bounce);
  claim("xinuHeap", board.xinuHeap);
  board.reserved?.forEach((range, index) => void claim(`reserved[${index}]`, range));
  return claims.sort((a, b) => a.start - b.start);
}
