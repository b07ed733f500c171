// Numbers from text: <linux/kstrtox.h>, and sscanf.
import { type Address, WORD_BYTES } from "../../../hal/units.js";
import { EINVAL, ERANGE } from "../../../kernel/core/errno.js";
import { type Binding, type BindingTable, bind, type HostCall, type VariadicArguments, variadic } from "../binding.js";
import { byteAt, writeInteger, writeString, writeText } from "./bytes.js";
import { bitsOf, LENGTH } from "./format.js";

/** The number that the text begins with. `length` is 0 if there is none. A base of 0 is taken from the prefix. */
export function leadingInteger(text: string, askedBase: number, signs = "+-"): { value: bigint; length: number } {
  const sign = text !== "" && signs.includes(text[0]) ? text[0] : "";
  let start = sign.length;
  let base = askedBase;
  if ((base === 0 || base === 16) && /^0x[\da-f]/i.test(text.slice(start))) [base, start] = [16, start + 2];
  else if (base === 0) base = text[start] === "0" ? 8 : 10;

  let magnitude = 0n;
  let end = start;
  for (; end < text.length && Number.parseInt(text[end], 36) < base; end++) {
    magnitude = magnitude * BigInt(base) + BigInt(Number.parseInt(text[end], 36));
  }
  return { value: sign === "-" ? -magnitude : magnitude, length: end === start ? 0 : end };
}

/** The kernel tells a truth value by its first letter, or by the first two of `on` and `off`. */
export function leadingBoolean(text: string): boolean | undefined {
  if (/^([1yt]|on)/i.test(text)) return true;
  return /^([0nf]|of)/i.test(text) ? false : undefined;
}

function strict(bits: number, isSigned: boolean): Binding {
  return bind("int", ["ptr", "uint", "ptr"], (c, pointer, base, result) => {
    const text = c.string(pointer).replace(/\n$/, "");
    const { value, length } = leadingInteger(text, base, isSigned ? "+-" : "+");
    if (length === 0 || length < text.length) return -EINVAL;
    if (value !== (isSigned ? BigInt.asIntN(bits, value) : BigInt.asUintN(bits, value))) return -ERANGE;
    writeInteger(c, result, bits / 8, value);
    return 0;
  });
}

/** Reads no further than the first byte that cannot be part of a number, so the text need not end in 0. */
function lenient(c: HostCall, pointer: Address, end: Address, base: number, signs: string): bigint {
  let text = "";
  do text += String.fromCharCode(byteAt(c, pointer, text.length));
  while (/^-?[\da-z]*$/i.test(text));
  const { value, length } = leadingInteger(text, base, signs);
  if (end !== 0) writeInteger(c, end, WORD_BYTES, BigInt(pointer + length));
  return value;
}

function lenientCalls(suffix: string, signs: string, result: "int" | "uint", wideResult: "s64" | "u64"): BindingTable {
  const parameters = ["ptr", "ptr", "uint"] as const;
  return {
    [`simple_strto${suffix}`]: bind(result, parameters, (c, ...args) =>
      Number(BigInt.asUintN(32, lenient(c, ...args, signs))),
    ),
    [`simple_strto${suffix}l`]: bind(wideResult, parameters, (c, ...args) => lenient(c, ...args, signs)),
  };
}

const SPACES = /^[ \t-\r]*/;
const BASES: Readonly<Record<string, number>> = { d: 10, u: 10, i: 0, o: 8, x: 16, X: 16 };
const DIRECTIVE = new RegExp(`%(\\*?)(\\d*)(${LENGTH})?(\\[\\^?\\]?[^\\]]*\\]|.)|.`, "gs");

/** How many characters the text begins with that a set such as `[^a-z]` admits. */
function spanOfSet(text: string, set: string): number {
  const isNegated = set[1] === "^";
  const ranges = [...set.slice(isNegated ? 2 : 1, -1).matchAll(/(.)(?:-(.))?/gs)];
  const isListed = (character: string): boolean =>
    ranges.some(([, low, high = low]) => character >= low && character <= high);
  const end = [...text].findIndex((character) => isListed(character) === isNegated);
  return end === -1 ? text.length : end;
}

export interface Scanned {
  /** How many values it stored. */
  readonly stored: number;
  /** The input that it did not take. */
  readonly rest: string;
  /** Whether it stopped because the input had ended, and not because that did not match. */
  readonly ranOut: boolean;
}

/** sscanf, for integers and text. */
export function scan(c: HostCall, input: string, format: string, args: VariadicArguments): Scanned {
  let rest = input;
  let stored = 0;
  for (const [directive, skips, width, length, type] of format.matchAll(DIRECTIVE)) {
    const isSpace = directive.replace(SPACES, "") === "";
    if (isSpace || (type !== undefined && !/^[cn[]/.test(type))) rest = rest.replace(SPACES, "");
    if (isSpace) continue;
    if (type === undefined || type === "%") {
      if (rest[0] !== directive[0]) return { stored, rest, ranOut: rest === "" };
      rest = rest.slice(1);
      continue;
    }
    const storeInteger = (value: bigint): void => writeInteger(c, args.nextWord(), bitsOf(length) / 8, value);
    if (type === "n") {
      if (!skips) storeInteger(BigInt(input.length - rest.length));
      continue;
    }

    const field = rest.slice(0, Number(width) || (type === "c" ? 1 : rest.length));
    const number = Object.hasOwn(BASES, type) ? leadingInteger(field, BASES[type]) : undefined;
    let taken = number?.length ?? 0;
    if (type === "c") taken = field.length;
    else if (type === "s") taken = spanOfSet(field, "[^ \t-\r]");
    else if (type.startsWith("[")) taken = spanOfSet(field, type);
    if (taken === 0) return { stored, rest, ranOut: rest === "" };
    rest = rest.slice(taken);
    if (skips) continue;

    if (number !== undefined) storeInteger(number.value);
    else if (type === "c") writeText(c, args.nextWord(), field);
    else writeString(c, args.nextWord(), field.slice(0, taken));
    stored++;
  }
  return { stored, rest, ranOut: false };
}

export const PARSING_BINDINGS: BindingTable = {
  kstrtou8: strict(8, false),
  kstrtos8: strict(8, true),
  kstrtou16: strict(16, false),
  kstrtos16: strict(16, true),
  kstrtouint: strict(32, false),
  kstrtoint: strict(32, true),
  kstrtoul: strict(32, false),
  kstrtol: strict(32, true),
  kstrtoull: strict(64, false),
  kstrtoll: strict(64, true),
  kstrtobool: bind("int", ["ptr", "ptr"], (c, pointer, result) => {
    if (pointer === 0) return -EINVAL;
    const text = c.string(pointer, c.string(pointer, 1).toLowerCase() === "o" ? 2 : 1);
    const isOn = leadingBoolean(text);
    if (isOn === undefined) return -EINVAL;
    writeInteger(c, result, 1, BigInt(isOn));
    return 0;
  }),
  ...lenientCalls("ul", "", "uint", "u64"),
  ...lenientCalls("l", "-", "int", "s64"),
  sscanf: variadic(
    bind("int", ["ptr", "ptr"], (c, text, format) => scan(c, c.string(text), c.string(format), c.rest()).stored),
  ),
  vsscanf: bind(
    "int",
    ["ptr", "ptr", "ptr"],
    (c, text, format, list) => scan(c, c.string(text), c.string(format), c.vaList(list)).stored,
  ),
};
