// Linux's /proc files, with the fields that mean something here, and Xinu's free list.
import type { ZoneName } from "../../boards/board.js";
import type { Machine } from "../../boards/machine.js";
import { hex8 } from "../../hal/format.js";
import { subtract } from "../../hal/physical-map.js";
import { contains, KiB, PAGE_SIZE, type Range } from "../../hal/units.js";
import type { CacheInfo } from "../slab/survey.js";
import type { FreeBlock } from "../xinu/events.js";
import type { ZoneInfo } from "./inspect.js";

const ZONE_TITLES: Readonly<Record<ZoneName, string>> = { DMA: "DMA", NORMAL: "Normal", HIGHMEM: "HighMem" };

/** What meminfo shows besides the zones, in bytes. */
export interface MemoryUse {
  readonly swapTotal: number;
  readonly swapFree: number;
  readonly userPages: number;
  readonly slab: number;
  readonly stacks: number;
  readonly pageTables: number;
  readonly bounce: number;
  readonly vmallocTotal: number;
  readonly vmallocUsed: number;
}

export function buddyinfo(zones: readonly ZoneInfo[]): string[] {
  return zones.map((zone) => `${zoneTitle(zone)} ${zone.freeArea.map((count) => `${right(count, 6)} `).join("")}`);
}

export function zoneinfo(zones: readonly ZoneInfo[], { board }: Pick<Machine, "board">): string[] {
  return zones.flatMap((zone) => {
    const span = { start: Math.max(zone.start, PAGE_SIZE), end: zone.end };
    const present = subtract(span, byAddress(board.reserved)).reduce((sum, part) => sum + part.end - part.start, 0);
    const { min, low, high, managed } = zone;
    const fields = {
      min,
      low,
      high,
      spanned: (span.end - span.start) / PAGE_SIZE,
      present: present / PAGE_SIZE,
      managed,
    };
    return [
      zoneTitle(zone),
      `  pages free     ${zone.free}`,
      ...Object.entries(fields).map(([name, value]) => `        ${name.padEnd(9)}${value}`),
      `        protection: (${zone.lowmemReserve.join(", ")})`,
      `      nr_free_pages ${zone.free}`,
      `  start_pfn:           ${span.start / PAGE_SIZE}`,
    ];
  });
}

export function meminfo(zones: readonly ZoneInfo[], use: MemoryUse): string[] {
  const bytes = (of: readonly ZoneInfo[], pages: (zone: ZoneInfo) => number): number =>
    of.reduce((sum, zone) => sum + pages(zone) * PAGE_SIZE, 0);
  const high = zones.filter((zone) => zone.name === "HIGHMEM");
  const low = zones.filter((zone) => zone.name !== "HIGHMEM");
  const kept = (zone: ZoneInfo): number => Math.min(zone.high + Math.max(...zone.lowmemReserve), zone.managed);
  const fields = {
    MemTotal: bytes(zones, (zone) => zone.managed),
    MemFree: bytes(zones, (zone) => zone.free),
    MemAvailable: Math.max(
      bytes(zones, (zone) => zone.free - kept(zone)),
      0,
    ),
    HighTotal: bytes(high, (zone) => zone.managed),
    HighFree: bytes(high, (zone) => zone.free),
    LowTotal: bytes(low, (zone) => zone.managed),
    LowFree: bytes(low, (zone) => zone.free),
    SwapTotal: use.swapTotal,
    SwapFree: use.swapFree,
    AnonPages: use.userPages,
    Slab: use.slab,
    KernelStack: use.stacks,
    PageTables: use.pageTables,
    Bounce: use.bounce,
    VmallocTotal: use.vmallocTotal,
    VmallocUsed: use.vmallocUsed,
  };
  return Object.entries(fields).map(
    ([name, value]) => `${`${name}:`.padEnd(16)}${right(Math.ceil(value / KiB), 8)} kB`,
  );
}

export function slabinfo(caches: readonly CacheInfo[]): string[] {
  const rows = caches.map((cache) => {
    // Readers split the line at white space, and slabtop skips one that starts with #.
    const name = cache.name.replace(/\s|^#/g, "_").padEnd(17);
    const objects = [cache.activeObjects, cache.totalObjects, cache.slotSize].map((value) => right(value, 6));
    const shape = [cache.objectsPerSlab, 1 << cache.order].map((value) => right(value, 4));
    const tunables = [cache.arrayLimit, cache.batchCount, 0].map((value) => right(value, 4));
    const slabs = [cache.activeSlabs, cache.slabs, 0].map((value) => right(value, 6));
    return [name, ...objects, ...shape, ": tunables", ...tunables, ": slabdata", ...slabs].join(" ");
  });
  return [
    "slabinfo - version: 2.1",
    "# name            <active_objs> <num_objs> <objsize> <objperslab> <pagesperslab>" +
      " : tunables <limit> <batchcount> <sharedfactor> : slabdata <active_slabs> <num_slabs> <sharedavail>",
    ...rows,
  ];
}

export function iomem({ board, image, bus }: Pick<Machine, "board" | "image" | "bus">): string[] {
  const named = (name: string, range: Range | undefined): (Range & { name: string })[] =>
    range === undefined ? [] : [{ start: range.start, end: range.end, name }];
  const line = ({ start, end, name }: Range & { name: string }): string => `${hex8(start)}-${hex8(end - 1)} : ${name}`;
  const hasPageZero = board.reserved.some((range) => range.start === 0);
  const reserved = byAddress([
    ...(hasPageZero ? [] : named("Reserved", { start: 0, end: PAGE_SIZE })),
    ...board.reserved.flatMap((range) => named(range.kind === "rom" ? "System ROM" : "Reserved", range)),
  ]);
  const inRam = byAddress([
    ...named("Kernel code", image.text),
    ...named("Kernel data", image.data),
    ...named("Kernel bss", image.bss),
    ...named("Bounce buffers", board.bounce),
    ...named("Xinu heap", board.xinuHeap),
  ]);
  return byAddress([
    ...reserved,
    ...subtract({ start: 0, end: board.ram }, reserved).flatMap((range) => named("System RAM", range)),
    ...bus.devices.flatMap((dev) =>
      named(dev.name.replace(/\s/g, " "), { start: dev.mmio, end: dev.mmio + bus.sizeOf(dev) }),
    ),
  ]).flatMap((outer) => [
    line(outer),
    ...inRam.filter(({ start }) => contains(outer, start)).map((inner) => `  ${line(inner)}`),
  ]);
}

export function memlist(blocks: readonly FreeBlock[]): string[] {
  const total = blocks.reduce((sum, { length }) => sum + length, 0);
  return [
    "Block address  Length (dec)  Length (hex)",
    ...blocks.map(({ address, length }) => `   0x${hex8(address)}  ${right(length, 12)}    0x${hex8(length)}`),
    `        Total  ${right(total, 12)}    0x${hex8(total)}`,
  ];
}

function zoneTitle({ name }: ZoneInfo): string {
  return `Node 0, zone ${ZONE_TITLES[name].padStart(8)}`;
}

function right(value: number, width: number): string {
  return String(value).padStart(width);
}

function byAddress<T extends Range>(ranges: readonly T[]): T[] {
  return ranges.toSorted((a, b) => a.start - b.start);
}
