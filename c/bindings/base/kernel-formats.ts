// The kernel's dialect of printf: the extensions of %p, and what it prints for a pointer that leads nowhere.

import { USER_END, USER_START } from "../../../hal/address-map.js";
import { hex8 } from "../../../hal/format.js";
import { type Address, PAGE_SIZE, WORD_BYTES } from "../../../hal/units.js";
import * as errno from "../../../kernel/core/errno.js";
import { IS_ERR } from "../../../kernel/core/error-pointers.js";
import type { HostCall, VariadicArguments } from "../binding.js";
import { byteAt, littleEndian, readBytes, readInteger } from "./bytes.js";
import { type Conversion, type Dialect, formatInteger, formatText, pad } from "./format.js";

export const PHYS_ADDR_BYTES = 4;
export const DMA_ADDR_BYTES = 8;
export const RESOURCE_FLAGS_OFFSET = 12;
export const IORESOURCE_IO = 0x100;
export const IORESOURCE_MEM = 0x200;
export const IORESOURCE_IRQ = 0x400;
const MAX_HEX_BYTES = 64;

export function hexOf(value: bigint | number, sizeBytes: number): string {
  return value.toString(16).padStart(2 * sizeBytes, "0");
}

/** What stands for a pointer to nothing, such as an integer given for `%s`. A stale pointer is still a report. */
function placeholderFor(c: HostCall, pointer: Address): string | undefined {
  if (pointer === 0) return "(null)";
  if (pointer < PAGE_SIZE || IS_ERR(pointer)) return "(efault)";
  c.reach(pointer, 0, "read");
  const { gate, machine } = c.host.core;
  // One of the calling process's is no stray integer, and to follow it is a fault.
  if (machine.mmu.registers.mode === "paging" && pointer >= USER_START && pointer < USER_END) return undefined;
  let isMapped = false;
  gate.reports.muted(() => {
    machine.mmu.translate(pointer, 1, false);
    isMapped = true;
  });
  return isMapped ? undefined : "(efault)";
}

function hexBytes(c: HostCall, pointer: Address, count: number): string[] {
  return Array.from(readBytes(c, pointer, count), (byte) => hexOf(byte, 1));
}

function resource(c: HostCall, pointer: Address, showsFlags: boolean): string {
  c.reach(pointer, RESOURCE_FLAGS_OFFSET + WORD_BYTES, "read");
  const [start, end, flags] = [0, PHYS_ADDR_BYTES, RESOURCE_FLAGS_OFFSET].map((offset) =>
    c.host.core.transfers.load(pointer + offset, WORD_BYTES),
  );
  const ends = start === end ? [start] : [start, end];
  const inHex = (sizeBytes: number): string => ends.map((each) => `0x${hexOf(each, sizeBytes)}`).join("-");
  let range = `??? ${inHex(4)}`;
  if (flags & IORESOURCE_IO) range = `io  ${inHex(2)}`;
  else if (flags & IORESOURCE_MEM) range = `mem ${inHex(4)}`;
  else if (flags & IORESOURCE_IRQ) range = `irq ${ends.join("-")}`;
  return showsFlags ? `[${range} flags 0x${flags.toString(16)}]` : `[${range}]`;
}

function bitmap(c: HostCall, pointer: Address, count: number, asList: boolean): string {
  const bits = Array.from({ length: count }, (_, bit) => (byteAt(c, pointer, bit >> 3) >> (bit & 7)) & 1);
  if (asList) {
    const runs = [...bits.join("").matchAll(/1+/g)];
    return runs.map(({ index, 0: run }) => (run.length === 1 ? index : `${index}-${index + run.length - 1}`)).join(",");
  }
  const value = BigInt(`0b0${bits.reverse().join("")}`);
  const digits = count === 0 ? "" : value.toString(16).padStart(Math.ceil(count / 4), "0");
  return digits.replace(/(?!^)(?=(.{8})+$)/g, ",");
}

