import { InputError } from "../../hal/input-error.js";
import { type Built, build, type CompileOptions } from "../compiler/build.js";
import { nameAfter } from "../module/compile.js";
import type { Image } from "../object/image.js";
import { PROGRAM_BINDINGS } from "./libc/index.js";

export const IMAGE = Symbol("image");

/** A program for `runProgram`. It can be run any number of times, on any kernel. */
export interface CompiledProgram {
  readonly name: string;
  /** What the compiler said, as it said it. */
  readonly warnings: string;
  readonly [IMAGE]: Image;
}

/** The compiler's helpers for a long double, such as __addtf3, and for complex numbers, such as __muldc3. */
const EXOTIC_FLOAT = /^__(\w*tf([sd][fi])?\d?|(mul|div)[sdt]c3)$/;

const CONCURRENCY = /^(v?fork|clone|exec[lv]\w*|wait(pid)?|system|popen|pipe2?|(pthread|thrd)_\w+)$/;
const ONE_THREAD = "A program is one process with one thread. To run several at once, start each from a scenario.";

/** Throws an `InputError` if what was built cannot run as a program. */
function programFrom(name: string, { image, warnings }: Built): CompiledProgram {
  const missing = [...image.imports.keys()].filter((symbol) => !Object.hasOwn(PROGRAM_BINDINGS, symbol)).sort();
  if (missing.length > 0) {
    const advice = missing.some((symbol) => EXOTIC_FLOAT.test(symbol))
      ? "Floating point is limited to float and double: there is no long double, and no _Complex."
      : "Add the source file that defines each, or see docs/c.md for what there is.";
    const limit = missing.some((symbol) => CONCURRENCY.test(symbol)) ? ` ${ONE_THREAD}` : "";
    throw new InputError(`program ${name} needs what kmemu does not provide: ${missing.join(", ")}. ${advice}${limit}`);
  }
  const main = image.symbols.get("main");
  if (main === undefined || main >= image.textBytes) {
    throw new InputError(`program ${name} has no function main. Add the source file that defines it.`);
  }
  return { name, warnings, [IMAGE]: image };
}

/** Makes one plain C program of `.c` and `.o` files. Call it once, outside the scenario. Throws an `InputError` if it cannot. */
export function compileProgram(files: readonly string[], options: CompileOptions = {}): CompiledProgram {
  const name = nameAfter(files);
  return programFrom(name, build(files, { kind: "program", name }, options));
}
