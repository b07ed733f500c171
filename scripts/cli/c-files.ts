// `kmemu run` on C: tells from the code what it was given, and makes a scenario of it.
import { existsSync, readFileSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { InvalidArgumentError, Option } from "commander";
import { type CompiledModule, compile, compileProgram, runProgram } from "../../c/index.js";
import type { ScenarioBody } from "../../harness/execute.js";
import { InputError, type Kernel } from "../../kernel/index.js";
import type { Wait } from "../../kernel/task/process.js";

const BINDINGS = ["absolute", "load-time", "run-time"] as const;

export interface CFlags {
  readonly include?: string[];
  readonly define?: Record<string, string>;
  readonly param?: Record<string, string>;
  readonly binding?: (typeof BINDINGS)[number];
}

/** C, ready to be run any number of times. */
export interface CScenario {
  readonly body: ScenarioBody;
  readonly warnings: string;
  /** Why the latest run failed, if it did so with no report: an `init` that gave an error, or an exit status. */
  failure(): string | null;
}

export function cOptions(): Option[] {
  return [
    new Option("-I, --include <dir>", "for C: a folder of headers").argParser(addFolder),
    new Option("-D, --define <name[=value]>", "for C: a macro").argParser(addSetting),
    new Option("--param <name=value>", "for a module: a parameter").argParser(addSetting),
    new Option("--binding <time>", "for a C program: run it in a partition, and not paged").choices(BINDINGS),
  ];
}

function addFolder(folder: string, earlier: string[] = []): string[] {
  return [...earlier, folder];
}

/** With no `=`, the value is 1, as it is for a compiler's macro and for insmod's `bool`. */
function addSetting(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const [name, ...value] = text.split("=");
  if (name === "") throw new InvalidArgumentError("Write NAME=VALUE.");
  return { ...earlier, [name]: value.length === 0 ? "1" : value.join("=") };
}

export function isCFile(path: string): boolean {
  return /\.[co]$/i.test(path);
}

export function cScenario(files: readonly string[], { include, define, param, binding }: CFlags): CScenario {
  const stranger = files.find((file) => !isCFile(file));
  if (stranger !== undefined) {
    throw new InputError(`${stranger} is no .c or .o file. To mix C with a script, call compile from kmemu/c in it.`);
  }
  let failure: string | null = null;
  const finish = (why: string | null): void => {
    failure = why;
  };

  if (isKernelCode(files, include ?? [])) {
    const module = compile(files, { include, define });
    if (binding !== undefined) throw new InputError(`--binding is for a program, and ${files[0]} is kernel code.`);
    return { body: (k) => useModule(k, module, param, finish), warnings: module.warnings, failure: () => failure };
  }
  const program = compileProgram(files, { include, define });
  if (param !== undefined) throw new InputError(`--param is for a module, and ${files[0]} is a program.`);
  function* body(k: Kernel): Wait {
    const status = yield* runProgram(k, program, { binding });
    finish(status === 0 ? null : `${program.name} ended with status ${status}`);
  }
  return { body, warnings: program.warnings, failure: () => failure };
}

function* useModule(
  k: Kernel,
  module: CompiledModule,
  params: CFlags["param"],
  finish: (why: string | null) => void,
): Wait {
  const loaded = yield* k.loadModule(module, { params });
  if (loaded !== 0) return finish(`the init of ${module.name} failed with error ${loaded}`);
  const unloaded = yield* k.unloadModule(module.name);
  finish(unloaded === 0 ? null : `${module.name} cannot be unloaded: it has no module_exit`);
}

const INCLUDE = /^\s*#\s*include\s*[<"]([^>"]+)[>"]/gm;
const KERNEL_HEADER = /^(linux\/|asm\/|kmemu\/|xinu\.h$)/;

/** Source is kernel code if it comes to include a kernel's header, and an object if it names a module's entry. */
function isKernelCode(files: readonly string[], folders: readonly string[]): boolean {
  // A set is walked to its end as it grows, and takes no file twice.
  const reached = new Set(files.map((file) => resolve(file)));
  for (const file of reached) {
    if (!existsSync(file) || !statSync(file).isFile()) continue;
    const text = readFileSync(file, "latin1").replace(/^\u00ef\u00bb\u00bf/, "");
    if (/\.o$/i.test(file) && /(init|cleanup)_module\0|__ksymtab\0|__kmemu_xinu/.test(text)) return true;
    for (const [, header] of text.replace(/\/\*.*?\*\//gs, "").matchAll(INCLUDE)) {
      if (KERNEL_HEADER.test(header)) return true;
      const found = [dirname(file), ...folders].map((folder) => resolve(folder, header)).find(existsSync);
      if (found !== undefined) reached.add(found);
    }
  }
  return false;
}
