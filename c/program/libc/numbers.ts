// Numbers in <stdlib.h>: from text, absolute, and random.
import { type Address, NULL, WORD_BYTES } from "../../../hal/units.js";
import { EINVAL, ERANGE } from "../../../kernel/core/errno.js";
import { seededRandom } from "../../../kernel/core/random.js";
import { byteAt, writeInteger } from "../../bindings/base/bytes.js";
import { leadingInteger } from "../../bindings/base/parsing.js";
import { type BindingTable, bind, type HostCall } from "../../bindings/binding.js";
import { processOf } from "../process.js";
import { bitsOfDouble } from "./floats.js";

export const RAND_MAX = 0x7fffffff;

const SPACE = /[ \t-\r]/;
const DECIMAL = /^[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf(inity)?|nan)/i;
const HEXADECIMAL = /^([+-]?)0x(?=\.?[\da-f])([\da-f]*)\.?([\da-f]*)(?:p([+-]?\d+))?/i;

/** Skips spaces, and gives `parse` the word after them. Stores where the number ended, unless `end` is NULL. */
function parseWord<Value>(
  c: HostCall,
  text: Address,
  end: Address,
  parse: (word: string) => { value: Value; length: number },
): Value {
  const characterAt = (index: number): string => String.fromCharCode(byteAt(c, text, index));
  let start = 0;
  while (SPACE.test(characterAt(start))) start++;
  let word = "";
  for (let next = characterAt(start); /[\w.+-]/.test(next); next = characterAt(start + word.length)) word += next;
  const { value, length } = parse(word);
  if (end !== NULL) writeInteger(c, end, WORD_BYTES, BigInt(length === 0 ? text : text + start + length));
  return value;
}

function integerParser(bits: bigint, isSigned: boolean) {
  const lowest = isSigned ? -(1n << (bits - 1n)) : 0n;
  const highest = lowest + (1n << bits) - 1n;
  return (c: HostCall, text: Address, end: Address = NULL, base = 10): bigint => {
    if (base < 0 || base === 1 || base > 36) {
      processOf(c).errno = EINVAL;
      return 0n;
    }
    const value = parseWord(c, text, end, (word) => leadingInteger(word, base));
    // The unsigned functions take a minus too, and wrap.
    if (value <= highest && value >= (isSigned ? lowest : -highest)) return value;
    processOf(c).errno = ERANGE;
    return isSigned && value < 0n ? lowest : highest;
  };
}

interface Real {
  readonly value: number;
  readonly length: number;
  /** The digits before the exponent. They tell whether a result of 0 or infinity is the one that was written. */
  readonly digits: string;
}

/** As in `0x1.8p3`, whose exponent is one of 2. */
function leadingHexadecimal(word: string): Real | undefined {
  const match = HEXADECIMAL.exec(word);
  if (match === null) return undefined;
  const [{ length }, sign, whole, fraction, exponent = "0"] = match;
  const digits = whole + fraction;
  const power = Number(exponent) - 4 * fraction.length;
  // In two steps, since the power alone may be out of a double's range.
  const half = Math.trunc(power / 2);
  const significand = Number(`0x${digits}`);
  const magnitude = significand === 0 ? 0 : significand * 2 ** half * 2 ** (power - half);
  return { value: sign === "-" ? -magnitude : magnitude, length, digits };
}

function leadingDecimal(word: string): Real {
  const [text = "", , digits = ""] = DECIMAL.exec(word) ?? [];
  return { value: Number(text.replace(/inf(inity)?/i, "Infinity")), length: text.length, digits };
}

function parseDouble(c: HostCall, text: Address, end: Address = NULL): bigint {
  return parseWord(c, text, end, (word) => {
    const { value, length, digits } = leadingHexadecimal(word) ?? leadingDecimal(word);
    const isOutOfRange = /[^0.]/.test(digits) && (value === 0 || !Number.isFinite(value));
    if (isOutOfRange) processOf(c).errno = ERANGE;
    return { value: bitsOfDouble(value), length };
  });
}

const parseLong = integerParser(32n, true);
const parseUnsignedLong = integerParser(32n, false);
const parseLongLong = integerParser(64n, true);
const atol = bind("int", ["ptr"], (c, text) => Number(parseLong(c, text)));
const abs = bind("int", ["int"], (_, value) => Math.abs(value));

export const NUMBER_BINDINGS: BindingTable = {
  strtol: bind("int", ["ptr", "ptr", "int"], (...args) => Number(parseLong(...args))),
  strtoul: bind("uint", ["ptr", "ptr", "int"], (...args) => Number(parseUnsignedLong(...args))),
  strtoll: bind("s64", ["ptr", "ptr", "int"], parseLongLong),
  strtoull: bind("u64", ["ptr", "ptr", "int"], integerParser(64n, false)),
  strtod: bind("u64", ["ptr", "ptr"], parseDouble),
  atoi: atol,
  atol,
  atoll: bind("s64", ["ptr"], parseLongLong),
  atof: bind("u64", ["ptr"], parseDouble),
  abs,
  labs: abs,
  llabs: bind("s64", ["s64"], (_, value) => (value < 0n ? -value : value)),
  rand: bind("int", [], (c) => Math.floor(processOf(c).random() * (RAND_MAX + 1))),
  srand: bind("void", ["uint"], (c, seed) => {
    processOf(c).random = seededRandom(seed);
  }),
};
