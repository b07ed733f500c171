import { __GFP_NORETRY, canSleep, type Gfp } from "../core/gfp.js";

/** What a shrinker is asked to do. */
export interface ShrinkControl {
  /** The flags of the allocation that ran short. */
  readonly gfp_mask: Gfp;
  /** For `scan_objects`: free up to this many. */
  readonly nr_to_scan: number;
}

/** A cache of things that can be thrown away when memory runs short. */
export interface Shrinker {
  /** How many objects could be freed now. */
  count_objects(control: ShrinkControl): number;
  /** Frees some, and returns how many; or `SHRINK_STOP` to be left alone for this allocation. */
  scan_objects(control: ShrinkControl): number;
}

/** What `scan_objects` returns when it cannot go on. */
export const SHRINK_STOP = -1;

const BATCH = 128;
/** More than any board has room for. It bounds the work on a shrinker that claims infinitely many. */
const MAX_OBJECTS = 2 ** 27;

/** Where reclaim finds memory, besides the shrinkers. All of it lies in layers above the page allocator. */
export interface ReclaimSources {
  /** Frees what diagnostics are holding back, and says whether there was any. */
  dropHeldMemory(): boolean;
  /** Returns empty slabs to the zones. */
  dropEmptySlabs(): void;
  /** What to ask when the shrinkers have nothing left. */
  lastResort(): Shrinker | null;
  /** Runs the shrinkers as kernel code that keeps the CPU: a process that ran meanwhile could not reclaim. */
  exclusively(work: () => boolean): boolean;
}

/** Finds memory when the zones have none to give. */
export class Reclaim {
  readonly shrinkers: Shrinker[] = [];
  private running = false;

  constructor(private readonly sources: ReclaimSources) {}

  /** Gives back all that nobody is using. */
  dropCaches(): void {
    this.sources.dropHeldMemory();
    this.sources.dropEmptySlabs();
  }

  /** Frees memory a little at a time until `retry` succeeds, and says whether it did. */
  until(gfp: Gfp, retry: () => boolean): boolean {
    const { sources } = this;
    // Even an atomic caller gets what diagnostics hold, so that checking never fails it.
    if (sources.dropHeldMemory()) sources.dropEmptySlabs();
    if (retry()) return true;
    // A shrinker that allocates must not start another reclaim.
    if (!canSleep(gfp) || this.running) return false;
    this.running = true;
    try {
      const collect = (): boolean => {
        this.dropCaches();
        return retry();
      };
      if (collect() || sources.exclusively(() => this.shrink(this.shrinkers, gfp, collect))) return true;
      const lastResort = sources.lastResort();
      return lastResort !== null && this.shrink([lastResort], gfp, collect);
    } finally {
      this.running = false;
    }
  }

  /** Whether `runShrinkers` would call one. */
  get hasShrinkerToRun(): boolean {
    return this.shrinkers.length > 0 && !this.running;
  }

  /** Has the shrinkers free all that they can, as the deepest shortage would. */
  runShrinkers(gfp: Gfp): void {
    if (!this.hasShrinkerToRun) return;
    this.running = true;
    try {
      this.sources.exclusively(() => this.shrink(this.shrinkers, gfp, () => false));
    } finally {
      this.running = false;
    }
  }

  /** Each shrinker is asked for no more than it first said it had, so one that miscounts cannot loop for ever. */
  private shrink(registered: readonly Shrinker[], gfp_mask: Gfp, collect: () => boolean): boolean {
    const isRegistered = (shrinker: Shrinker): boolean => registered.includes(shrinker);
    const shrinkers = [...registered];
    const left = shrinkers.map((shrinker) =>
      isRegistered(shrinker) ? Math.min(shrinker.count_objects({ gfp_mask, nr_to_scan: 0 }), MAX_OBJECTS) : 0,
    );
    while (left.some((count) => count > 0)) {
      for (const [index, shrinker] of shrinkers.entries()) {
        // One shrinker may have unregistered another, whose data is then gone.
        if (!isRegistered(shrinker)) left[index] = 0;
        if (!(left[index] > 0)) continue;
        const nr_to_scan = Math.min(left[index], BATCH);
        const freed = shrinker.scan_objects({ gfp_mask, nr_to_scan });
        left[index] = freed > 0 ? left[index] - Math.max(freed, 1) : 0;
        if (collect()) return true;
      }
      if ((gfp_mask & __GFP_NORETRY) !== 0) break;
    }
    return false;
  }
}
