import type { Clock } from "../../hal/clock.js";
import { isCount } from "../../hal/fault.js";
import type { Memory } from "../../hal/memory.js";
import { NULL, roundUp } from "../../hal/units.js";
import type { Context } from "../core/context.js";
import { SYSERR } from "../core/errno.js";
import { bugToSyserr, type Gate, isGenerator } from "../core/gate.js";
import { BLOCK_UNIT } from "../xinu/block-unit.js";
import type { Memlist } from "../xinu/memlist.js";
import { type Pid, Process, type UserSpace, type Wait } from "./process.js";
import type { Scheduler } from "./scheduler.js";
import { Stack } from "./stack.js";
import { WaitQueue } from "./wait-queue.js";

/** A generator function, or a plain function if it never waits. */
export type ProcessBody = () => unknown;

const NPROC = 100;
const MIN_STACK_BYTES = 400;

/** Makes processes, each with a stack from the top of Xinu's heap. */
export class ProcessTable {
  private lastPid = 0;
  /** How many of its processes are alive. */
  private count = 0;
  private readonly joiners = new Map<Process, WaitQueue<true>>();

  constructor(
    private readonly gate: Gate,
    private readonly scheduler: Scheduler,
    private readonly memlist: Memlist,
    private readonly ram: Memory,
    private readonly clock: Clock,
    private readonly context: Context,
  ) {}

  /** Follows Xinu's rules: returns a suspended process's id, or SYSERR. */
  create(call: string, body: ProcessBody, stackBytes: number, priority: number, name: string, space?: UserSpace): Pid {
    const { gate, scheduler, memlist } = this;
    if (typeof body !== "function") return gate.syserrArgument(call, "body", "a function", body);
    if (!isCount(stackBytes)) return gate.syserrArgument(call, "stackBytes", "a whole number, 0 or more", stackBytes);
    if (!isCount(priority) || priority === 0) return gate.syserrArgument(call, "priority", "1 or more", priority);
    if (typeof name !== "string") return gate.syserrArgument(call, "name", "a string", name);
    if (this.count === NPROC - 1 || gate.injectsFault(call)) return SYSERR;

    const length = roundUp(Math.max(stackBytes, MIN_STACK_BYTES), BLOCK_UNIT);
    let start = NULL;
    try {
      start = memlist.takeHigh(length);
    } catch (error) {
      return bugToSyserr(error);
    }
    if (start === NULL) return SYSERR;
    const pid = this.takePid();
    this.count++;
    const label = `process ${pid} (${name})`;
    const stack = new Stack({ start, end: start + length }, label, this.ram, gate.observer, gate.reports);
    const process = new Process(pid, name, priority, stack);
    process.routine = toRoutine(body, gate);
    process.space = space ?? null;
    process.module = this.context.module;
    process.userMode = space !== undefined;
    gate.observer?.allocated("stack", start, length, "unwritten", { label });
    process.onExit.push(() => {
      this.count--;
      stack.popTo(start + length);
      gate.observer?.freed(start);
      memlist.give(start, length);
    });
    scheduler.processes.set(pid, process);
    return pid;
  }

  takePid(): Pid {
    return ++this.lastPid;
  }

  *waitForExit(process: Process): Wait {
    if (process.state === "dead") return;
    yield* (this.joiners.get(process) ?? this.addJoiners(process)).wait();
  }

  private addJoiners(process: Process): WaitQueue<true> {
    const queue = new WaitQueue<true>(this.scheduler, this.clock, {
      label: `${process.label} to end`,
      isIncidental: true,
    });
    this.joiners.set(process, queue);
    process.onExit.push(() => {
      this.joiners.delete(process);
      queue.wakeAll(true);
    });
    return queue;
  }
}

/** Calls `body`, and goes on to run the generator that it returns, if it does. */
export function* toRoutine<T>(body: () => T | Wait<T>, gate: Gate): Wait<T> {
  const result = refuseAsync(body(), gate);
  return isGenerator(result) ? ((yield* result) as T) : (result as T);
}

function isAsyncGenerator(value: object): boolean {
  return Symbol.toStringTag in value && value[Symbol.toStringTag] === "AsyncGenerator";
}

export function refuseAsync<T>(result: T, gate: Gate): T {
  // Its next use of the kernel is likely to fail too, which must not end the whole program.
  if (result instanceof Promise) result.catch(() => {});
  else if (typeof result !== "object" || result === null || !isAsyncGenerator(result)) return result;
  return gate.raise("bad-argument", "kernel code cannot be async: write function* and yield* for async and await");
}
