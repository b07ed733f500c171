// How the monitor prints a value, and memory.
import { inspect, types } from "node:util";
import { isCount } from "../../../hal/fault.js";
import { formatText, hex, hex8 } from "../../../hal/format.js";
import { PAGE_SIZE } from "../../../hal/units.js";
import type { MemoryCore } from "../../../kernel/boot/memory.js";
import { isGenerator } from "../../../kernel/core/gate.js";
import { PARTS } from "../../../kernel/core/parts.js";
import { InputError, type Kernel, KernelBug } from "../../../kernel/index.js";
import { wantsColour } from "../options.js";

const ROW_BYTES = 16;
const MAX_DUMP_BYTES = 16 * PAGE_SIZE;
const ADDRESS_FIELDS = ["address", "start", "end", "base", "cpu", "dma", "mmio", "physical"];

export function show(value: unknown): string {
  if (typeof value === "string" && value.includes("\n")) return value.trimEnd();
  // Any look inside a proxy runs its traps, which may throw.
  if (types.isProxy(value)) return inspect(value, { showProxy: true });
  if (value instanceof Error) return value instanceof KernelBug ? value.message : formatText(value);
  if (isGenerator(value)) return "a wait, which does nothing until it is run: run(_)";
  if (isCount(value) && value >= PAGE_SIZE) return `${hex(value)} (${value})`;
  return inspect(withHexAddresses(value, "", 0), { colors: wantsColour(), depth: 4 });
}

/** A copy of plain data in which the addresses print in hex. */
function withHexAddresses(value: unknown, field: string, depth: number): unknown {
  if (isCount(value) && value >= PAGE_SIZE && (field === "" || ADDRESS_FIELDS.includes(field)))
    return { [inspect.custom]: () => hex(value) };
  if (depth > 4 || typeof value !== "object" || value === null || types.isProxy(value)) return value;
  if (Array.isArray(value)) return value.map((item) => withHexAddresses(item, field, depth + 1));
  if (Object.getPrototypeOf(value) !== Object.prototype) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, withHexAddresses(item, key, depth + 1)]));
}

/** Reads RAM as a debugger would: freed and unwritten bytes show, and an unmapped one is `--`. */
export function hexdump(k: Kernel, address: number, sizeBytes = 4 * ROW_BYTES): string {
  if (!isCount(address) || !isCount(sizeBytes) || sizeBytes > MAX_DUMP_BYTES) {
    throw new InputError(`hexdump takes an address, and a size of at most ${MAX_DUMP_BYTES} bytes.`);
  }
  const { cpu, mmu, ram } = (k as Kernel & { readonly [PARTS]: MemoryCore })[PARTS].machine;
  cpu.checkRunning();
  let text = "";
  for (let row = 0; row < sizeBytes; row += ROW_BYTES) {
    const bytes = Array.from({ length: Math.min(ROW_BYTES, sizeBytes - row) }, (_, index) => {
      const { physical } = mmu.explain(address + row + index, false, null);
      return physical === null ? null : ram.bytes[physical];
    });
    const digits = bytes.map((byte) => byte?.toString(16).padStart(2, "0") ?? "--").join(" ");
    const letters = bytes
      .map((byte) => (byte !== null && byte >= 0x20 && byte < 0x7f ? String.fromCharCode(byte) : "."))
      .join("");
    text += `${hex8(address + row)}  ${digits.padEnd(3 * ROW_BYTES)} |${letters}|\n`;
  }
  return text;
}
