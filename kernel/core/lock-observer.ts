import type { Gfp } from "./gfp.js";

/** What diagnostics learn about locks, and about what a context allows. */
export interface LockObserver {
  /** `call` is about to do something that may sleep. */
  mightSleep(call: string): void;
  /** `call` is about to allocate, and may run the shrinkers for it. */
  mightReclaim(call: string, gfp: Gfp): void;
  /** The kernel is shutting down. */
  ending(): void;
}
