// insmod: puts an image into the memory that the kernel has found for it, and binds its imports.

import type { Address } from "../../hal/units.js";
import type { CodeHost } from "../../kernel/boot/host.js";
import type { InstalledModule, ModuleSite } from "../../kernel/module/machine-module.js";
import type { Wait } from "../../kernel/task/process.js";
import { KERNEL_BINDINGS } from "../bindings/kernel.js";
import { runSuites } from "../bindings/kunit/runner.js";
import { frameworksOfSymbols } from "../compiler/frameworks.js";
import type { Image, PlacedImage } from "../object/image.js";
import { CodeSpace } from "../run/code-space.js";
import { kernelStacks } from "../run/kernel-stacks.js";
import { runtimeOf } from "../run/runtime.js";
import { PARAMETER_TEXT_BYTES, ParameterSetter, type SetterCall } from "./parameters.js";
import { LoadedBytes, readExports } from "./tables.js";
import { runXinuMain } from "./xinu-main.js";

/** One kernel's modules of machine code. */
interface Modules {
  readonly host: CodeHost;
  readonly code: CodeSpace;
  readonly loaded: Set<LoadedModule>;
}

function makeModules(host: CodeHost): Modules {
  return { host, code: new CodeSpace(runtimeOf(host), KERNEL_BINDINGS, kernelStacks(host)), loaded: new Set() };
}

class LoadedModule implements InstalledModule {
  constructor(
    private readonly modules: Modules,
    readonly placed: PlacedImage,
    readonly exports: ReadonlyMap<string, Address>,
    /** The modules whose exports it uses. */
    readonly providers: ReadonlySet<LoadedModule>,
    private readonly setterCalls: readonly SetterCall[],
  ) {}

  *init(): Wait<number> {
    const status = yield* this.start();
    if (status >= 0) yield* runSuites(this.modules.host, this.modules.code, this.placed);
    return status;
  }

  private *start(): Wait<number> {
    for (const { setter, text } of this.setterCalls) {
      const error = (yield* this.modules.code.callForStatus(setter, text)) | 0;
      if (error < 0) return error;
    }
    const { image, base } = this.placed;
    const [init, main] = [image.symbols.get("init_module"), image.symbols.get("main")];
    if (init !== undefined) return (yield* this.modules.code.callForStatus(base + init)) | 0;
    return main === undefined ? 0 : yield* runXinuMain(this.modules.host, this.modules.code, base + main);
  }

  *exit(): Wait {
    const { image, base } = this.placed;
    const exit = image.symbols.get("cleanup_module");
    if (exit !== undefined) yield* this.modules.code.call(base + exit);
  }

  isPinned(): boolean {
    const { symbols } = this.placed.image;
    const cannotExit = symbols.has("init_module") && !symbols.has("cleanup_module");
    return cannotExit || [...this.modules.loaded].some(({ providers }) => providers.has(this));
  }

  remove(): void {
    this.modules.loaded.delete(this);
    this.modules.code.remove(this.placed);
  }
}

export function install(
  name: string,
  image: Image,
  { host: given, start, params, protect }: ModuleSite,
): InstalledModule {
  const host = given as CodeHost;
  const { gate, transfers } = host.core;
  const modules = runtimeOf(host).state(makeModules);
  const providerOf = (symbol: string): LoadedModule | undefined =>
    [...modules.loaded].find(({ exports }) => exports.has(symbol));

  const imports = [...image.imports.keys()];
  const missing = imports.filter((symbol) => !Object.hasOwn(KERNEL_BINDINGS, symbol) && !providerOf(symbol));
  if (missing.length > 0) {
    gate.reports.throw({
      kind: "unsupported",
      summary: `module ${name} needs what kmemu does not provide: ${missing.sort().join(", ")}`,
      details: frameworksOfSymbols(missing),
      cure: "Add the source file that defines each, or first load the module that exports it. See docs/c.md for what there is.",
    });
  }

  const bytes = new Uint8Array(image.sizeBytes + PARAMETER_TEXT_BYTES);
  bytes.set(image.relocate(start, (symbol) => providerOf(symbol)?.exports.get(symbol)));
  const contents = new LoadedBytes(image, start, bytes);
  const exports = readExports(contents);
  for (const symbol of exports.keys()) {
    const rival = providerOf(symbol);
    if (rival === undefined) continue;
    gate.reports.throw({
      kind: "bad-argument",
      summary: `module ${name} exports ${symbol}, which ${rival.placed.label} exports already`,
      cure: "Rename one of the two, or unload the other module first.",
    });
  }
  const refuse = (why: string): never =>
    gate.reports.throw({ kind: "bad-argument", summary: `module ${name}: ${why}`, cure: "Correct the parameter." });
  const setterCalls = new ParameterSetter(contents, refuse).setAll(params);
  transfers.write(start, bytes);
  protect(image.readOnlyBytes);

  const placed = { image, base: start, label: `module ${name}` };
  const providers = new Set(imports.flatMap((symbol) => providerOf(symbol) ?? []));
  const loaded = new LoadedModule(modules, placed, exports, providers, setterCalls);
  modules.code.add(placed);
  modules.loaded.add(loaded);
  return loaded;
}
