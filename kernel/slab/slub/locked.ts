// SLUB on a board with several CPUs. A CPU works on its own free list with no lock. Its record's lock guards its
// partial list, and the own lists of all the slabs that it made. So CPUs that keep to their own objects never meet.

import { type Address, NULL, type Pfn, type WordIndex } from "../../../hal/units.js";
import type { Gfp } from "../../core/gfp.js";
import type { Locks } from "../../core/locks.js";
import { withLock } from "../../core/with-lock.js";
import { NO_PFN } from "../../page/mem-map.js";
import type { Cache } from "../cache.js";
import type { SlabParts } from "../object-allocator.js";
import { AuditedSlub } from "./audit.js";
import { CpuField, partialList } from "./slub.js";

const SPARE_PAGES_FOR_EACH_CPU = 64;

export class LockedSlub extends AuditedSlub {
  constructor(
    parts: SlabParts,
    private readonly locks: Locks,
  ) {
    super(parts);
  }

  protected override refill(cache: Cache): boolean {
    return this.locked(cache.cpuRecord, () => super.refill(cache));
  }

  protected override listNewSlab(cache: Cache, slab: Pfn): void {
    this.locked(cache.cpuRecord, () => super.listNewSlab(cache, slab));
  }

  protected override freeToSlab(cache: Cache, slab: Pfn, object: Address, owner: WordIndex): void {
    this.locked(owner, () => super.freeToSlab(cache, slab, object, owner));
  }

  protected override shrinkRecord(cache: Cache, record: WordIndex, includesActive: boolean): void {
    this.locked(record, () => super.shrinkRecord(cache, record, includesActive));
  }

  /** More empty slabs are kept, because the zone's lock is worth avoiding. */
  protected override minPartial(cache: Cache): number {
    return super.minPartial(cache) + (SPARE_PAGES_FOR_EACH_CPU >> cache.order);
  }

  /** With no page to be had, takes one object from another CPU's partial slab. */
  protected override outOfPages(cache: Cache, gfp: Gfp): Address {
    for (let cpu = 0; cpu < this.cpuCount; cpu++) {
      const record = this.table.cpuRecord(cache.id, cpu);
      const object = this.locked(record, () => this.takeFromPartial(cache, record));
      if (object !== NULL) return object;
    }
    return super.outOfPages(cache, gfp);
  }

  private takeFromPartial(cache: Cache, record: WordIndex): Address {
    const slab = this.lists.first(partialList(record));
    if (slab === NO_PFN) return NULL;
    const object = this.slabFree(slab);
    this.setSlab(slab, this.nextFree(cache, object), this.inUse(slab) + 1);
    if (this.slabFree(slab) === NULL) this.lists.remove(partialList(record), slab);
    this.trace.emit?.(this.takeEvent(cache, object, "other-cpu"));
    return object;
  }

  private locked<Result>(record: WordIndex, work: () => Result): Result {
    return withLock(this.locks, record + CpuField.Lock, "partial list", work);
  }
}
