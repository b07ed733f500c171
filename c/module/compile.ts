import { basename } from "node:path";
import { formatValue } from "../../hal/format.js";
import { InputError } from "../../hal/input-error.js";
import { INSTALL, type MachineModule } from "../../kernel/module/machine-module.js";
import { RECORD_SECTION } from "../bindings/kunit/layout.js";
import { build, type CompileOptions } from "../compiler/build.js";
import { install } from "./loader.js";
import { PARAMETER_TEXT_BYTES } from "./parameters.js";

/** A module for `k.loadModule`. It can be loaded any number of times, on any kernel. */
export interface CompiledModule extends MachineModule {
  /** What the compiler said, as it said it. */
  readonly warnings: string;
}

const withSuites = new WeakSet<CompiledModule>();

/** Whether it registers a KUnit suite. */
export function hasSuites(module: CompiledModule): boolean {
  return withSuites.has(module);
}

/** As the kernel's build does, it is named after the first file, with `_` for what cannot be in a name. */
export function nameAfter(files: readonly string[]): string {
  if (!Array.isArray(files) || files.length === 0 || files.some((file) => typeof file !== "string")) {
    throw new InputError(`Give the paths of the source files, as in ["driver.c"]; got ${formatValue(files)}.`);
  }
  return basename(files[0])
    .replace(/\.[^.]*$/, "")
    .replace(/\W/g, "_");
}

/** Makes one Linux module of `.c` and `.o` files. Call it once, outside the scenario. Throws an `InputError` if it cannot. */
export function compile(files: readonly string[], options: CompileOptions = {}): CompiledModule {
  const name = nameAfter(files);
  const { image, warnings } = build(files, { kind: "module", name }, options);
  const module: CompiledModule = {
    name,
    warnings,
    sizeBytes: image.sizeBytes + PARAMETER_TEXT_BYTES,
    [INSTALL]: (site) => install(name, image, site),
  };
  const records = image.section(RECORD_SECTION);
  if (records.end > records.start) withSuites.add(module);
  return module;
}