function uuid(c: HostCall, pointer: Address, style: string): string {
  const bytes = hexBytes(c, pointer, 16);
  const groups = [4, 2, 2, 2, 6].map((count, index) => {
    const group = bytes.splice(0, count);
    return (/l/i.test(style) && index < 3 ? group.reverse() : group).join("");
  });
  return /[BL]/.test(style) ? groups.join("-").toUpperCase() : groups.join("-");
}

function nested(c: HostCall, pointer: Address): string {
  const fields = readBytes(c, pointer, 2 * WORD_BYTES);
  const [format, list] = [0, WORD_BYTES].map((at) => Number(littleEndian(fields.subarray(at, at + WORD_BYTES))));
  return formatText(c, format, c.vaList(Number(readInteger(c, list, WORD_BYTES))), KERNEL_DIALECT);
}

type Extension = (c: HostCall, pointer: Address, style: string, width: number | undefined) => string;

const SEPARATORS: Readonly<Record<string, string>> = { C: ":", D: "-", N: "" };

/** The extensions that print what the pointer points at, by the letter after `%p`. `style` is the letters after that. */
const EXTENSIONS: Readonly<Record<string, Extension>> = {
  a(c, pointer, style) {
    const sizeBytes = style.startsWith("d") ? DMA_ADDR_BYTES : PHYS_ADDR_BYTES;
    return `0x${hexOf(readInteger(c, pointer, sizeBytes), sizeBytes)}`;
  },
  b: (c, pointer, style, width = 0) => bitmap(c, pointer, width, style.startsWith("l")),
  h: (c, pointer, style, width = 1) =>
    hexBytes(c, pointer, Math.min(width, MAX_HEX_BYTES)).join(SEPARATORS[style[0]] ?? " "),
  I: (c, pointer, style) =>
    style.startsWith("6")
      ? hexBytes(c, pointer, 16)
          .join("")
          .replace(/.{4}(?!$)/g, "$&:")
      : readBytes(c, pointer, 4).join("."),
  M(c, pointer, style) {
    const bytes = hexBytes(c, pointer, 6);
    return (style === "R" ? bytes.reverse() : bytes).join(style === "F" ? "-" : ":");
  },
  m: (c, pointer) => hexBytes(c, pointer, 6).join(""),
  R: (c, pointer) => resource(c, pointer, false),
  r: (c, pointer) => resource(c, pointer, true),
  U: uuid,
  V: nested,
};

function errorName(pointer: Address): string {
  const number = -(pointer | 0);
  const [name] = Object.entries(errno).find(([key, value]) => key.startsWith("E") && value === number) ?? [number];
  return `-${name}`;
}

function formatPointer(c: HostCall, pointer: Address, conversion: Conversion): string {
  const { type, width } = conversion;
  const letter = type.charAt(1);
  if (Object.hasOwn(EXTENSIONS, letter)) {
    // For these two, the width is how much there is to print.
    const isCounted = letter === "h" || letter === "b";
    if (isCounted && width === 0) return "";
    const text = placeholderFor(c, pointer) ?? EXTENSIONS[letter](c, pointer, type.slice(2), width);
    return isCounted ? text : pad(text, conversion);
  }
  if (/[SsB]/.test(letter)) return pad(c.code.nameOf(pointer), conversion);
  if (letter === "e" && IS_ERR(pointer)) return pad(errorName(pointer), conversion);
  // No pointer is hashed, so that the log and the reports agree.
  return width === undefined ? hex8(pointer) : formatInteger(BigInt(pointer), { ...conversion, bits: 32, type: "x" });
}

export const KERNEL_DIALECT: Dialect = {
  integers: "linux",
  pointerSuffix: "[A-Za-z0-9]*",
  string(c, pointer, maxBytes) {
    if (maxBytes === 0) return "";
    return placeholderFor(c, pointer)?.slice(0, maxBytes) ?? c.string(pointer, maxBytes);
  },
  other: (c, conversion, args) =>
    conversion.type.startsWith("p") ? formatPointer(c, args.nextWord(), conversion) : undefined,
};

export function kernelFormat(c: HostCall, format: Address, args: VariadicArguments): string {
  return formatText(c, format, args, KERNEL_DIALECT);
}
