// A strict priority scheduler over generators. The highest ready process runs until it waits, yields or
// ends; equals take turns in the order they became ready. Only for a kernel thread is there a time slice.
//
// JavaScript cannot be suspended from outside, so preemption nests: the call that wakes a more urgent process
// runs it there and then. The preempted one is pinned beneath it on the host's stack, and goes on afterwards.
//
//   the script --> run --> process "low" --> complete --> preempt --> process "high"
//                          (pinned)                                   (current)
//
// Four rules keep that nesting from showing:
//
// - A result belongs to its `run`, which keeps it in a record of its own.
// - An error belongs to the script, and no pinned process sees it: see script-errors.ts.
// - Only the script may call `run`, which blocks all that is beneath it. So the script pins a process that woke it as
//   late as it can: at that one's next access or call, other than a hand-over (a wait or a wake-up).
// - Whatever runs nested shares the tick limit of the outermost call.
import type { Machine } from "../../boards/machine.js";
import { formatValue } from "../../hal/format.js";
import type { Context } from "../core/context.js";
import { KernelBug, type ReportKind } from "../core/errors.js";
import { type Gate, isGenerator } from "../core/gate.js";
import { type Line, NO_LINE } from "../core/lock-observer.js";
import type { Resource } from "../core/observer.js";
import { SoftirqMask } from "../core/softirq-mask.js";
import { ContextSwitch } from "./context-switch.js";
import { type Pid, Process, ProcessKilled, type Wait, type WaitReason } from "./process.js";
import { ScriptErrors } from "./script-errors.js";
import type { Stack } from "./stack.js";
import { type Impasse, stuckFinding } from "./stuck.js";

/** That of Xinu's main process. */
export const BOOT_PRIORITY = 20;
/** What a process yields when it goes to sleep. A bare `yield` only gives up its turn. */
const BLOCKED = Symbol("blocked");
/** The MMU's faults. A device's fault is not the doing of the process that happens to be running. */
const ACCESS_FAULTS: readonly ReportKind[] = ["page-fault", "protection-fault", "null-dereference"];

/** How many steps of hand-overs a process may make in a row while the script is due. */
const GRACE_STEPS = 1000;

/** How long a kernel thread waits for a task that keeps the CPU: a tick of a Linux whose HZ is 250. */
const SLICE_TICKS = 4000;

/** The share of the tick limit after which a system call counts as endless, though timers keep the board busy. */
const PATIENCE = 0.25;

/** The waits that Xinu's processes make, which are usual between `disable` and `restore`. */
const XINU_WAITS: readonly string[] = [
  "wait",
  "getbuf",
  "sleep",
  "sleepms",
  "join",
  "schedule",
  "yield",
  "alloca",
  "receive",
  "recvtime",
  "suspend",
];

/** One call of `run`. */
interface Run {
  isDone: boolean;
  result: unknown;
  /** Whether the script goes on from it with a lock held or interrupts masked, so that no other process may run first. */
  endedAtomic: boolean;
}

export class Scheduler {
  readonly processes = new Map<Pid, Process>();
  /** The script itself, and whatever it passes to `run`. */
  readonly bootTask: Process;
  readonly switcher: ContextSwitch;
  /** Holds the CPU while nobody is ready. Nothing preempts it: the loop in `run` picks the next process. */
  private readonly idleTask: Process;
  /** The most urgent first. */
  private readonly ready: Process[] = [];
  /** The preempted processes, outermost first. */
  private readonly pinned: Process[] = [];
  /** The calls of `run` that are under way, outermost first. */
  private readonly runs: Run[] = [];
  private readonly errors: ScriptErrors;
  /** Above 0 while the script, or an error for it, is due as soon as the current process does more than hand over. */
  private graceSteps = 0;
  private isHandingOver = false;
  private isCleaningUp = false;
  private readonly waits = new WeakMap<object, Resource>();
  /** The system calls that are under way, the oldest first. Null until there has been one. */
  private systemCalls: Map<Process, { readonly label: string; readonly since: number }> | null = null;
  private mayPreempt = true;
  private waitCount = 0;

  constructor(
    private readonly gate: Gate,
    private readonly machine: Pick<Machine, "cpu" | "clock" | "mmu" | "interrupts">,
    private readonly context: Context,
    bootStack: Stack,
    readonly tickLimit: number,
  ) {
    this.bootTask = new Process(0, "boot", BOOT_PRIORITY, bootStack);
    this.idleTask = new Process(0, "idle", Number.POSITIVE_INFINITY, bootStack);
    this.bootTask.state = "running";
    this.switcher = new ContextSwitch(machine, context, this.bootTask);
    this.errors = new ScriptErrors(gate.log);
  }

