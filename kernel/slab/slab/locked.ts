import type { Pfn, WordIndex } from "../../../hal/units.js";
import type { Locks } from "../../core/locks.js";
import { withLock } from "../../core/with-lock.js";
import type { Cache } from "../cache.js";
import type { SlabParts } from "../object-allocator.js";
import { AuditedSlab } from "./audit.js";
import { CacheField, fieldOf } from "./slab.js";

/** SLAB on a board with several CPUs. A cache's lock guards its lists and their slabs. An array needs none. */
export class LockedSlab extends AuditedSlab {
  constructor(
    parts: SlabParts,
    private readonly locks: Locks,
  ) {
    super(parts);
  }

  protected override refill(cache: Cache): boolean {
    return this.locked(cache, () => super.refill(cache));
  }

  protected override flush(cache: Cache, array: WordIndex, count: number): void {
    this.locked(cache, () => super.flush(cache, array, count));
  }

  protected override giveFreeSlabs(cache: Cache): void {
    this.locked(cache, () => super.giveFreeSlabs(cache));
  }

  protected override enlist(cache: Cache, slab: Pfn): void {
    this.locked(cache, () => super.enlist(cache, slab));
  }

  protected override delist(cache: Cache, slab: Pfn): void {
    this.locked(cache, () => super.delist(cache, slab));
  }

  private locked<Result>(cache: Cache, work: () => Result): Result {
    return withLock(this.locks, fieldOf(cache, CacheField.Lock), "slab list", work);
  }
}
