// `kmemu run` on C: makes a scenario of the files.
import { type CompiledModule, compile, compileProgram, runProgram } from "../../c/index.js";
import type { ScenarioBody } from "../../harness/execute.js";
import { InputError, type Kernel } from "../../kernel/index.js";
import type { Wait } from "../../kernel/task/process.js";
import { kindOfCode } from "./c-kind.js";
import { type CFlags, isCFile } from "./c-options.js";

/** C, ready to be run any number of times. */
export interface CScenario {
  readonly body: ScenarioBody;
  readonly warnings: string;
  /** Why the first run failed, if it did so with no report: an `init` that gave an error, or an exit status. */
  failure(): string | null;
}

export function cScenario(files: readonly string[], { include, define, param, binding }: CFlags): CScenario {
  const stranger = files.find((file) => !isCFile(file));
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
    const module = compile(files, { include, define });
    if (binding !== undefined) throw new InputError(`--binding is for a program, and ${files[0]} is kernel code.`);
    const loading = (k: Kernel): Wait => {
      runs++;
      return useModule(k, module, param, finish);
    };
    const note = kind === "library" ? `kmemu: ${module.name} has no module_init, so nothing calls its code.` : "";
    return { body: loading, warnings: module.warnings + note, failure: () => failure };
  }
  const program = compileProgram(files, { include, define });
  if (param !== undefined) throw new InputError(`--param is for a module, and ${files[0]} is a program.`);
  function* body(k: Kernel): Wait {
    runs++;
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
  if (loaded !== 0) return finish(`loading ${module.name} failed with error ${loaded}`);
  const unloaded = yield* k.unloadModule(module.name);
  finish(unloaded === 0 ? null : `${module.name} cannot be unloaded: it has no module_exit`);
}