  get current(): Process {
    return this.switcher.current;
  }

  /** Runs `routine` as the boot task, and then every process that is still ready. */
  run<T>(routine: Wait<T>): T {
    const { bootTask } = this;
    const outerRoutine = bootTask.routine;
    const { userMode } = this.machine.mmu;
    const { module } = this.context;
    const outerUndos = bootTask.onExit.length;
    const run: Run = { isDone: false, result: undefined, endedAtomic: false };
    this.runs.push(run);
    bootTask.routine = routine;
    try {
      this.limited(() => this.runUntilDone(run));
    } catch (error) {
      this.errors.hold(error);
      this.deliverError();
    } finally {
      // A deadlock, or another process's bug, leaves the routine in the middle of a wait.
      this.runs.pop();
      this.graceSteps = 0;
      bootTask.state = "running";
      bootTask.routine = outerRoutine;
      this.switcher.load(bootTask);
      this.machine.mmu.setMode(userMode);
      this.context.module = module;
      callEach([() => this.withdraw(bootTask), ...bootTask.onExit.splice(outerUndos)]);
    }
    return run.result as T;
  }

  /** Runs `work` under the tick limit. */
  limited<T>(work: () => T): T {
    return this.machine.clock.limited(this.tickLimit, () => this.passLimit(), work);
  }

  /** Lets every more urgent process run now, unless the CPU may not switch. */
  preempt(): void {
    if (!this.isOutranked()) return;
    this.limited(() => {
      while (this.isOutranked()) this.runNested(this.ready[0]);
    });
    if (this.graceSteps === 0) this.current.mustReschedule = false;
  }

  /** For a call of Xinu's that has made a process ready: if that one is more urgent, `disable` does not hold it back. */
  allowSwitchUnderDisable(): void {
    const { current } = this;
    const isOutranked = this.ready.length > 0 && this.ready[0].priority > current.priority;
    if (isOutranked && this.context.isMaskedByXinuAlone) current.mustReschedule = true;
  }

  /**
   * The ready tasks that a real kernel could switch to now, as at the end of a time slice. An interrupt's thread is
   * urgent but keeps nobody out, since another CPU could run any task beside it.
   */
  get rivals(): Process[] {
    const { current } = this;
    const isOpen = this.mayPreempt && this.context.atomicReason === null && !this.errors.isHolding;
    if (!isOpen || current.state !== "running") return [];
    return this.ready.filter(({ priority }) => current.isRealTime || priority >= current.priority);
  }

  /** Whether another task would run if the current one yielded: one that is ready, or the one that it took over from. */
  get isCpuWanted(): boolean {
    const { priority } = this.current;
    return [...this.ready, ...this.pinned].some((other) => other.state !== "dead" && other.priority >= priority);
  }

  /** Whether any other task would run if the current one slept. */
  get hasOtherWork(): boolean {
    return this.ready.length > 0 || this.pinned.some(({ state }) => state !== "dead");
  }

  /** Gives a turn to the kernel threads that have waited long enough, so that a task may poll for what they do. */
  endTimeSlice(): void {
    if (!this.ready.some(({ isKernelThread }) => isKernelThread)) return;
    this.machine.cpu.trapNextStep();
    const { now } = this.machine.clock;
    const overdue = this.ready.filter(
      ({ isKernelThread, isRealTime, readySince }) =>
        isKernelThread && now - readySince >= (isRealTime ? 1 : SLICE_TICKS),
    );
    for (const thread of overdue) {
      if (this.rivals.includes(thread)) this.preemptFor(thread);
    }
  }

  /** Has one of the `rivals` take over, until it waits, yields or ends. */
  preemptFor(rival: Process): void {
    this.limited(() => this.runNested(rival));
    this.preempt();
  }

  /** Runs kernel code that keeps the CPU. A process that it wakes runs at the next chance after it. */
  withoutPreemption<T>(work: () => T): T {
    const { mayPreempt } = this;
    this.mayPreempt = false;
    try {
      return this.switcher.callInKernelMode(work);
    } finally {
      this.mayPreempt = mayPreempt;
    }
  }

  /** Runs the kernel's own tidying up, which must finish even in a process that has been killed. */
  cleaningUp(work: () => void): void {
    const { isCleaningUp } = this;
    this.isCleaningUp = true;
    try {
      this.withoutPreemption(work);
    } finally {
      this.isCleaningUp = isCleaningUp;
    }
  }

