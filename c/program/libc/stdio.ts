// Formatting and scanning: <stdio.h> and <err.h>.
import { hex } from "../../../hal/format.js";
import { type Address, NULL, PAGE_SIZE } from "../../../hal/units.js";
import { O_WRONLY } from "../../../kernel/file/constants.js";
import type { Wait } from "../../../kernel/task/process.js";
import { writeString } from "../../bindings/base/bytes.js";
import { type Conversion, type Dialect, formatText, pad } from "../../bindings/base/format.js";
import { type Scanned, scan } from "../../bindings/base/parsing.js";
import { type BindingTable, bind, type HostCall, type VariadicArguments, variadic } from "../../bindings/binding.js";
import { processOf, STDERR, STDIN, STDOUT } from "../process.js";
import { Stream } from "../stream.js";
import { errorText } from "./errors.js";
import { floatText } from "./float-text.js";
import { doubleFromBits } from "./floats.js";
import { withErrno } from "./results.js";
import { EOF, put, streamAt } from "./streams.js";

export function formatDouble(bits: bigint, style: "f" | "e" | "g", conversion: Conversion): string {
  const { flags, width = 0, precision = 6, type } = conversion;
  const value = doubleFromBits(bits);
  const isNegative = BigInt.asIntN(64, bits) < 0n;
  const sign = isNegative ? "-" : (["+", " "].find((flag) => flags.includes(flag)) ?? "");
  let text = floatText(Math.abs(value), style, precision, flags.includes("#"));
  if (flags.includes("0") && !flags.includes("-") && Number.isFinite(value)) {
    text = text.padStart(width - sign.length, "0");
  }
  return pad(sign + (type === style ? text : text.toUpperCase()), conversion);
}

const LIBC: Dialect = {
  string: (c, pointer, maxBytes) => c.string(pointer, maxBytes),
  other(c, conversion, args) {
    const { type } = conversion;
    const style = type.toLowerCase();
    if (style === "f" || style === "e" || style === "g") return formatDouble(args.nextDoubleWord(), style, conversion);
    if (type === "m") return pad(lastError(c), conversion);
    if (type === "p") {
      const pointer = args.nextWord();
      return pad(pointer === NULL ? "(nil)" : hex(pointer), conversion);
    }
    if (type !== "n" && style !== "a") return undefined;
    return c.raise("unsupported", `${c.name}: kmemu does not provide %${type}`, "Use another conversion.");
  },
};

/** `name` and `vname`. `leading` are the parameters before the format. `use` gets the text, and then those. */
function printing(
  name: string,
  result: "int" | "void",
  leading: readonly ("ptr" | "uint" | "int")[],
  use: (c: HostCall, text: string, ...leading: number[]) => number | Wait<unknown>,
): BindingTable {
  const count = leading.length;
  function print(c: HostCall, words: number[], args: VariadicArguments): number | Wait<unknown> {
    // Only the functions of <err.h>, which have no result, may be given no format.
    const hasNoFormat = result === "void" && words[count] === NULL;
    return use(c, hasNoFormat ? "" : formatText(c, words[count], args, LIBC), ...words);
  }
  return {
    [name]: variadic(bind(result, [...leading, "ptr"], (c, ...words) => print(c, words, c.rest()))),
    [`v${name}`]: bind(result, [...leading, "ptr", "ptr"], (c, ...words) =>
      print(c, words, c.vaList(words[count + 1])),
    ),
  };
}

/** Gives the length of the whole text, even if less fits. */
function store(c: HostCall, text: string, to: Address, sizeBytes?: number): number {
  writeString(c, to, text, sizeBytes);
  return text.length;
}

function* putOnDescriptor(c: HostCall, text: string, fd: number): Wait<number> {
  const error = yield* new Stream(processOf(c).descriptors, fd, O_WRONLY, "none").write(text);
  return withErrno(c, error < 0 ? error : text.length);
}

/** Prints the parts that are not empty as one line, with colons between them. */
function complain(c: HostCall, ...parts: string[]): Wait<number> {
  return put(c, STDERR, `${parts.filter((part) => part !== "").join(": ")}\n`);
}

/** `warn` and `err`, each with `suffix` after its name. `reason` gives what ends the message. */
function warnings(suffix: string, reason: (c: HostCall) => string): BindingTable {
  const warn = (c: HostCall, text: string): Wait<number> => complain(c, processOf(c).name, text, reason(c));
  return {
    ...printing(`warn${suffix}`, "void", [], warn),
    ...printing(`err${suffix}`, "void", ["int"], function* (c, text, status) {
      yield* warn(c, text);
      yield* processOf(c).exit(status);
    }),
  };
}

function lastError(c: HostCall): string {
  return errorText(processOf(c).errno);
}

function scanText(c: HostCall, text: string, formatPointer: Address): Scanned {
  const format = c.string(formatPointer);
  if (/%\*?\d*[lL]?[aefg]/i.test(format.replaceAll("%%", ""))) {
    c.raise("unsupported", `${c.name}: kmemu cannot scan floating point`, "Use strtod.");
  }
  const scanned = scan(c, text, format, c.rest());
  return scanned.ranOut && scanned.stored === 0 ? { ...scanned, stored: EOF } : scanned;
}

/** It scans what has come by the end of the next line that is not blank. */
function* scanStream(c: HostCall, pointer: Address, format: Address): Wait<number> {
  const stream = streamAt(c, pointer);
  withErrno(
    c,
    yield* stream.fill((unread) => (unread.trimStart().includes("\n") || unread.length >= PAGE_SIZE ? 0 : 1)),
  );
  const { stored, rest } = scanText(c, stream.unread, format);
  stream.unread = rest;
  return stored;
}

export const STDIO_BINDINGS: BindingTable = {
  ...printing("printf", "int", [], (c, text) => put(c, STDOUT, text)),
  ...printing("fprintf", "int", ["ptr"], (c, text, stream) => put(c, stream, text)),
  ...printing("dprintf", "int", ["int"], putOnDescriptor),
  ...printing("sprintf", "int", ["ptr"], (c, text, to) => store(c, text, to)),
  ...printing("snprintf", "int", ["ptr", "uint"], store),
  ...warnings("", lastError),
  ...warnings("x", () => ""),
  perror: bind("void", ["ptr"], (c, prefix) => complain(c, prefix === NULL ? "" : c.string(prefix), lastError(c))),
  sscanf: variadic(bind("int", ["ptr", "ptr"], (c, input, format) => scanText(c, c.string(input), format).stored)),
  fscanf: variadic(bind("int", ["ptr", "ptr"], scanStream)),
  scanf: variadic(bind("int", ["ptr"], (c, format) => scanStream(c, STDIN, format))),
};
