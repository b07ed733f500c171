import type { Activity } from "../../core/activity.js";
import type { Context } from "../../core/context.js";
import { type Line, NO_LINE } from "../../core/lock-observer.js";
import type { LockNode } from "./graph.js";

/** One taking of a lock, or one run of a callback. */
export interface Hold {
  readonly node: LockNode;
  readonly line: Line;
  readonly holder: Activity;
  /** For a mutex: the callback that took it, and returned without releasing it. */
  leftBy?: string;
}

/** Where one task or handler masked what it has masked. */
interface MaskLines {
  interrupts: Line;
  softirqs: Line;
  /** Where it last enabled interrupts from inside more than one mask. */
  enabledEarly: Line;
}

/** Who holds what, and since which line. */
export class Holds {
  /** The latest hold of each spinlock, by id. Whether it still lasts is for the context to say. */
  readonly spinlocks: Hold[] = [];
  /** Mutexes, callbacks and reclaim, oldest first. */
  readonly others: Hold[] = [];
  private maskLines: WeakMap<Activity, MaskLines> | null = null;

  constructor(private readonly context: Context) {}

  /** The running code's. */
  get masks(): MaskLines {
    const { activity } = this.context;
    this.maskLines ??= new WeakMap();
    const lines = this.maskLines.get(activity) ?? { interrupts: NO_LINE, softirqs: NO_LINE, enabledEarly: NO_LINE };
    this.maskLines.set(activity, lines);
    return lines;
  }

  /** The running code's spinlocks, oldest first. A handler does not hold what the code that it interrupted does. */
  ownSpinlocks(): Hold[] {
    const { activity, locks } = this.context;
    return locks.map((id) => this.spinlocks[id]).filter(({ holder }) => holder === activity);
  }

  /** All that the running code holds. */
  own(): Hold[] {
    const { activity } = this.context;
    return [...this.others.filter(({ holder }) => holder === activity), ...this.ownSpinlocks()];
  }

  /** Drops those of the `others` that match, and returns them. */
  drop(matches: (hold: Hold) => boolean): Hold[] {
    const dropped = this.others.filter(matches);
    for (const hold of dropped) this.others.splice(this.others.indexOf(hold), 1);
    return dropped;
  }

  /** The line that made the running code atomic. A handler that has done nothing of the kind has none. */
  atomicSince(): Line {
    const lock = this.ownSpinlocks().at(-1);
    if (lock !== undefined) return lock.line;
    if (this.context.activity.maskDepth > 0) return this.masks.interrupts;
    return this.context.softirqsDisabled > 0 ? this.masks.softirqs : NO_LINE;
  }
}