  /** Enters a call that only waits or wakes. */
  enterHandOver(): void {
    this.isHandingOver = true;
    try {
      this.gate.enter();
    } finally {
      this.isHandingOver = false;
    }
  }

  /** Makes a waiting call's generator into one that is reported if nobody runs it. */
  waitingCall<T>(call: string, body: Wait<T>): Wait<T> {
    this.enterHandOver();
    this.checkMayWait(call);
    const resource = { label: call };
    this.gate.observer?.acquired(resource, true);
    const wait = this.begin(resource, this.gate.observer?.locks.lineOfWait(resource) ?? NO_LINE, body);
    if (this.gate.observer !== null) this.waits.set(wait, resource);
    return wait;
  }

  /** Whether a signal is to end this interruptible wait, as an injected fault. Kernel threads ignore signals. */
  injectsSignal(call: string): boolean {
    return !this.current.isKernelThread && this.gate.injectsSignal(call);
  }

  /** Says that a wait is not lost, though something may yet go wrong before it starts. */
  claim(task: object): void {
    const resource = this.waits.get(task);
    if (resource !== undefined) this.gate.observer?.released(resource);
  }

  /** Puts the current process to sleep until `wake`. */
  *block(waitingFor: WaitReason): Wait {
    this.current.state = "waiting";
    this.current.waitingFor = waitingFor;
    this.current.waitNumber = ++this.waitCount;
    yield BLOCKED;
  }

  /** For a wake-up that the running code gives. */
  wake(process: Process): void {
    if (process.state !== "waiting") return;
    this.makeReady(process);
    if (process === this.bootTask && !this.context.inInterrupt) this.startGrace();
  }

  /**
   * Does to a task what Linux's `kthread_stop` does: its interruptible waits end, now and from now on, and a
   * `wait_event` tests its condition again. Any other wait goes on.
   */
  signal(process: Process): void {
    process.isSignalled = true;
    process.rouse?.();
  }

  /** Has the current process get a signal, as from an impatient user, if this call would never end. Returns what ends that. */
  interruptIfEndless(label: string): () => void {
    const process = this.current;
    const { isSignalled } = process;
    this.systemCalls ??= new Map();
    this.systemCalls.set(process, { label, since: this.machine.clock.now });
    return () => {
      this.systemCalls?.delete(process);
      process.isSignalFatal = false;
      if (!process.isKernelThread) process.isSignalled = isSignalled;
    };
  }

  /** For a wake-up that the clock gives. */
  wakeOnTime(process: Process): void {
    if (process.state === "waiting") this.makeReady(process);
  }

  makeReady(process: Process): void {
    process.state = "ready";
    process.readySince = this.machine.clock.now;
    if (process.isKernelThread) this.machine.cpu.trapNextStep();
    const lastNotLower = this.ready.findLastIndex((other) => other.priority >= process.priority);
    this.ready.splice(lastNotLower + 1, 0, process);
  }

  /** Takes the current process off the CPU until `makeReady`. */
  *suspendCurrent(): Wait {
    this.current.state = "suspended";
    yield BLOCKED;
  }

  suspendReady(process: Process): void {
    this.ready.splice(this.ready.indexOf(process), 1);
    process.state = "suspended";
  }

  /** As in Xinu, this switches to no other process by itself. */
  setPriority(process: Process, priority: number): void {
    process.priority = priority;
    if (process.state !== "ready") return;
    this.suspendReady(process);
    this.makeReady(process);
  }

  kill(process: Process): void {
    if (process.state === "dead") return;
    process.state = "dead";
    this.processes.delete(process.pid);
    callEach([() => this.withdraw(process), ...process.onExit.splice(0)]);
  }

  /** Unwinds the running process if it has been killed. Each call from its `catch` or `finally` does so again. */
  leaveIfKilled(): void {
    if (this.current.state !== "dead") return;
    this.machine.cpu.trapNextStep();
    throw new ProcessKilled(`${this.current.label} was killed`);
  }

  /** Makes sure that the script gets an error which is about to pass through a process that could catch it. */
  keepForScript(error: unknown): void {
    if (this.isInProcess && !(error instanceof ProcessKilled)) this.holdError(error);
  }

