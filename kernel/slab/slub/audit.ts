import { type Address, NULL, PAGE_SHIFT, type Pfn } from "../../../hal/units.js";
import { NO_PFN } from "../../page/mem-map.js";
import type { Cache } from "../cache.js";
import type { ObjectAllocator, ObjectVisitor } from "../object-allocator.js";
import { partialList, Slub } from "./slub.js";

/** SLUB, with the walks that `inspect` and `verify` need. They trust nothing that they read. */
export class AuditedSlub extends Slub implements ObjectAllocator {
  eachObject(slab: Pfn, visit: ObjectVisitor): void {
    const cache = this.slabPages.cacheOf(slab);
    const free = new Set(this.freeObjects(cache, slab));
    for (let index = 0; index < this.capacity(cache, slab); index++) {
      const object = (slab << PAGE_SHIFT) + index * cache.slotSize;
      visit(object, cache.slotSize, cache, free.has(object));
    }
  }

  verify(allSlabs: readonly Pfn[]): void {
    this.slabPages.verifyEachCache(allSlabs, (cache, ownSlabs) => {
      const partial = ownSlabs.filter(
        (slab) => this.freeObjects(cache, slab).length > 0 && !this.isActive(cache, slab),
      );
      let listed = 0;
      for (let cpu = 0; cpu < this.cpuCount; cpu++) listed += this.verifyRecord(cache, cpu, ownSlabs);
      if (listed !== partial.length) {
        this.raise("heap-corruption", `${cache.label} has a slab with free objects on no partial list`);
      }
    });
  }

  /** Returns the length of the CPU's partial list. */
  private verifyRecord(cache: Cache, cpu: number, ownSlabs: readonly Pfn[]): number {
    const record = this.table.cpuRecord(cache.id, cpu);
    const active = this.activeSlab(record);
    const isSound = active === NO_PFN ? this.cpuFree(record) === NULL : ownSlabs.includes(active);
    if (!isSound)
      this.raise("heap-corruption", `CPU ${cpu}'s active slab for ${cache.label} is not one of the cache's`);

    const listed = this.lists.toArray(partialList(record));
    for (const slab of listed) {
      const belongs = slab !== active && this.slabFree(slab) !== NULL && this.slabPages.cacheOf(slab) === cache;
      if (!belongs) this.slabPages.corrupt(slab, "is on the wrong partial list");
    }
    return listed.length;
  }

  /** Those on the slab's own list, and on its CPU's if it is active. */
  private freeObjects(cache: Cache, slab: Pfn): Address[] {
    const own = this.freeList(cache, slab, this.slabFree(slab));
    const inUse = this.inUse(slab);
    const capacity = this.capacity(cache, slab);
    if (own.length + inUse !== capacity) {
      this.slabPages.corrupt(slab, `counts ${inUse} of ${capacity} objects in use, but ${own.length} are free`);
    }
    if (!this.isActive(cache, slab)) return own;

    const takenOver = this.freeList(cache, slab, this.cpuFree(this.ownerRecord(cache, slab)));
    // Two lists that share an object share their last.
    if (own.length > 0 && own.at(-1) === takenOver.at(-1)) {
      this.slabPages.corrupt(slab, "has an object on two free lists");
    }
    return own.concat(takenOver);
  }

  private isActive(cache: Cache, slab: Pfn): boolean {
    return slab === this.activeSlab(this.ownerRecord(cache, slab));
  }
}
