// A strict priority scheduler over generators. The highest ready process runs until it waits, yields or
// ends; equals take turns in the order they became ready.
//
// A generator cannot be suspended from outside, so preemption nests instead: the call that wakes a more
// urgent process runs it there and then, and returns when that process waits or ends.
import type { Machine } from "../../boards/machine.js";
import { formatValue } from "../../hal/format.js";
import { NO_USER_SPACE } from "../../hal/mmu.js";
import type { Context } from "../core/context.js";
import { KernelBug, type ReportKind } from "../core/errors.js";
import { type Gate, isGenerator } from "../core/gate.js";
import type { Resource } from "../core/observer.js";
import { type Pid, Process, ProcessKilled, type Wait } from "./process.js";
import type { Stack } from "./stack.js";

/** That of Xinu's main process. */
const BOOT_PRIORITY = 20;
/** So that tasks which only wake each other still use up time, and meet the tick limit. */
const SWITCH_STEPS = 100;
const BLOCKED = Symbol("blocked");
/** The MMU's faults. A device's fault is not the doing of the process that happens to be running. */
const ACCESS_FAULTS: readonly ReportKind[] = ["page-fault", "protection-fault", "null-dereference"];

export class Scheduler {
  readonly processes = new Map<Pid, Process>();
  /** The script itself, and whatever it passes to `run`. */
  readonly bootTask: Process;
  current: Process;
  /** Holds the CPU while nobody is ready. Nothing preempts it: the loop in `run` picks the next process. */
  private readonly idleTask: Process;
  private readonly ready: Process[] = [];
  private readonly waits = new WeakMap<object, Resource>();
  private mayPreempt = true;
  private bootResult: { value: unknown } | null = null;

  constructor(
    private readonly gate: Gate,
    private readonly machine: Pick<Machine, "cpu" | "clock" | "mmu">,
    private readonly context: Context,
    bootStack: Stack,
    private readonly tickLimit: number,
  ) {
    this.bootTask = new Process(0, "boot", BOOT_PRIORITY, bootStack);
    this.idleTask = new Process(0, "idle", Number.POSITIVE_INFINITY, bootStack);
    this.bootTask.state = "running";
    this.current = this.bootTask;
  }

  /** Runs `routine` as the boot task, and then every process that is still ready. */
  run<T>(routine: Wait<T>): T {
    const { bootTask } = this;
    const outer = bootTask.routine;
    const { masked } = this.machine.cpu;
    const { userMode } = this.machine.mmu;
    const { module } = this.context;
    const outerUndos = bootTask.onExit.length;
    try {
      return this.limited(() => {
        bootTask.routine = routine;
        bootTask.masked = masked;
        this.makeReady(bootTask);
        while (this.bootResult === null) {
          if (!this.runNext()) this.idle();
        }
        const { value } = this.bootResult;
        this.bootResult = null;
        while (outer === null && this.context.atomicReason === null && this.runNext());
        return value as T;
      });
    } finally {
      // A deadlock, or another process's bug, leaves the routine in the middle of a wait.
      bootTask.state = "running";
      bootTask.routine = outer;
      this.load(bootTask);
      this.machine.mmu.setMode(userMode);
      this.context.module = module;
      callEach([() => this.withdraw(bootTask), ...bootTask.onExit.splice(outerUndos)]);
    }
  }

  /** Runs `work` under the tick limit. */
  limited<T>(work: () => T): T {
    return this.machine.clock.limited(
      this.tickLimit,
      () => this.deadlock(`the run has passed its limit of ${this.tickLimit} ticks (the boot option tickLimit)`),
      work,
    );
  }

  /** Makes a waiting call's generator into one that is reported if nobody runs it. */
  waitingCall<T>(call: string, body: Wait<T>): Wait<T> {
    this.gate.enterSleeping(call);
    const resource = { label: call };
    const wait = this.begin(resource, body);
    this.gate.observer?.acquired(resource, true);
    if (this.gate.observer !== null) this.waits.set(wait, resource);
    return wait;
  }

  /** Says that a wait is not lost, though something may yet go wrong before it starts. */
  claim(task: object): void {
    const resource = this.waits.get(task);
    if (resource !== undefined) this.gate.observer?.released(resource);
  }

  /** Calls kernel code, whatever mode the caller is in. */
  callInKernelMode<T>(work: () => T): T {
    return this.machine.mmu.inMode(false, work);
  }

  /** As `callInKernelMode`, for code that may wait. */
  *waitInKernelMode<T>(routine: Wait<T>): Wait<T> {
    const { mmu } = this.machine;
    const { userMode } = mmu;
    mmu.setMode(false);
    try {
      return yield* routine;
    } finally {
      mmu.setMode(userMode);
    }
  }

  /** Puts the current process to sleep until `wake`. */
  *block(waitingFor: string): Wait {
    this.current.state = "waiting";
    this.current.waitingFor = waitingFor;
    yield BLOCKED;
  }

  wake(process: Process): void {
    if (process.state === "waiting") this.makeReady(process);
  }

  makeReady(process: Process): void {
    process.state = "ready";
    this.ready.splice(this.ready.findLastIndex((other) => other.priority >= process.priority) + 1, 0, process);
  }

  /** Lets every more urgent process run now, unless the CPU may not switch. */
  preempt(): void {
    if (!this.mayPreempt) return;
    const preempted = this.current;
    while (this.ready.length > 0 && this.ready[0].priority > preempted.priority && this.context.atomicReason === null) {
      try {
        this.limited(() => this.runNext());
      } finally {
        this.load(preempted);
      }
      this.leaveIfKilled();
    }
  }

