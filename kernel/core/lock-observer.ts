import type { Activity } from "./activity.js";
import type { Gfp } from "./gfp.js";

/** Code that the kernel calls, and whose end another task can wait for: a work item, a queue, a timer, a handler. */
export interface Callback {
  /** Names it in a report, as in `work "reset"`. The object itself is its identity, so it must stay the same. */
  readonly label: string;
}

/** A mutex, as the checker knows it. */
export interface NamedLock {
  readonly label: string;
  /** For a cure, if it is not `mutex_unlock`. */
  readonly unlockCall?: string;
}

/** A place in the user's code. Calling it gives the frames, which are worked out only then; none without `stacks`. */
export type Line = () => readonly string[];

export const NO_LINE: Line = () => [];

/** What diagnostics learn about locks, and about what a context allows. A spinlock is named by its id. */
export interface LockObserver {
  /** The user's line that is running. */
  here(): Line;
  /** The line that made a wait which has not yet begun. */
  lineOfWait(wait: { readonly label: string }): Line;
  /** Where a lock that is held was taken. */
  lineOfHolder(lock: number | NamedLock): Line;

  /** `call` is about to do something that may sleep. */
  mightSleep(call: string): void;
  /** `call` is about to allocate, and may run the shrinkers for it. */
  mightReclaim(call: string, gfp: Gfp): void;
  /** Runs the shrinkers, noting the locks that they take. */
  reclaiming<T>(work: () => T): T;

  /** `isTry` is for a call that would have failed rather than wait. */
  tookSpinlock(id: number, isTry: boolean): void;
  releasingSpinlock(call: string, id: number): void;
  /** The running task is about to take a mutex, and would wait for it. */
  wantsMutex(mutex: NamedLock, line: Line): void;
  tookMutex(mutex: NamedLock, line: Line): void;
  /** A lock that has several holders at once says which of them it was. */
  releasedMutex(mutex: NamedLock, by?: Activity): void;

  /** The running code has masked what it had not: by taking the spinlock `id`, if one is given. */
  masked(what: "interrupts" | "softirqs", id?: number): void;
  /** `call` is about to enable interrupts, however many masks there are. */
  enablingInterrupts(call: string): void;
  /** `call`, one of Linux's, is about to put back a saved mask. */
  restoringMask(call: string): void;
  /** `call` is about to disable timers and tasklets. */
  disablingSoftirqs(call: string): void;
  /** `call` is about to undo one disabling of timers and tasklets. */
  enablingSoftirqs(call: string): void;
  /** The running code has enabled one or the other, so the locks that it still holds are open to them. */
  unmasked(): void;

  /**
   * The running task or handler is about to run `callback`, which counts as a lock that it holds until `leftCallback`.
   * Call that in a `finally`. Calls nest: a worker enters its queue, and then the work.
   */
  enteredCallback(callback: Callback): void;
  leftCallback(callback: Callback): void;
  /**
   * `call` would wait for `callback` if it were running: say so whether it is or not. If the caller is that callback,
   * a deadlock is thrown. If it holds a lock that the callback takes, now or at any other time, one is reported.
   */
  waitingForCallback(call: string, callback: Callback): void;

  /** A task has come to its end. `deed` completes its label, as in "was killed". */
  taskEnded(task: Activity, label: string, deed: string): void;
  /** The kernel is shutting down. */
  ending(): void;
}
