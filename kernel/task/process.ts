import type { MmuRegisters } from "../../hal/mmu.js";
import type { Address, PhysicalAddress } from "../../hal/units.js";
import { Activity } from "../core/activity.js";
import { type Line, NO_LINE } from "../core/lock-observer.js";
import type { Stack } from "./stack.js";

/** Code that can sleep. Run it with `yield*` in a task, or with `k.run` from a plain script. */
export type Wait<T = void> = Generator<unknown, T, unknown>;

export type Pid = number;
export type ProcessState = "suspended" | "ready" | "running" | "waiting" | "dead";

/** That of an interrupt's thread: above all that fit in the 16 signed bits which Xinu has for a priority. */
export const REAL_TIME_PRIORITY = 2 ** 15;

/** What makes a process a user process. */
export interface UserSpace {
  /** What the context switch loads. */
  readonly registers: MmuRegisters;
  /** Whether a driver or another process has the memory at `address` too. */
  isShared?(address: Address): boolean;
  /** The device register that is mapped at `address` and open to this access, or NULL. */
  registerAt?(address: Address, isWrite: boolean): PhysicalAddress;
}

export interface Signal {
  readonly number: number;
  /** Linux's `si_code` and `si_int`. */
  readonly code: number;
  readonly value: number;
}

/** Where the signals of a process go that can handle them. */
export interface SignalInbox {
  /** Returns whether the signal is to interrupt a system call. */
  receive(signal: Signal): boolean;
}

/** What a process waits for. */
export interface WaitReason {
  /** Completes "process 1 (server) waits for ...". */
  readonly label: string;
  /** True for a sleep or a `join`, which do not tell one deadlock from another. */
  readonly isIncidental?: boolean;
  /** True for a kernel thread that has nothing to do. A deadlock report leaves it out. */
  readonly isIdle?: boolean;
  /** More for a deadlock report to say after the label, as things then stand. */
  readonly note?: () => string | null;
  /** A line that is known to have made this wait go on, and what to do about it. */
  readonly cause?: { readonly line: Line; readonly cure: string };
}

export class Process {
  state: ProcessState = "suspended";
  routine: Wait<unknown> | null = null;
  /** For the deadlock report. */
  waitingFor: WaitReason = { label: "" };
  /** The line that made its latest wait. */
  waitLine: Line = NO_LINE;
  /** Orders the processes by when they last went to sleep. */
  waitNumber = 0;
  /** How often it has left the CPU to wait, and how often while it could have gone on. */
  readonly switches = { voluntary: 0, involuntary: 0 };
  /** The tick at which it last became ready. */
  readySince = 0;
  /** Whether its interruptible waits are to end, from now on: see `Scheduler.signal`. */
  isSignalled = false;
  /** Whether that signal is one that kills, and so ends a killable wait too. */
  isSignalFatal = false;
  /** Has the wait that it is in look again at whether to end. Null in a wait that nothing but its own event ends. */
  rouse: (() => void) | null = null;
  /** Whether a call of Xinu's has made a more urgent process ready, which `disable` does not keep from running. */
  mustReschedule = false;
  /** Undoes the wait that the process is in, if it dies before it has taken the result. */
  abandonWait: (() => void) | null = null;
  /** Gives back what the process owns. */
  readonly onExit: (() => void)[] = [];
  space: UserSpace | null = null;
  inbox: SignalInbox | null = null;
  // Saved while it is off the CPU.
  readonly activity = new Activity();
  masked = false;
  userMode = false;
  module: object | null = null;

  constructor(
    readonly pid: Pid,
    readonly name: string,
    public priority: number,
    public stack: Stack,
    readonly isKernelThread = false,
  ) {}

  get label(): string {
    if (this.isKernelThread) return `kernel thread "${this.name}"`;
    return this.pid === 0 ? "the boot task" : `process ${this.pid} (${this.name})`;
  }

  /** Whether it is an interrupt's thread. */
  get isRealTime(): boolean {
    return this.isKernelThread && this.priority === REAL_TIME_PRIORITY;
  }

  /** Runs `routine`, and calls `undo` if it throws or the process is stopped in the middle of it. */
  *guarding<T>(routine: Wait<T>, undo: () => void): Wait<T> {
    const { onExit } = this;
    onExit.push(undo);
    try {
      return yield* routine;
    } catch (error) {
      if (onExit.includes(undo)) undo();
      throw error;
    } finally {
      if (onExit.includes(undo)) onExit.splice(onExit.indexOf(undo), 1);
    }
  }
}

/** A wait that is over as soon as it begins. */
export function* atOnce<T>(result: T): Wait<T> {
  return result;
}

export function* withoutResult(wait: Wait<unknown>): Wait {
  yield* wait;
}

/** Ends a process for a cause that is no bug in the kernel or the script. */
export class ProcessKilled extends Error {
  override name = "ProcessKilled";
}

/** Ends a user process whose page can get no frame. */
export class OutOfFrames extends ProcessKilled {}
