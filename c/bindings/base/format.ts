// printf's formats. What differs between the kernel and a C library comes from a dialect.
import type { Address } from "../../../hal/units.js";
import type { HostCall, VariadicArguments } from "../binding.js";

/** One conversion, such as `%-8.3lx`. */
export interface Conversion {
  readonly flags: string;
  readonly width: number | undefined;
  readonly precision: number | undefined;
  /** The size of an integer argument. */
  readonly bits: number;
  /** The letter, and after `p` whatever `pointerSuffix` matched. */
  readonly type: string;
}

/**
 * How Linux's integers differ from C's: a zero always has a digit, `%#x` gives it a prefix too, the flag `0` still counts
 * beside a precision, and the prefix of `%#o` comes on top of a precision's zeros.
 */
type IntegerRules = "c" | "linux";

export interface Dialect<Call = HostCall> {
  /** C's, unless given. */
  readonly integers?: IntegerRules;
  /** The source of a pattern for the letters after `%p` that belong to it. */
  readonly pointerSuffix?: string;
  /** The bytes for `%s`. */
  string(c: Call, pointer: Address, maxBytes: number | undefined): string;
  /** The padded text for `%p` and any other conversion that is no integer or text. Undefined if it is unknown. */
  other(c: Call, conversion: Conversion, args: VariadicArguments): string | undefined;
}

/** A wild `*` argument must not exhaust the host's memory. */
const MAX_FIELD = 1 << 20;

const RADIXES: Readonly<Record<string, number>> = { d: 10, i: 10, u: 10, o: 8, x: 16, X: 16 };
const BITS_BY_LENGTH: Readonly<Record<string, number>> = { hh: 8, h: 16, ll: 64, L: 64, q: 64, j: 64 };

/** The source of a pattern for a length modifier. */
export const LENGTH = "hh|ll|[hlLqjzZt]";

export function bitsOf(length: string | undefined): number {
  return BITS_BY_LENGTH[length ?? ""] ?? 32;
}

export function pad(text: string, { flags, width = 0 }: Conversion): string {
  return flags.includes("-") ? text.padEnd(width) : text.padStart(width);
}

/** For the types d, i, u, o, x and X. */
export function formatInteger(raw: bigint, conversion: Conversion, rules: IntegerRules = "c"): string {
  const { flags, width = 0, precision, bits, type } = conversion;
  const isSigned = type === "d" || type === "i";
  const value = isSigned ? BigInt.asIntN(bits, raw) : BigInt.asUintN(bits, raw);
  const isBareZero = value === 0n && rules === "c";
  let digits = (value < 0n ? -value : value).toString(RADIXES[type]);
  if (precision !== undefined) digits = (isBareZero ? "" : digits).padStart(precision, "0");

  const isMarkedOctal = rules === "c" ? digits.startsWith("0") : value === 0n;
  let prefix = "";
  if (value < 0n) prefix = "-";
  else if (isSigned && flags.includes("+")) prefix = "+";
  else if (isSigned && flags.includes(" ")) prefix = " ";
  else if (flags.includes("#") && RADIXES[type] === 16 && !isBareZero) prefix = "0x";
  else if (flags.includes("#") && type === "o" && !isMarkedOctal) prefix = "0";

  const padsWithZeros = flags.includes("0") && !flags.includes("-") && (precision === undefined || rules === "linux");
  const text = prefix + (padsWithZeros ? digits.padStart(width - prefix.length, "0") : digits);
  return pad(type === "X" ? text.toUpperCase() : text, conversion);
}

function convert<Call>(
  c: Call,
  conversion: Conversion,
  args: VariadicArguments,
  dialect: Dialect<Call>,
): string | undefined {
  const { type, bits, precision } = conversion;
  if (type === "%") return "%";
  if (type === "c") return pad(String.fromCharCode(args.nextWord() & 0xff), conversion);
  if (type === "s") return pad(dialect.string(c, args.nextWord(), precision), conversion);
  if (!Object.hasOwn(RADIXES, type)) return dialect.other(c, conversion, args);
  return formatInteger(bits === 64 ? args.nextDoubleWord() : BigInt(args.nextWord()), conversion, dialect.integers);
}

/** Formats the string at `format`. The result has one character for each byte. An unknown conversion stays as it is. */
export function formatText<Call extends Pick<HostCall, "string">>(
  c: Call,
  format: Address,
  args: VariadicArguments,
  dialect: Dialect<Call>,
): string {
  const pattern = `%([-+ #0]*)(\\*|\\d+)?(?:\\.(\\*|\\d*))?(${LENGTH})?(p${dialect.pointerSuffix ?? ""}|.)`;
  const numberFor = (field: string | undefined): number | undefined => {
    if (field === undefined) return undefined;
    const value = field === "*" ? args.nextWord() | 0 : Number(field);
    return Math.max(-MAX_FIELD, Math.min(value, MAX_FIELD));
  };
  return c
    .string(format)
    .replace(new RegExp(pattern, "g"), (whole, flags, widthField, precisionField, length, type) => {
      const [width, precision] = [numberFor(widthField), numberFor(precisionField)];
      const conversion = {
        flags: width !== undefined && width < 0 ? `${flags}-` : flags,
        width: width === undefined ? undefined : Math.abs(width),
        precision: precision !== undefined && precision < 0 ? undefined : precision,
        bits: bitsOf(length),
        type,
      };
      return convert(c, conversion, args, dialect) ?? whole;
    });
}
