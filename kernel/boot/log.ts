import { TABLE_NAMES } from "../../boards/image.js";
import { formatBytes, hex, hexRange, plural } from "../../hal/format.js";
import { KiB, PAGE_SIZE, type Range } from "../../hal/units.js";
import { KMALLOC_SPECS } from "../slab/size-classes.js";
import type { MemoryCore } from "./memory.js";

/** What boot did, step by step. It depends on nothing that changes later, so it is written only if someone reads it. */
export function describeBoot({ settings, machine: { board, image }, pages, rules }: MemoryCore): string {
  const row = (name: string, range: Range, note = formatBytes(range.end - range.start)): string =>
    `  ${name.padEnd(28)} [mem ${hexRange(range)}] ${note}`;
  const tables = (Object.keys(TABLE_NAMES) as (keyof typeof TABLE_NAMES)[]).filter(
    (table) => image.tables[table].end > image.tables[table].start,
  );
  const zones = pages.zones.map(({ plan }) =>
    row(
      plan.name,
      { start: plan.startPfn * PAGE_SIZE, end: plan.endPfn * PAGE_SIZE },
      `${plural(plan.managed, "page")} free, watermarks ${plan.min}/${plan.low}/${plan.high}`,
    ),
  );
  const kmalloc =
    settings.allocator === "slob"
      ? "three lists of pages, first fit"
      : `${KMALLOC_SPECS.length} kmalloc caches, ${KMALLOC_SPECS[0].name} to ${KMALLOC_SPECS.at(-1)?.name}`;
  return [
    `kmemu: booting ${board.name}: ${formatBytes(board.ram)} of RAM, ${plural(board.cpus, "CPU")}`,
    "Memory map:",
    row("vectors", image.vectors),
    row("text", image.text, `etext = ${hex(image.text.end)}`),
    row("data", image.data, `edata = ${hex(image.data.end)}`),
    row("bss", image.bss, `end = ${hex(image.bss.end)}`),
    ...board.reserved.map((range) => row(range.kind === "rom" ? "ROM" : "hole", range)),
    ...(board.bounce === undefined ? [] : [row("bounce buffers", board.bounce)]),
    "Early allocation of the kernel's tables:",
    ...tables.map((table) => row(TABLE_NAMES[table], image.tables[table])),
    zones.length === 0
      ? "No zones: the page allocator has no memory"
      : `Hand-over to the zones (MAX_ORDER ${board.maxOrder}):`,
    ...zones,
    `Memory: ${(pages.managedPages * PAGE_SIZE) / KiB}K/${board.ram / KiB}K available to the page allocator`,
    `${settings.allocator.toUpperCase()}: ${kmalloc}, HWalign=${board.cacheLine}`,
    board.xinuHeap === undefined
      ? "Xinu heap: none"
      : `Xinu heap: ${formatBytes(board.xinuHeap.end - board.xinuHeap.start)} free, ` +
        `minheap = ${hex(board.xinuHeap.start)}, maxheap = ${hex(board.xinuHeap.end)}`,
    settings.debug ? `Checker: on, with red zones of at least ${rules.redZoneBytes} bytes` : "Checker: off",
  ].join("\n");
}
