// Sizes and addresses as people write them: 100K, 100 KB, 100KiB, 1.5M, 65,537, 0x1000, 0b1010, 64 pages.
import { counted, formatCount, formatValue } from "../../hal/format.js";
import { KiB, MiB, PAGE_SIZE } from "../../hal/units.js";
import { InputError } from "../../kernel/index.js";

export interface Amount {
  /** In bytes. A number with no unit counts bytes. */
  readonly value: number;
  /** The bytes in the unit that it was written in. */
  readonly unitBytes: number;
  readonly radix: 2 | 10 | 16;
  /** How many digits a binary or hexadecimal number had. */
  readonly digits: number;
}

const GiB = 1024 * MiB;
const MAX_VALUE = 1024 * GiB;
const UNITS: readonly (readonly [spelling: RegExp, bytes: number])[] = [
  [/^(b|bytes?|units?)?$/, 1],
  [/^(k|ki?b|ki|(k|kilo|kibi)bytes?)$/, KiB],
  [/^(m|mi?b|mi|(m|mega|mebi)bytes?)$/, MiB],
  [/^(g|gi?b|gi|(g|giga|gibi)bytes?)$/, GiB],
  [/^(p|pages?|frames?)$/, PAGE_SIZE],
];
const SUFFIXES = [
  [GiB, "G"],
  [MiB, "M"],
  [KiB, "K"],
] as const;

/** Reads a number, or a product such as `4 * 2^10`. A fraction of a unit is rounded up to whole bytes. */
export function parseAmount(text: string): Amount {
  const factors = text.split(/[*×]/).map((factor) => parseFactor(factor.trim()));
  const value = factors.reduce((product, factor) => product * factor.value, 1);
  if (!(value <= MAX_VALUE)) throw new InputError(`${formatValue(text)} is too large; the limit is 1024G.`);
  return { ...factors[0], value, unitBytes: Math.max(...factors.map(({ unitBytes }) => unitBytes)) };
}

function parseFactor(text: string): Amount {
  const lower = text.toLowerCase();
  const packed = lower.replace(/[_ ]/g, "");
  if (/^0x[\da-f]+$|^0b[01]+$/.test(packed)) {
    return { value: Number(packed), unitBytes: 1, radix: packed[1] === "x" ? 16 : 2, digits: packed.length - 2 };
  }
  const refusal = (cause: string): InputError => new InputError(`${formatValue(text)} ${cause}.`);
  const [, root, exponent] = /^(\d+)\^(\d+)$/.exec(packed) ?? [];
  if (root !== undefined) return { value: Number(root) ** Number(exponent), unitBytes: 1, radix: 10, digits: 0 };
  if (/^[-−]\s*\d/.test(lower)) throw refusal("is negative");
  const [, number, unit] = /^(\.?\d[\d,._' ]*?) ?([a-z]*)$/.exec(lower) ?? [];
  if (number === undefined) throw refusal("is not a number; write one such as 100, 100K, 1.5M or 0x400");
  const unitBytes = UNITS.find(([spelling]) => spelling.test(unit))?.[1];
  if (unitBytes === undefined) throw refusal("has an unknown unit; use B, K, M, G or pages");
  if (!/^(\d*|[1-9]\d{0,2}([,_']\d{3})+)(\.\d+)?$/.test(number)) {
    throw refusal("is not one number; a comma goes between thousands, and a point before a fraction");
  }
  if (unitBytes === 1 && /\.(?!0{1,2}$)/.test(number)) throw refusal("is not a whole number, and has no unit");
  const value = Math.ceil(Number(number.replace(/[,_']/g, "")) * unitBytes);
  return { value, unitBytes, radix: 10, digits: 0 };
}

/** Writes a value the way in which `model` was written, or in a smaller unit if that would not be exact, or be under 1. */
export function formatLike(value: number, model: Omit<Amount, "value">): string {
  const { unitBytes, radix, digits } = model;
  if (radix !== 10) return `${radix === 16 ? "0x" : "0b"}${value.toString(radix).toUpperCase().padStart(digits, "0")}`;
  if (unitBytes === 1 || value === 0) return formatCount(value);
  if (unitBytes === PAGE_SIZE && value % PAGE_SIZE === 0) return counted(value / PAGE_SIZE, "page");
  for (const [bytes, suffix] of SUFFIXES) {
    // Halves, quarters and eighths are exact in decimal. So is a size such as 1.2M, which was rounded up to a byte.
    if (bytes === unitBytes && value >= bytes && (8 * value) % bytes === 0) return `${value / bytes}${suffix}`;
    const count = Number((value / bytes).toFixed(2));
    if (bytes <= unitBytes && count >= 1 && Math.abs(count * bytes - value) < 1) return `${count}${suffix}`;
  }
  return `${formatCount(value)}B`;
}
