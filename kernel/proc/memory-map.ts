import { formatBytes, hex8 } from "../../hal/format.js";
import { PAGE_SIZE, type Range, roundUp } from "../../hal/units.js";
import type { FreeBlock } from "../xinu/memlist.js";
import type { Locator, PlaceKind } from "./locator.js";

const COLUMNS = 64;
const ROWS = 4;

/** How one sort of memory is drawn. The letters differ, so the colours (of the terminal's 256) only help. */
interface Owner {
  readonly symbol: string;
  readonly name: string;
  readonly colour: number;
  readonly kinds: readonly PlaceKind[];
}

const FREE: Owner = { symbol: ".", name: "free pages", colour: 244, kinds: ["free"] };
const FREE_HEAP: Owner = { symbol: "-", name: "free Xinu heap", colour: 108, kinds: [] };
const RESERVED: Owner = { symbol: "#", name: "reserved", colour: 241, kinds: [] };
const OWNERS: readonly Owner[] = [
  { symbol: "K", name: "kernel", colour: 175, kinds: ["vectors", "text", "data", "table", "boot-stack"] },
  { symbol: "B", name: "bounce", colour: 137, kinds: ["bounce"] },
  { symbol: "P", name: "pages", colour: 32, kinds: ["pages"] },
  { symbol: "S", name: "kmalloc", colour: 214, kinds: ["slab", "kmalloc-large"] },
  { symbol: "D", name: "coherent DMA", colour: 202, kinds: ["dma"] },
  { symbol: "V", name: "paged", colour: 74, kinds: ["vmalloc", "page-table", "user"] },
  { symbol: "X", name: "Xinu blocks", colour: 36, kinds: ["xinu-heap"] },
  RESERVED,
  FREE,
  FREE_HEAP,
];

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
    count({ start, end }, ownerOf(kind));
    start = end;
  }
  for (const { address, length } of freeHeap) {
    count({ start: address, end: address + length }, ownerOf("xinu-heap"), -1);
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

function ownerOf(kind: PlaceKind): Owner {
  return OWNERS.find(({ kinds }) => kinds.includes(kind)) ?? RESERVED;
}
