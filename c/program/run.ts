import { KiB, WORD_BYTES } from "../../hal/units.js";
import { type CodeHost, hostOf } from "../../kernel/boot/host.js";
import type { Kernel } from "../../kernel/boot/kernel.js";
import { SYSERR } from "../../kernel/core/errno.js";
import { KernelBug } from "../../kernel/core/errors.js";
import type { Gate } from "../../kernel/core/gate.js";
import { findingOf } from "../../kernel/core/reports.js";
import { ProcessKilled, type Wait } from "../../kernel/task/process.js";
import { unmapFiles } from "../../kernel/vm/mapping-calls.js";
import type { Binding } from "../../kernel/vm/partitions.js";
import { type CompiledProgram, IMAGE } from "./compile.js";
import type { Descriptors } from "./descriptors.js";
import { PROGRAM_BINDINGS } from "./libc/index.js";
import { takePages, takePartition } from "./memory.js";
import { Output } from "./output.js";
import { type Launch, ProgramProcess } from "./process.js";

export interface RunOptions {
  /** Puts the program in a partition, with its addresses bound at this time. Without it, the program is paged. */
  readonly binding?: Binding;
  /** What `main` gets from `argv[1]` on. */
  readonly args?: readonly string[];
}

type Purpose = Pick<Launch, "isTest" | "tell">;

// What a shell gives for a program that could not be started, and for one that SIGABRT, SIGKILL or SIGSEGV ended.
const NOT_LOADED = 126;
const ABORTED = 134;
const KILLED = 137;
const FAULTED = 139;

const CALL = "runProgram";
const MAX_ARGUMENT_BYTES = 32 * KiB;

/**
 * Runs a program in user mode, in a process of its own, and gives its exit status. A bug is reported, and kills that
 * process alone. The status is then above 128; it is 126 if there was no memory to load the program.
 */
export function runProgram(k: Kernel, program: CompiledProgram, options: RunOptions = {}): Wait<number> {
  const host = hostOf(k);
  return start(host, program, options, { isTest: false, tell: (note) => host.core.gate.log.print(note) });
}

/**
 * As `runProgram`, for a program that is there to test a driver. No sweep fails its loading or its malloc, what it
 * does not free is no leak, and it need not cope with a call that a sweep has failed.
 */
export function runTestProgram(
  k: Kernel,
  program: CompiledProgram,
  options: RunOptions,
  tell: Launch["tell"],
): Wait<number> {
  return start(hostOf(k), program, options, { isTest: true, tell });
}

function start(host: CodeHost, program: CompiledProgram, options: RunOptions, purpose: Purpose): Wait<number> {
  const { gate } = host.core;
  if (program?.[IMAGE] === undefined) gate.refuse(CALL, "program", "what compileProgram returned", program);
  checkOptions(gate, options);
  return host.scheduler.waitingCall(CALL, runToEnd(host, program, options, purpose));
}

function checkOptions(gate: Gate, options: RunOptions): void {
  if (typeof options !== "object" || options === null) gate.refuse(CALL, "options", "an object", options);
  const { binding: _, args = [], ...others } = options;
  for (const name of Object.keys(others)) gate.refuse(CALL, "an option's name", "binding or args", name);
  if (!Array.isArray(args)) gate.refuse(CALL, "args", "a list of strings", args);
  let sizeBytes = 0;
  for (const argument of args) {
    if (typeof argument !== "string") gate.refuse(CALL, "each of args", "a string", argument);
    sizeBytes += Buffer.byteLength(argument) + 1 + WORD_BYTES;
  }
  if (sizeBytes > MAX_ARGUMENT_BYTES) {
    gate.refuse(CALL, "the size of args", `at most ${MAX_ARGUMENT_BYTES} bytes`, sizeBytes);
  }
}

function* runToEnd(
  host: CodeHost,
  program: CompiledProgram,
  options: RunOptions,
  { isTest, tell }: Purpose,
): Wait<number> {
  const { kernel: k, core } = host;
  const { name, [IMAGE]: image } = program;
  const { binding, args = [] } = options;
  const loading = <T>(step: () => T): T => (isTest ? core.gate.withoutFaults(step) : step());
  const memory = loading(() =>
    binding === undefined ? takePages(host, name, image) : takePartition(host, name, image, binding),
  );
  if (memory === null) return giveUp(k, name, "memory");

  const placed = { image, base: memory.imageBase, label: `program ${name}` };
  const launch = { name, memory, placed, console: { stdout: new Output(k), stderr: new Output(k) }, isTest, tell };
  let status = KILLED;
  let descriptors: Descriptors | undefined;
  function* live(): Wait {
    let bug: KernelBug | undefined;
    try {
      const process = new ProgramProcess(host, PROGRAM_BINDINGS, launch);
      descriptors = process.descriptors;
      status = yield* process.run([name, ...args]);
    } catch (error) {
      // A driver's bug is not the process's alone, and ends the run.
      if (!(error instanceof KernelBug && findingOf(error.report).isInUserMode)) throw error;
      bug = error;
      status = bug.kind === "assertion" ? ABORTED : FAULTED;
      if (isTest) excuseAfterFailedCall(core.gate, bug);
    }
    yield* host.scheduler.switcher.waitInKernelMode(unmapFiles(host));
    if (descriptors !== undefined) yield* descriptors.closeAll();
    if (bug !== undefined) throw new ProcessKilled(bug.kind);
  }
  const pid = loading(() => k.spawn(memory.space, live));
  if (pid === SYSERR) {
    k.destroySpace(memory.space);
    return giveUp(k, name, "a process");
  }
  k.resume(pid);
  yield* k.join(pid);
  // What a killed program had begun to say may well explain its end. It has had no chance to close its files.
  for (const output of Object.values(launch.console)) output.finish();
  if (descriptors !== undefined) yield* descriptors.closeAll();
  return status;
}

/** An `assert` on a call's result, or the use of a buffer that a failed read left empty, says nothing of the driver. */
function excuseAfterFailedCall(gate: Gate, bug: KernelBug): void {
  if (!gate.hasInjectedFault) return;
  gate.reports.withdraw(bug.report);
  gate.log.print("That was the test program's own bug, after a call was failed on purpose, so it does not count");
}

function giveUp(k: Kernel, name: string, lacking: string): number {
  k.printk(`${CALL}: could not get ${lacking} for ${name}`);
  return NOT_LOADED;
}
