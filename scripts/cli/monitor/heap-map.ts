import { hex } from "../../../hal/format.js";
import type { Heap, HeapBlock } from "../../../kernel/index.js";
import { counted, formatCount, formatSize } from "../../../viewer/text.js";
import { formatTable } from "../table.js";

const COLUMNS = 64;
const MAX_ROWS = 40;

/** A heap as a bar, and then its blocks in address order. */
export function drawHeap(heap: Heap): string {
  const blocks = heap.blocks();
  const { liveBlocks, liveBytes, freeBytes, largestFreeBlock } = heap.stats();
  const rows = blocks
    .slice(0, MAX_ROWS)
    .map(({ address, length, state, requestedBytes }) => [
      state,
      hex(address),
      String(address),
      String(length),
      state === "used" ? String(requestedBytes) : "-",
    ]);
  const lines = [
    `${heap.kind} heap, ${formatSize(heap.size)} at ${hex(heap.start)}`,
    `|${drawBar(heap, blocks)}|`,
    "# and = are blocks in use, by turns; . is free",
    formatTable([["block", "address", "in decimal", "length", "asked for"], ...rows]).trimEnd(),
  ];
  if (blocks.length > MAX_ROWS)
    lines.push(`and ${formatCount(blocks.length - MAX_ROWS)} more: blocks() lists them all`);
  lines.push(
    `${counted(liveBytes, "byte")} asked for in ${counted(liveBlocks, "block")}; ` +
      `${formatCount(freeBytes)} free, and the largest free block has ${formatCount(largestFreeBlock)}.`,
  );
  return `${lines.join("\n")}\n`;
}

/** A block in use takes at least one cell, so that a small one is not lost. */
function drawBar({ start, size }: Heap, blocks: readonly HeapBlock[]): string {
  const cells = new Array<string>(COLUMNS).fill(".");
  const columnOf = (address: number): number => ((address - start) * COLUMNS) / size;
  for (const [index, { address, length }] of blocks.filter(({ state }) => state === "used").entries()) {
    const first = Math.min(Math.round(columnOf(address)), COLUMNS - 1);
    const end = Math.max(first + 1, Math.round(columnOf(address + length)));
    cells.fill(index % 2 === 0 ? "#" : "=", first, end);
  }
  return cells.join("");
}
