import { isCount } from "../../hal/fault.js";
import type { Address } from "../../hal/units.js";
import type { Context } from "../core/context.js";
import { OK, SYSERR } from "../core/errno.js";
import { bugToSyserr, type Gate, isGenerator } from "../core/gate.js";
import type { KernelThreads } from "./kernel-threads.js";
import type { Pid, Process, Wait } from "./process.js";
import { type ProcessBody, type ProcessTable, refuseAsync, toRoutine } from "./process-table.js";
import type { Scheduler } from "./scheduler.js";
import { yieldCpu } from "./sleeping.js";

/** Tasks, and Xinu's processes. */
export interface TaskCalls {
  /** Runs a task to its end, with the processes and devices alongside it, and returns its result. */
  run<T>(task: Wait<T> | (() => Wait<T>)): T;
  /** Makes a suspended process with a stack from `getstk`. Returns its id, or `SYSERR`. The script's priority is 20. */
  create(body: ProcessBody, stackBytes: number, priority: number, name: string): Pid;
  /** Makes a suspended process ready; above the caller's priority, it runs at once. Returns its priority, or `SYSERR`. */
  resume(pid: Pid): number;
  /** Ends a process and frees its stack, but not the heap memory that it took. Returns `OK` or `SYSERR`. */
  kill(pid: Pid): number;
  /** The running process; 0 for the script itself. */
  getpid(): Pid;
  /** Waits until a process has ended. */
  join(pid: Pid): Wait;
  /** Lends `fn` a buffer on the current stack. If `fn` is a generator function, so is the loan: `yield*` it. */
  alloca<T>(sizeBytes: number, fn: (buffer: Address) => T): T;
}

export function taskCalls(
  gate: Gate,
  scheduler: Scheduler,
  table: ProcessTable,
  threads: KernelThreads,
  context: Context,
): TaskCalls {
  function find(call: string, pid: Pid): Process | undefined {
    // A process may end at any time, so only a number that could never be an id is a bug.
    if (!isCount(pid)) gate.syserrArgument(call, "pid", "what create returned", pid);
    return scheduler.processes.get(pid);
  }

  return {
    run(task) {
      scheduler.claim(task);
      gate.enter();
      if (context.inInterrupt) gate.raise("sleep-in-atomic", "run: an interrupt handler cannot wait");
      if (scheduler.current !== scheduler.bootTask) {
        gate.raise("bad-argument", "run is for the script itself; in a process, write yield* before the call");
      }
      if (isGenerator(task)) return scheduler.run(task);
      gate.requireFunction("run", "task, if it is no generator,", task);
      return scheduler.run(toRoutine(task, gate));
    },
    create(body, stackBytes, priority, name) {
      gate.enter();
      return table.create("create", body, stackBytes, priority, name);
    },
    resume(pid) {
      scheduler.enterHandOver();
      const process = find("resume", pid);
      if (process?.state !== "suspended" || process.isKernelThread) return SYSERR;
      scheduler.makeReady(process);
      scheduler.allowSwitchUnderDisable();
      scheduler.preempt();
      return process.priority;
    },
    kill(pid) {
      gate.enter();
      const process = find("kill", pid);
      if (process === undefined || process.isKernelThread) return SYSERR;
      gate.observer?.locks.taskEnded(process.activity, process.label, "was killed");
      let result = OK;
      try {
        scheduler.kill(process);
      } catch (error) {
        result = bugToSyserr(error);
      }
      if (!context.inInterrupt) scheduler.leaveIfKilled();
      else if (process === scheduler.current) gate.cpu.divertReturn(() => scheduler.leaveIfKilled());
      scheduler.preempt();
      return result;
    },
    getpid() {
      gate.enter();
      return scheduler.current.pid;
    },
    join(pid) {
      scheduler.enterHandOver();
      const process = find("join", pid);
      return scheduler.waitingCall("join", process === undefined ? yieldCpu(undefined) : table.waitForExit(process));
    },
    alloca<T>(sizeBytes: number, fn: (buffer: Address) => T): T {
      gate.enter();
      gate.requireCount("alloca", "size", sizeBytes);
      gate.requireFunction("alloca", "fn", fn);
      const process = scheduler.current;
      const stack = threads.stackOf(process);
      const buffer = stack.push(sizeBytes);
      let loan: Wait<unknown> | undefined;
      try {
        const result = refuseAsync(fn(buffer), gate);
        if (!isGenerator(result)) return result;
        loan = scheduler.waitingCall("alloca", holdWhile(result, process, buffer));
        return loan as T;
      } finally {
        if (loan === undefined) stack.popTo(buffer);
      }
    },
  };
}

function* holdWhile(borrower: Wait<unknown>, process: Process, buffer: Address): Wait<unknown> {
  const release = (): void => process.stack.popTo(buffer);
  const result = yield* process.guarding(borrower, release);
  release();
  return result;
}