  /** Runs kernel code that keeps the CPU. A process that it wakes runs at the next chance after it. */
  withoutPreemption<T>(work: () => T): T {
    const { mayPreempt } = this;
    this.mayPreempt = false;
    try {
      return this.callInKernelMode(work);
    } finally {
      this.mayPreempt = mayPreempt;
    }
  }

  kill(process: Process): void {
    if (process.state === "dead") return;
    process.state = "dead";
    this.processes.delete(process.pid);
    callEach([() => this.withdraw(process), ...process.onExit.splice(0)]);
  }

  /** Makes the MMU translate for the current process's address space. */
  loadRegisters(): void {
    const { mmu } = this.machine;
    const registers = this.current.space?.registers ?? NO_USER_SPACE;
    if (registers !== mmu.registers) mmu.inMode(false, () => mmu.load(registers));
  }

  /** Unwinds the running process if it has been killed. */
  leaveIfKilled(): void {
    if (this.current.state === "dead") throw new ProcessKilled(`${this.current.label} was killed`);
  }

  private *begin<T>(resource: Resource, body: Wait<T>): Wait<T> {
    this.gate.observer?.released(resource);
    this.gate.enterSleeping(resource.label);
    this.machine.cpu.delay(0);
    // A killed process can get here from a `catch` or a `finally`, and a wait would bring it back to life.
    this.leaveIfKilled();
    return yield* body;
  }

  private withdraw(process: Process): void {
    const index = this.ready.indexOf(process);
    if (index !== -1) this.ready.splice(index, 1);
    const abandon = process.abandonWait;
    process.abandonWait = null;
    abandon?.();
  }

  private runNext(): boolean {
    const process = this.ready[0];
    if (process === undefined) return false;
    this.switchTo(process);
    this.ready.shift();
    process.state = "running";
    const locksBefore = this.context.locks.length;
    try {
      this.resume(process);
    } catch (error) {
      if (process === this.bootTask) throw error;
      // Left on the CPU's list, its locks would make every later sleep look like a bug.
      this.endBy(error, process, this.context.locks.splice(locksBefore).length > 0);
    }
    return true;
  }

  /** Ends a process that threw, and passes the error on unless it concerns that process alone. */
  private endBy(error: unknown, process: Process, heldLock: boolean): void {
    const { gate } = this;
    const wasKilled = process.state === "dead";
    this.kill(process);
    if (error instanceof ProcessKilled && wasKilled) {
      if (heldLock) gate.syserr("irq-imbalance", `${process.label} was killed with a spinlock held`);
      return;
    }
    const isUserFault =
      error instanceof KernelBug && error === this.context.userFault && ACCESS_FAULTS.includes(error.kind);
    if (process.space === null || !(isUserFault || error instanceof ProcessKilled)) throw error;
    gate.log.print(`Killed ${process.label}: ${error instanceof KernelBug ? error.kind : error.message}`);
  }

  private resume(process: Process): void {
    const routine = process.routine as Wait<unknown>;
    const { done, value } = routine.next();
    this.leaveIfKilled();
    process.stack.checkMarkers();
    if (done) this.finish(process, routine, value);
    else if (value === undefined) {
      this.gate.observer?.mightSleep("yield");
      this.makeReady(process);
    } else if (value !== BLOCKED) {
      if (isGenerator(value)) this.gate.observer?.ended("task", routine);
      const kind = isGenerator(value) ? "lost-wait" : "bad-argument";
      this.gate.raise(kind, `${process.label} yielded ${formatValue(value)}: a wait needs yield*, with the star`);
    }
  }

  private finish(process: Process, routine: Wait<unknown>, value: unknown): void {
    this.gate.observer?.ended("task", routine);
    if (process === this.bootTask) {
      this.bootResult = { value };
      return;
    }
    const { imbalance } = this.context;
    if (imbalance !== null && this.gate.observer !== null)
      this.gate.raise("irq-imbalance", `${process.label} ended ${imbalance}`);
    this.kill(process);
  }

  private idle(): void {
    this.switchTo(this.idleTask);
    // An interrupt may have been latched while the last process had them masked.
    this.machine.cpu.delay(0);
    if (this.ready.length === 0 && !this.machine.cpu.idle()) this.deadlock("every task is waiting, and nothing is due");
  }

  private switchTo(next: Process): void {
    if (this.current.state !== "dead") this.current.stack.checkMarkers();
    this.machine.cpu.spend(SWITCH_STEPS);
    this.load(next);
  }

  /** The context switch proper: saves the CPU's state, and loads that of `next`. */
  private load(next: Process): void {
    const { context, current } = this;
    const { cpu, mmu } = this.machine;
    context.task = next.routine;
    if (next === current) return;
    current.masked = cpu.masked;
    current.userMode = mmu.userMode;
    current.module = context.module;
    this.current = next;
    cpu.masked = next.masked;
    cpu.attend();
    context.module = next.module;
    context.process = next.pid === 0 ? null : next.label;
    mmu.setMode(next.userMode);
    this.loadRegisters();
  }

  private deadlock(summary: string): never {
    const details = [this.bootTask, ...this.processes.values()].map(
      ({ label, state, waitingFor }) => `${label} ${state === "waiting" ? `waits for ${waitingFor}` : `is ${state}`}`,
    );
    return this.gate.reports.throw({ kind: "deadlock", summary, details });
  }
}

/** Calls them all even if one throws, and then throws the first error. */
function callEach(steps: readonly (() => void)[]): void {
  const errors: unknown[] = [];
  for (const step of steps) {
    try {
      step();
    } catch (error) {
      errors.push(error);
    }
  }
  if (errors.length > 0) throw errors[0];
}
