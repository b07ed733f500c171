// <stdio.h>
import { hex } from "../../../hal/format.js";
import { type Address, NULL } from "../../../hal/units.js";
import { readBytes, writeString } from "../../bindings/base/bytes.js";
import { type Conversion, type Dialect, formatText, pad } from "../../bindings/base/format.js";
import { scan } from "../../bindings/base/parsing.js";
import { type BindingTable, bind, type HostCall, type VariadicArguments, variadic } from "../../bindings/binding.js";
import type { Output } from "../output.js";
import { processOf } from "../process.js";
import { errorText } from "./errors.js";
import { floatText } from "./float-text.js";
import { doubleFromBits } from "./floats.js";

// The values that the header gives the two streams.
const STDOUT = 1;
const STDERR = 2;
const EOF = -1;

function formatDouble(bits: bigint, style: "f" | "e" | "g", conversion: Conversion): string {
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
    if (type === "m") return pad(errorText(processOf(c).errno), conversion);
    if (type === "p") {
      const pointer = args.nextWord();
      return pad(pointer === NULL ? "(nil)" : hex(pointer), conversion);
    }
    if (type !== "n" && style !== "a") return undefined;
    return c.raise("unsupported", `${c.name}: kmemu does not provide %${type}`, "Use another conversion.");
  },
};

function outputFor(c: HostCall, stream: Address): Output {
  const [stdout, stderr] = processOf(c).streams;
  if (stream === STDOUT) return stdout;
  if (stream === STDERR) return stderr;
  const kind = stream === NULL ? "null-dereference" : "bad-argument";
  return c.raise(kind, `${c.name}: ${hex(stream)} is no stream`, "Give stdout or stderr: there are no files.");
}

/** Returns how many bytes that was. */
function put(c: HostCall, stream: Address, text: string): number {
  outputFor(c, stream).write(text);
  return text.length;
}

function putCharacter(c: HostCall, character: number, stream: Address = STDOUT): number {
  put(c, stream, String.fromCharCode(character & 0xff));
  return character & 0xff;
}

/** `name` and `vname`. `leading` are the parameters before the format. `use` gets the text, and then those. */
function printing(
  name: string,
  leading: readonly ("ptr" | "uint")[],
  use: (c: HostCall, text: string, ...leading: number[]) => unknown,
): BindingTable {
  const count = leading.length;
  function print(c: HostCall, words: number[], args: VariadicArguments): number {
    const text = formatText(c, words[count], args, LIBC);
    use(c, text, ...words);
    return text.length;
  }
  return {
    [name]: variadic(bind("int", [...leading, "ptr"], (c, ...words) => print(c, words, c.rest()))),
    [`v${name}`]: bind("int", [...leading, "ptr", "ptr"], (c, ...words) => print(c, words, c.vaList(words[count + 1]))),
  };
}

export const STDIO_BINDINGS: BindingTable = {
  ...printing("printf", [], (c, text) => put(c, STDOUT, text)),
  ...printing("fprintf", ["ptr"], (c, text, stream) => put(c, stream, text)),
  ...printing("sprintf", ["ptr"], (c, text, to) => writeString(c, to, text)),
  ...printing("snprintf", ["ptr", "uint"], (c, text, to, sizeBytes) => writeString(c, to, text, sizeBytes)),
  sscanf: variadic(
    bind("int", ["ptr", "ptr"], (c, input, formatPointer) => {
      const [text, format] = [c.string(input), c.string(formatPointer)];
      if (/%\*?\d*[lL]?[aefg]/i.test(format.replaceAll("%%", ""))) {
        c.raise("unsupported", "sscanf: kmemu cannot scan floating point", "Use strtod.");
      }
      const stored = scan(c, text, format, c.rest());
      return stored === 0 && text.trim() === "" ? EOF : stored;
    }),
  ),
  puts: bind("int", ["ptr"], (c, text) => put(c, STDOUT, `${c.string(text)}\n`)),
  fputs: bind("int", ["ptr", "ptr"], (c, text, stream) => put(c, stream, c.string(text))),
  putchar: bind("int", ["int"], putCharacter),
  putc: bind("int", ["int", "ptr"], putCharacter),
  fputc: bind("int", ["int", "ptr"], putCharacter),
  fwrite: bind("uint", ["ptr", "uint", "uint", "ptr"], (c, items, itemBytes, count, stream) => {
    put(c, stream, Buffer.from(readBytes(c, items, itemBytes * count)).toString("latin1"));
    return itemBytes === 0 ? 0 : count;
  }),
  // Every whole line is in the log already, and the log cannot hold less than a line.
  fflush: bind("int", ["ptr"], (c, stream) => (stream === NULL ? 0 : put(c, stream, ""))),
  perror: bind("void", ["ptr"], (c, pointer) => {
    const prefix = pointer === NULL ? "" : c.string(pointer);
    put(c, STDERR, `${prefix === "" ? "" : `${prefix}: `}${errorText(processOf(c).errno)}\n`);
  }),
};