  /** The CPU calls this before a step, if it has been asked to with `trapNextStep`. */
  onStep(): void {
    this.endTimeSlice();
    const isDue = this.graceSteps > 0 || this.errors.isHolding;
    if (!isDue && this.current.state !== "dead") return;
    this.machine.cpu.trapNextStep();
    if (this.context.inInterrupt || this.isCleaningUp || !this.isInProcess) return;
    this.leaveIfKilled();
    // Inside a locked region the script could not run anyway, and the unlock that ends it counts as a hand-over.
    if (!this.maySwitch && !this.errors.isHolding) return;
    this.graceSteps = this.isHandingOver ? Math.max(this.graceSteps - 1, 0) : 0;
    if (this.graceSteps > 0) return;
    this.isHandingOver = false;
    this.preempt();
    if (this.errors.isHolding) this.stopForError();
  }

  /** Whatever the current process did next would build on a run that has failed, and it cannot be suspended. */
  private stopForError(): void {
    this.gate.log.print(`Killed ${this.current.label}: another task has failed`);
    this.kill(this.current);
    this.leaveIfKilled();
  }

  private get isInProcess(): boolean {
    return this.current !== this.bootTask && this.current !== this.idleTask;
  }

  private runUntilDone(run: Run): void {
    this.makeReady(this.bootTask);
    const isOutermost = this.runs.length === 1;
    while (
      !run.isDone ||
      (isOutermost && this.ready.length > 0 && !run.endedAtomic && this.context.locks.length === 0)
    ) {
      if (this.ready.length > 0) this.giveTurn(this.ready[0]);
      else this.idle();
      this.deliverError();
    }
  }

  private isOutranked(): boolean {
    const next: Process | undefined = this.ready[0];
    if (next === undefined || next.priority <= this.current.priority) return false;
    if (next === this.bootTask && this.graceSteps > 0) return false;
    return this.mayPreempt && this.maySwitch && !this.errors.isHolding;
  }

  private get maySwitch(): boolean {
    return this.context.atomicReason === null || (this.current.mustReschedule && this.context.isMaskedByXinuAlone);
  }

  private checkMayWait(call: string): void {
    if (this.context.isMaskedByXinuAlone && XINU_WAITS.includes(call)) return;
    this.gate.observer?.locks.mightSleep(call);
  }

  /** Gives `next` a turn on top of the current process. */
  private runNested(next: Process): void {
    const preempted = this.current;
    this.pinned.push(preempted);
    try {
      this.giveTurn(next);
    } finally {
      this.pinned.pop();
      this.switcher.load(preempted);
    }
    if (preempted === this.bootTask) this.deliverError();
    this.leaveIfKilled();
  }

  /** Runs a ready process until it waits, yields or ends. What it throws is held for the script. */
  private giveTurn(process: Process): void {
    this.switcher.switchTo(process);
    this.ready.splice(this.ready.indexOf(process), 1);
    process.state = "running";
    if (process === this.bootTask) this.graceSteps = 0;
    process.mustReschedule = false;
    const locksBefore = this.context.locks.length;
    try {
      this.resume(process);
    } catch (error) {
      if (process === this.bootTask) this.holdError(error);
      // Left on the CPU's list, its locks would make every later sleep look like a bug.
      else this.endBy(error, process, this.context.locks.splice(locksBefore).length > 0);
    }
  }

  private resume(process: Process): void {
    const routine = process.routine as Wait<unknown>;
    const { done, value } = routine.next();
    this.leaveIfKilled();
    process.stack.checkMarkers();
    if (done) this.finish(process, routine, value);
    else if (value === undefined) {
      this.checkMayWait("yield");
      // Tasks that do nothing but yield must still let time pass.
      if (this.machine.cpu.isOverdue) this.machine.cpu.step();
      this.makeReady(process);
    } else if (value !== BLOCKED) {
      if (isGenerator(value)) this.gate.observer?.ended("task", routine);
      const kind = isGenerator(value) ? "lost-wait" : "bad-argument";
      this.blame(process, kind, `yielded ${formatValue(value)}: a wait needs yield*, with the star`);
    }
  }

  private finish(process: Process, routine: Wait<unknown>, result: unknown): void {
    this.gate.observer?.ended("task", routine);
    if (process === this.bootTask) {
      const endedAtomic = this.context.atomicReason !== null;
      Object.assign(this.runs[this.runs.length - 1], { isDone: true, result, endedAtomic });
      return;
    }
    const { imbalance } = this.context;
    if (imbalance !== null && this.gate.observer !== null) {
      const { label } = process;
      const summary = `${label} ended ${imbalance}`;
      this.gate.reports.throw({ kind: "irq-imbalance", summary, subject: label, sites: { at: [] } });
    }
    this.gate.observer?.locks.taskEnded(process.activity, process.label, "ended");
    this.kill(process);
  }

