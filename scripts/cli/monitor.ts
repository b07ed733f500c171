import { start } from "node:repl";
import { inspect, types } from "node:util";
import { Command } from "commander";
import { isCount } from "../../hal/fault.js";
import { formatText, hex, hex8, isInstance } from "../../hal/format.js";
import { PAGE_SIZE } from "../../hal/units.js";
import * as harness from "../../harness/index.js";
import * as kmemu from "../../index.js";
import { bootSystem, type System } from "../../kernel/boot/boot.js";
import { type BootOptions, toSettings } from "../../kernel/boot/options.js";
import { isGenerator } from "../../kernel/core/gate.js";
import { allocatorOption, boardOption, wantsColour } from "./options.js";

const HELP = `
Every call and constant is in scope, and so is the kernel, as k. Tab completes.
  p = kmalloc(100, GFP_KERNEL)   addresses print in hex
  hexdump(p, 64)                 look at memory, past the checker
  map()                          draw physical memory
  proc("slabinfo")               read a proc file
  run(sleepms(5))                run a call that waits
  .exit                          leave`;

const ROW_BYTES = 16;
const MAX_DUMP_BYTES = 16 * PAGE_SIZE;
const ADDRESS_FIELDS = ["address", "start", "end", "base", "cpu", "dma", "mmio", "physical"];

export function monitorCommand(): Command {
  return new Command("monitor")
    .description("boot a kernel and explore it at a prompt")
    .addOption(boardOption())
    .addOption(allocatorOption())
    .option("--no-debug", "turn the checker off")
    .addHelpText("after", HELP)
    .action((options: BootOptions) => {
      const system = bootSystem(toSettings(options));
      const k = system.kernel;
      let reportsShown = 0;

      /** Xinu's calls and shutdown add reports without throwing, so every result is preceded by the new ones. */
      function writer(value: unknown): string {
        const reports = k.reports.slice(reportsShown);
        reportsShown = k.reports.length;
        const isShownAsReport = isInstance(value, kmemu.KernelBug) && reports.includes(value.report);
        return [...reports.map(({ message }) => message), ...(isShownAsReport ? [] : [show(value)])].join("\n");
      }

      console.log(`kmemu monitor: ${k.board.name}, ${k.allocator.toUpperCase()}${HELP}`);
      const { context } = start({ prompt: "kmemu> ", useGlobal: true, preview: false, writer });
      Object.assign(context, kmemu, k, {
        k,
        require: withOwnCopy(context.require),
        hexdump: (address: number, sizeBytes = 4 * ROW_BYTES) => hexdump(system, address, sizeBytes),
        map: () => k.inspect.map({ colour: wantsColour() }),
      });
    });
}

/** A `require` that gives this very copy of kmemu, wherever the monitor runs. */
function withOwnCopy(nodeRequire: NodeJS.Require): NodeJS.Require {
  function require(name: string): unknown {
    if (name === "kmemu") return kmemu;
    return name === "kmemu/harness" ? harness : nodeRequire(name);
  }
  return Object.assign(require, nodeRequire);
}

function show(value: unknown): string {
  if (typeof value === "string" && value.includes("\n")) return value.trimEnd();
  // Any look inside a proxy runs its traps, which may throw.
  if (types.isProxy(value)) return inspect(value, { showProxy: true });
  if (value instanceof Error) return value instanceof kmemu.KernelBug ? value.message : formatText(value);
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
function hexdump({ kernel, core }: System, address: number, sizeBytes: number): string {
  if (!isCount(address) || !isCount(sizeBytes) || sizeBytes > MAX_DUMP_BYTES) {
    throw new kmemu.InputError(`hexdump takes an address, and a size of at most ${MAX_DUMP_BYTES} bytes.`);
  }
  let text = "";
  for (let row = 0; row < sizeBytes; row += ROW_BYTES) {
    const bytes = Array.from({ length: Math.min(ROW_BYTES, sizeBytes - row) }, (_, index) => {
      const { physical } = kernel.inspect.translate(address + row + index);
      return physical === null ? null : core.machine.ram.bytes[physical];
    });
    const digits = bytes.map((byte) => byte?.toString(16).padStart(2, "0") ?? "--").join(" ");
    const letters = bytes
      .map((byte) => (byte !== null && byte >= 0x20 && byte < 0x7f ? String.fromCharCode(byte) : "."))
      .join("");
    text += `${hex8(address + row)}  ${digits.padEnd(3 * ROW_BYTES)} |${letters}|\n`;
  }
  return text;
}
