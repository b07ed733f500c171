import type { WordIndex } from "../../hal/units.js";
import type { Locks } from "./locks.js";

/** Runs `work` under a lock, and lets go even if it throws. A board with one CPU has no `locks`. */
export function withLock<Result>(locks: Locks | null, lock: WordIndex, name: string, work: () => Result): Result {
  locks?.acquire(lock, name);
  try {
    return work();
  } finally {
    locks?.release(lock);
  }
}