  /** Ends a process that threw. The script gets the error, unless it concerns that process alone. */
  private endBy(error: unknown, process: Process, heldLock: boolean): void {
    const { gate } = this;
    const { label } = process;
    const isUserFault =
      error instanceof KernelBug && error === this.context.userFault && ACCESS_FAULTS.includes(error.kind);
    if (error instanceof ProcessKilled && process.state === "dead") {
      if (heldLock && gate.observer !== null && !this.errors.isHolding) {
        gate.reports.add({
          kind: "irq-imbalance",
          summary: `${label} was killed with a spinlock held`,
          subject: label,
        });
      }
    } else if (process.space !== null && (isUserFault || error instanceof ProcessKilled)) {
      gate.log.print(`Killed ${label}: ${error instanceof KernelBug ? error.kind : error.message}`);
    } else this.holdError(error);

    try {
      this.kill(process);
      // No process is switched to while timers are disabled, so it was this one that disabled them.
      while (this.context.softirqsDisabled > 0) new SoftirqMask(this.context, this.machine).enable();
    } catch (cleanupError) {
      this.holdError(cleanupError);
    }
  }

  private holdError(error: unknown): void {
    if (!this.errors.isHolding) this.startGrace();
    this.errors.hold(error);
  }

  /** Only for code that the script called, with no process in between. */
  private deliverError(): void {
    if (!this.errors.isHolding) return;
    this.graceSteps = 0;
    throw this.errors.take();
  }

  private startGrace(): void {
    this.graceSteps = GRACE_STEPS;
    this.machine.cpu.trapNextStep();
  }

  private *begin<T>(resource: Resource, line: Line, body: Wait<T>): Wait<T> {
    this.current.waitLine = line;
    this.gate.observer?.released(resource);
    this.enterHandOver();
    this.checkMayWait(resource.label);
    this.machine.cpu.delay(0);
    return yield* body;
  }

  private withdraw(process: Process): void {
    const index = this.ready.indexOf(process);
    if (index !== -1) this.ready.splice(index, 1);
    const abandon = process.abandonWait;
    process.abandonWait = null;
    abandon?.();
  }

  private idle(): void {
    this.switcher.switchTo(this.idleTask);
    // An interrupt may have been latched while the last process had them masked.
    this.machine.cpu.delay(0);
    if (this.ready.length > 0 || this.interruptOne(this.tickLimit * PATIENCE)) return;
    if (this.machine.cpu.idle() || this.interruptOne(0)) return;
    throw this.stuck({
      summary: "every task is waiting, and nothing is due",
      cure: "Make sure that each wait has a waker on every path, and that tasks take what they share in one order.",
      isOutOfTime: false,
    });
  }

  /** Signals the oldest system call that has lasted so long, and whose wait allows it. Returns whether there is one. */
  private interruptOne(afterTicks: number): boolean {
    if (this.systemCalls === null) return false;
    for (const [process, { label, since }] of this.systemCalls) {
      if (process.state !== "waiting" || process.isSignalFatal || process.isKernelThread) continue;
      if (this.machine.clock.now - since < afterTicks) continue;
      const awaited = process.waitingFor.label;
      const { isSignalled } = process;
      process.isSignalFatal = true;
      this.signal(process);
      if (this.ready.includes(process)) {
        this.gate.log.print(`kmemu: a signal interrupts the ${label}, which waits in vain for ${awaited}`);
        return true;
      }
      process.isSignalled = isSignalled;
      process.isSignalFatal = false;
    }
    return false;
  }

  /** The run ends even if a task catches what this throws. `remark` ends the report's summary. */
  passLimit(remark = ""): never {
    const bug = this.stuck({
      summary: `the run has passed its limit of ${this.tickLimit} ticks (the boot option tickLimit)${remark}`,
      cure: "Give the loop or the wait a way to end, such as a timeout; or raise tickLimit if the run is meant to be this long.",
      isOutOfTime: true,
    });
    if (this.runs.length > 0 || this.isInProcess) this.holdError(bug);
    throw bug;
  }

  private stuck(why: Omit<Impasse, "isRunning">): KernelBug {
    const beneathRun = this.current === this.idleTask ? this.pinned : [];
    const isRunning = this.current !== this.idleTask || this.context.inInterrupt;
    const finding = stuckFinding({ ...why, isRunning }, [this.bootTask, ...this.processes.values()], beneathRun);
    return this.gate.reports.bug(finding);
  }

  private blame({ label }: Process, kind: ReportKind, deed: string): never {
    return this.gate.reports.throw({ kind, summary: `${label} ${deed}`, subject: label });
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
