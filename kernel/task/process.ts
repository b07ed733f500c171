import type { MmuRegisters } from "../../hal/mmu.js";
import type { Stack } from "./stack.js";

/** Code that can sleep. Run it with `yield*` in a task, or with `k.run` from a plain script. */
export type Wait<T = void> = Generator<unknown, T, unknown>;

export type Pid = number;
export type ProcessState = "suspended" | "ready" | "running" | "waiting" | "dead";

/** What makes a process a user process. */
export interface UserSpace {
  /** What the context switch loads. */
  readonly registers: MmuRegisters;
}

/** What a process waits for. */
export interface WaitReason {
  /** Completes "process 1 (server) waits for ...". */
  readonly label: string;
  /** True for a sleep or a `join`, which do not tell one deadlock from another. */
  readonly isIncidental?: boolean;
  /** True for a kernel thread that has nothing to do. A deadlock report leaves it out. */
  readonly isIdle?: boolean;
}

export class Process {
  state: ProcessState = "suspended";
  routine: Wait<unknown> | null = null;
  /** For the deadlock report. */
  waitingFor: WaitReason = { label: "" };
  /** Undoes the wait that the process is in, if it dies before it has taken the result. */
  abandonWait: (() => void) | null = null;
  /** Gives back what the process owns. */
  readonly onExit: (() => void)[] = [];
  space: UserSpace | null = null;
  // Saved while it is off the CPU.
  masked = false;
  userMode = false;
  module: object | null = null;

  constructor(
    readonly pid: Pid,
    readonly name: string,
    readonly priority: number,
    public stack: Stack,
    readonly isKernelThread = false,
  ) {}

  get label(): string {
    if (this.isKernelThread) return `kernel thread "${this.name}"`;
    return this.pid === 0 ? "the boot task" : `process ${this.pid} (${this.name})`;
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

/** Ends a process for a cause that is no bug in the kernel or the script. */
export class ProcessKilled extends Error {
  override name = "ProcessKilled";
}

/** Ends a user process whose page can get no frame. */
export class OutOfFrames extends ProcessKilled {}
