import { type Clock, TICKS_PER_MS } from "../../hal/clock.js";
import { isCount } from "../../hal/fault.js";
import type { Address } from "../../hal/units.js";
import type { Context } from "../core/context.js";
import { OK, SYSERR } from "../core/errno.js";
import { bugToSyserr, type Gate, isGenerator } from "../core/gate.js";
import type { KernelThreads } from "./kernel-threads.js";
import type { Pid, Process, Wait } from "./process.js";
import { type ProcessBody, type ProcessTable, refuseAsync, toRoutine } from "./process-table.js";
import type { Scheduler } from "./scheduler.js";
import { WaitQueue } from "./wait-queue.js";

/** Tasks, Xinu's processes, and sleeping. */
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
  /** Lets other ready processes of the same priority or higher run. */
  schedule(): Wait;
  /** Sleeps. Xinu's call: gives `OK`. */
  sleep(seconds: number): Wait<number>;
  /** Sleeps. Xinu's call: gives `OK`. */
  sleepms(ms: number): Wait<number>;
  /** Sleeps. */
  msleep(ms: number): Wait<unknown>;
  /** Sleeps for `minUs` microseconds. */
  usleep_range(minUs: number, maxUs: number): Wait<unknown>;
  /** Lends `fn` a buffer on the current stack. If `fn` is a generator function, so is the loan: `yield*` it. */
  alloca<T>(sizeBytes: number, fn: (buffer: Address) => T): T;
}

export function taskCalls(
  gate: Gate,
  scheduler: Scheduler,
  table: ProcessTable,
  threads: KernelThreads,
  context: Context,
  clock: Clock,
): TaskCalls {
  function find(call: string, pid: Pid): Process | undefined {
    // A process may end at any time, so only a number that could never be an id is a bug.
    if (!isCount(pid)) gate.syserrArgument(call, "pid", "what create returned", pid);
    return scheduler.processes.get(pid);
  }

  function sleep(call: string, ticks: number): Wait<number> {
    return scheduler.waitingCall(call, sleepTicks(scheduler, clock, ticks));
  }

  function xinuSleep(call: string, amount: number, ticksEach: number): Wait<number> {
    scheduler.enterHandOver();
    if (isCount(amount)) return sleep(call, amount * ticksEach);
    return scheduler.waitingCall(
      call,
      atOnce(gate.syserrArgument(call, "the delay", "a whole number, 0 or more", amount)),
    );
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
      scheduler.preempt();
      return process.priority;
    },
    kill(pid) {
      gate.enter();
      const process = find("kill", pid);
      if (process === undefined || process.isKernelThread) return SYSERR;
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
      return scheduler.waitingCall("join", process === undefined ? yieldCpu() : table.waitForExit(process));
    },
    schedule: () => scheduler.waitingCall("schedule", yieldCpu()),
    sleep: (seconds) => xinuSleep("sleep", seconds, 1000 * TICKS_PER_MS),
    sleepms: (ms) => xinuSleep("sleepms", ms, TICKS_PER_MS),
    msleep(ms) {
      scheduler.enterHandOver();
      gate.requireCount("msleep", "ms", ms);
      return sleep("msleep", ms * TICKS_PER_MS);
    },
    usleep_range(minUs, maxUs) {
      scheduler.enterHandOver();
      gate.requireCount("usleep_range", "minUs", minUs);
      gate.requireCount("usleep_range", "maxUs", maxUs);
      return sleep("usleep_range", minUs);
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

function* yieldCpu(): Wait {
  yield;
}

function* holdWhile(borrower: Wait<unknown>, process: Process, buffer: Address): Wait<unknown> {
  const release = (): void => process.stack.popTo(buffer);
  const result = yield* process.guarding(borrower, release);
  release();
  return result;
}

function* atOnce<T>(result: T): Wait<T> {
  return result;
}

function* sleepTicks(scheduler: Scheduler, clock: Clock, ticks: number): Wait<number> {
  const queue = new WaitQueue<number>(scheduler, clock, {
    label: `tick ${clock.now + ticks}, asleep`,
    isIncidental: true,
  });
  return yield* queue.wait({ ticks, expired: () => OK });
}
