// Times the model edu driver and its test program.
import { execFileSync } from "node:child_process";
import { addEdu, type Kernel } from "kmemu";
import { compile, compileProgram, runProgram } from "kmemu/c";
import { sweep } from "kmemu/harness";
import { type Turn, timed } from "./timing.js";

const DRIVER = "scripts/examples/edu/edu.c";
const PROGRAM = "scripts/examples/edu/test.c";

/** Nanoseconds for one run of a sweep, with both files compiled already. */
export function timeEduRun(): Turn {
  const module = compile([DRIVER]);
  const program = compileProgram([PROGRAM]);

  function* testDriver(k: Kernel): Generator<unknown, void, unknown> {
    addEdu(k);
    if ((yield* k.loadModule(module)) !== 0) return;
    yield* runProgram(k, program);
    yield* k.unloadModule(module.name);
  }

  function sweepOnce(): number {
    const { ok, runs } = sweep(testDriver);
    if (!ok) throw new Error("the sweep found a bug");
    return runs;
  }

  return timed(sweepOnce(), sweepOnce);
}

/** Nanoseconds for the whole command, which compiles both files. */
export function timeEduCommand(...flags: string[]): Turn {
  const args = ["dist/cli.js", "run", DRIVER, "--user", PROGRAM, "--strict", ...flags];
  return () => {
    const start = performance.now();
    execFileSync(process.execPath, args, { stdio: "pipe" });
    return (performance.now() - start) * 1e6;
  };
}
