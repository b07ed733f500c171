import type { Board } from "../../boards/board.js";
import { type ImageLayout, TABLE_NAMES } from "../../boards/image.js";
import { subtract } from "../../hal/physical-map.js";
import { PAGE_SIZE, type Range } from "../../hal/units.js";

export type RegionKind =
  "vectors" | "text" | "data" | "table" | "boot-stack" | "bounce" | "xinu-heap" | "rom" | "hole" | "zone" | "unused";

export interface Region extends Range {
  readonly kind: RegionKind;
  readonly name: string;
}

/** Divides all of physical memory by what the board and the image say, in address order. */
export function memoryRegions(board: Board, image: ImageLayout): Region[] {
  const regions: Region[] = [];
  const add = (kind: RegionKind, name: string, range: Range | undefined): void => {
    if (range === undefined) return;
    for (const part of subtract(range, regions)) regions.push({ kind, name, ...part });
    regions.sort((a, b) => a.start - b.start);
  };
  add("vectors", "interrupt vectors", image.vectors);
  add("text", "kernel text", image.text);
  add("data", "kernel data", image.data);
  for (const table of Object.keys(TABLE_NAMES) as (keyof typeof TABLE_NAMES)[]) {
    add(table === "bootStack" ? "boot-stack" : "table", TABLE_NAMES[table], image.tables[table]);
  }
  add("unused", "unused end of the image", board.image);
  add("bounce", "bounce buffers", board.bounce);
  add("xinu-heap", "Xinu's heap", board.xinuHeap);
  for (const range of board.reserved) add(range.kind ?? "hole", range.kind === "rom" ? "ROM" : "hole", range);
  add("unused", "page 0", { start: 0, end: PAGE_SIZE });
  for (const [name, end] of Object.entries(board.zones)) add("zone", `zone ${name}`, { start: 0, end });
  add("unused", "RAM outside every zone", { start: 0, end: board.ram });
  return regions;
}
