import { hex8 } from "../../hal/format.js";
import type { Address } from "../../hal/units.js";
import type { Block } from "./block.js";
import { DEVICE, LIVE, type Shadow, WRITTEN } from "./shadow.js";

const ROW_BYTES = 32;
const GROUP_BYTES = 8;
const LEGEND: Readonly<Record<string, string>> = {
  "#": "written",
  "?": "never written",
  D: "the device's",
  x: "freed",
  ".": "not allocated",
};

/** Three rows of memory, a character for each byte, with a mark under `address`. */
export function drawMemory(shadow: Shadow, address: Address, block: Block | undefined): string[] {
  const symbolAt = (byte: Address): string => {
    if (block !== undefined && block.state !== "live" && byte >= block.address && byte < block.end) return "x";
    const state = shadow.at(block?.toPhysical(byte) ?? byte) ?? 0;
    if ((state & LIVE) === 0) return ".";
    if ((state & DEVICE) !== 0) return "D";
    return (state & WRITTEN) !== 0 ? "#" : "?";
  };
  const column = address % ROW_BYTES;
  const lines: string[] = [];
  const used = new Set<string>();
  for (const row of [address - column - ROW_BYTES, address - column, address - column + ROW_BYTES]) {
    let text = `0x${hex8(row)} `;
    for (let index = 0; index < ROW_BYTES; index++) {
      const symbol = symbolAt(row + index);
      used.add(symbol);
      text += index % GROUP_BYTES === 0 ? ` ${symbol}` : symbol;
    }
    lines.push(text);
    if (row === address - column) lines.push(`${" ".repeat(12 + column + Math.floor(column / GROUP_BYTES))}^`);
  }
  const legend = Object.entries(LEGEND).filter(([symbol]) => used.has(symbol));
  return [...lines, `${" ".repeat(12)}${legend.map((entry) => entry.join(" ")).join("   ")}`];
}
