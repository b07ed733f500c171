// `kmemu run` on C: makes a scenario of the files.
import { type CompiledModule, type CompiledProgram, compile, compileProgram, runProgram } from "../../../c/index.js";
import { hasSuites } from "../../../c/module/compile.js";
import { runTestProgram } from "../../../c/program/run.js";
import type { ScenarioBody } from "../../../harness/execute.js";
import { hostOf } from "../../../kernel/boot/host.js";
import { addDevicesOnDemand } from "../../../kernel/boot/pci.js";
import { InputError, type Kernel } from "../../../kernel/index.js";
import type { Wait } from "../../../kernel/task/process.js";
import { kindOfCode, programAmong } from "./c-kind.js";
import { type CFlags, isCFile } from "./c-options.js";
import { exercise } from "./exercise.js";

const NO_DEVICE =
  "no built-in PCI device has the ids that the module asks for, so its code for one is not run. See docs/pci.md.";

/** C, ready to be run any number of times. */
export interface CScenario {
  readonly body: ScenarioBody;
  readonly warnings: string;
  /** Why the first run failed, if it did so with no report: an `init` that gave an error, or an exit status. */
  failure(): string | null;
}

export function cScenario(files: readonly string[], flags: CFlags): CScenario {
  const { include, define, param, user, binding, args } = flags;
  const stranger = [...files, ...(user ?? [])].find((file) => !isCFile(file));
  if (stranger !== undefined) {
    throw new InputError(`${stranger} is no .c or .o file. To mix C with a script, call compile from kmemu/c in it.`);
  }
  let failure: string | null = null;
  let runs = 0;
  const finish = (why: string | null): void => {
    if (runs === 1) failure = why;
  };

  const kind = kindOfCode(files, include ?? []);
  if (kind !== "program") {
    const module = compileModule(files, flags);
    if (binding !== undefined) throw new InputError(`--binding is for a program, and ${files[0]} is kernel code.`);
    if (args !== undefined && user === undefined) {
      throw new InputError(`what follows -- is for a program, and ${files[0]} is kernel code. Name one with --user.`);
    }
    const test = user && compileProgram(user, { include, define });
    const tell = (line: string): void => {
      if (runs === 1) console.error(`kmemu: ${line}`);
    };
    function* use(k: Kernel, paths: readonly string[]): Wait<string | null> {
      if (test !== undefined) return failureOf(test, yield* runTestProgram(k, test, { args }, tell));
      yield* exercise(hostOf(k), paths, tell);
      return null;
    }
    function* loading(k: Kernel): Wait {
      runs++;
      addDevicesOnDemand(k, () => tell(NO_DEVICE));
      finish(yield* withModule(k, module, param, use));
    }
    const isIdle = kind === "library" && !hasSuites(module);
    const note = isIdle ? `kmemu: ${module.name} has no module_init, so nothing calls its code.` : "";
    return { body: loading, warnings: module.warnings + (test?.warnings ?? "") + note, failure: () => failure };
  }
  if (user !== undefined) throw new InputError(`--user is for a module, and ${files[0]} is a program.`);
  const program = compileProgram(files, { include, define });
  if (param !== undefined) throw new InputError(`--param is for a module, and ${files[0]} is a program.`);
  function* body(k: Kernel): Wait {
    runs++;
    finish(failureOf(program, yield* runProgram(k, program, { binding, args })));
  }
  return { body, warnings: program.warnings, failure: () => failure };
}

function compileModule(files: readonly string[], { include, define }: CFlags): CompiledModule {
  try {
    return compile(files, { include, define });
  } catch (error) {
    const program = programAmong(files, include ?? []);
    if (program === undefined || !(error instanceof InputError)) throw error;
    throw new InputError(
      `${error.message}\n${program} looks like a program. To run it on the module, write --user before it.`,
    );
  }
}

function failureOf({ name }: CompiledProgram, status: number): string | null {
  return status === 0 ? null : `${name} ended with status ${status}`;
}

/** Loads the module, has `use` work on the files that it has made, and unloads it. Gives why that failed, if it did. */
function* withModule(
  k: Kernel,
  module: CompiledModule,
  params: CFlags["param"],
  use: (k: Kernel, paths: readonly string[]) => Wait<string | null>,
): Wait<string | null> {
  const loaded = yield* k.loadModule(module, { params });
  if (loaded !== 0) return `loading ${module.name} failed with error ${loaded}`;
  const failure = yield* use(k, hostOf(k).files.paths());
  const unloaded = yield* k.unloadModule(module.name);
  if (unloaded === 0) return failure;
  const isInUse = hostOf(k).modules.named(module.name)?.references !== 0;
  return `${module.name} cannot be unloaded: ${isInUse ? "it is still in use" : "it has no module_exit"}`;
}
