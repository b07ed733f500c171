import type { Gfp } from "./gfp.js";

/** Code that the kernel calls, and whose end another task can wait for: a work item, a queue, a timer, a handler. */
export interface Callback {
  /** Names it in a report, as in `work "reset"`. The object itself is its identity, so it must stay the same. */
  readonly label: string;
}

/** What diagnostics learn about locks, and about what a context allows. */
export interface LockObserver {
  /** `call` is about to do something that may sleep. */
  mightSleep(call: string): void;
  /** `call` is about to allocate, and may run the shrinkers for it. */
  mightReclaim(call: string, gfp: Gfp): void;
  /**
   * The running task or handler is about to run `callback`, which counts as a lock that it holds until `leftCallback`.
   * Call that in a `finally`. Calls nest: a worker enters its queue, and then the work.
   */
  enteredCallback(callback: Callback): void;
  leftCallback(callback: Callback): void;
  /**
   * `call` would wait for `callback` if it were running: say so whether it is or not. It is a deadlock, and is thrown,
   * if the caller is that callback, or holds a lock that the callback takes, now or at any other time.
   */
  waitingForCallback(call: string, callback: Callback): void;
  /** The kernel is shutting down. */
  ending(): void;
}
