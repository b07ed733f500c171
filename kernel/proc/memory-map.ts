import { formatBytes, hex8 } from "../../hal/format.js";
import { PAGE_SIZE, type Range, roundUp } from "../../hal/units.js";
import type { FreeBlock } from "../xinu/events.js";
import type { Locator, PlaceKind } from "./locator.js";

const COLUMNS = 64;
const ROWS = 4;

/** How one sort of memory is drawn. The letters differ, so the colours (of the terminal's 256) only help. */
interface Owner {
  readonly symbol: string;
  readonly name: string;
  readonly colour: number;
}

const KERNEL: Owner = { symbol: "K", name: "kernel", colour: 175 };
const BOUNCE: Owner = { symbol: "B", name: "bounce", colour: 137 };
const PAGES: Owner = { symbol: "P", name: "pages", colour: 32 };
const KMALLOC: Owner = { symbol: "S", name: "kmalloc", colour: 214 };
const COHERENT: Owner = { symbol: "D", name: "coherent DMA", colour: 202 };
const PAGED: Owner = { symbol: "V", name: "paged", colour: 74 };
const XINU: Owner = { symbol: "X", name: "Xinu blocks", colour: 36 };
const RESERVED: Owner = { symbol: "#", name: "reserved", colour: 241 };
const FREE: Owner = { symbol: ".", name: "free pages", colour: 244 };
const FREE_HEAP: Owner = { symbol: "-", name: "free Xinu heap", colour: 108 };
/** In the order of the legend. */
const OWNERS = [KERNEL, BOUNCE, PAGES, KMALLOC, COHERENT, PAGED, XINU, RESERVED, FREE, FREE_HEAP];

const OWNER_OF: Readonly<Record<PlaceKind, Owner>> = {
  vectors: KERNEL,
  text: KERNEL,
  data: KERNEL,
  table: KERNEL,
  "boot-stack": KERNEL,
  bounce: BOUNCE,
  pages: PAGES,
  slab: KMALLOC,
  "kmalloc-large": KMALLOC,
  dma: COHERENT,
  vmalloc: PAGED,
  "page-table": PAGED,
  user: PAGED,
  "xinu-heap": XINU,
  free: FREE,
  rom: RESERVED,
  hole: RESERVED,
  unused: RESERVED,
  kmap: RESERVED,
  mmio: RESERVED,
  unmapped: RESERVED,
};

/** Physical memory in a few rows of text. A cell shows what uses most of it, and is free only if nothing uses any. */
export function drawMemoryMap(
  locator: Locator,
  freeHeap: readonly FreeBlock[],
  ramBytes: number,
  colour: boolean,
): string {
  const cellBytes = roundUp(ramBytes / (COLUMNS * ROWS), PAGE_SIZE);
  const cells = Array.from({ length: Math.ceil(ramBytes / cellBytes) }, () => new Map<Owner, number>());
  function count({ start, end }: Range, owner: Owner, sign = 1): void {
    for (let index = Math.floor(start / cellBytes); index * cellBytes < end; index++) {
      const bytes = Math.min(end, (index + 1) * cellBytes) - Math.max(start, index * cellBytes);
      cells[index].set(owner, (cells[index].get(owner) ?? 0) + sign * bytes);
    }
  }
  for (let start = 0; start < ramBytes; ) {
    const { kind, end } = locator.placeOf(start);
    count({ start, end }, OWNER_OF[kind]);
    start = end;
  }
  for (const { address, length } of freeHeap) {
    count({ start: address, end: address + length }, XINU, -1);
    count({ start: address, end: address + length }, FREE_HEAP);
  }

  const shown = cells.map((cell) => {
    const weight = ([owner, bytes]: [Owner, number]): number =>
      owner === FREE || owner === FREE_HEAP ? Math.sign(bytes) / 2 : bytes;
    return [...cell].reduce((best, next) => (weight(next) > weight(best) ? next : best))[0];
  });
  const paint = (owner: Owner): string => (colour ? `\x1b[38;5;${owner.colour}m${owner.symbol}\x1b[0m` : owner.symbol);
  const lines: string[] = [];
  for (let first = 0; first < shown.length; first += COLUMNS) {
    const start = first * cellBytes;
    const zones = locator.regions.filter(
      (region) => region.kind === "zone" && region.start < start + COLUMNS * cellBytes && region.end > start,
    );
    const names = [...new Set(zones.map(({ name }) => name.replace("zone ", "")))].join(", ");
    lines.push(
      `0x${hex8(start)} ${shown
        .slice(first, first + COLUMNS)
        .map(paint)
        .join("")} ${names}`.trimEnd(),
    );
  }
  const legend = OWNERS.filter((owner) => shown.includes(owner)).map((owner) => `${paint(owner)} ${owner.name}`);
  return `${[...lines, `A cell is ${formatBytes(cellBytes)}:  ${legend.join("  ")}`].join("\n")}\n`;
}
