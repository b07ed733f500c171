// Linux's way to sleep, in two steps, which only machine code has:
//
//   set_current_state(TASK_INTERRUPTIBLE);   from here on, a wake-up sets the state back to running
//   if (!condition) schedule();              and this sleeps only if none has
//
// So a wake-up that comes between the test and the sleep is not lost.
import type { Clock } from "../../hal/clock.js";
import type { Process, Wait, WaitReason } from "./process.js";
import type { Scheduler } from "./scheduler.js";

export const TASK_RUNNING = 0;
export const TASK_INTERRUPTIBLE = 1;
export const TASK_UNINTERRUPTIBLE = 2;
export const TASK_NORMAL = TASK_INTERRUPTIBLE | TASK_UNINTERRUPTIBLE;
/** With `TASK_UNINTERRUPTIBLE`, it makes a sleep that only a fatal signal ends. */
const TASK_WAKEKILL = 0x100;

/** Whether the process has a signal that keeps it from sleeping in this state. */
export function isSignalledIn(state: number, process: Process): boolean {
  return (state & TASK_WAKEKILL) !== 0 ? process.isSignalFatal : state === TASK_INTERRUPTIBLE && process.isSignalled;
}

/** One task's state. */
export class Sleeper {
  private wanted = TASK_RUNNING;
  /** Any other sleep leaves a task running, so the state lasts only while this is the task's latest wait. */
  private waitNumber = 0;
  private isAsleep = false;

  constructor(
    readonly process: Process,
    private readonly scheduler: Scheduler,
    private readonly clock: Clock,
  ) {}

  get state(): number {
    return this.isAsleep || this.process.waitNumber === this.waitNumber ? this.wanted : TASK_RUNNING;
  }

  setState(state: number): void {
    this.wanted = state;
    this.waitNumber = this.process.waitNumber;
    // A thread that is told to stop is woken from any sleep.
    const rouse = (): void => {
      if (this.process.isKernelThread || isSignalledIn(state, this.process)) this.wake(TASK_NORMAL);
    };
    this.process.rouse = state === TASK_RUNNING ? null : rouse;
  }

  /** Returns whether it was in one of these states, and so has been woken. */
  wake(states: number): boolean {
    if ((this.state & states) === 0) return false;
    this.wanted = TASK_RUNNING;
    if (this.isAsleep) this.scheduler.wake(this.process);
    return true;
  }

  /** Sleeps until a wake-up, or for `ticks` if they are finite. A task that is running only gives up its turn. */
  *schedule(reason: WaitReason, ticks: number): Wait {
    const { process, scheduler, clock } = this;
    if (this.state === TASK_RUNNING || isSignalledIn(this.state, process)) {
      this.setState(TASK_RUNNING);
      yield;
      return;
    }
    const timeOut = (): void => {
      this.wanted = TASK_RUNNING;
      scheduler.wakeOnTime(process);
    };
    const alarm = Number.isFinite(ticks) ? clock.after(ticks, timeOut, "sleep") : undefined;
    const leave = (): void => {
      if (alarm !== undefined) clock.cancel(alarm);
      this.isAsleep = false;
      this.setState(TASK_RUNNING);
      process.abandonWait = null;
    };
    process.abandonWait = leave;
    this.isAsleep = true;
    yield* scheduler.block(reason);
    leave();
  }
}
