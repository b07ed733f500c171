import { hex } from "../../../hal/format.js";
import type { Address, Pfn } from "../../../hal/units.js";
import type { Cache } from "../cache.js";
import type { ObjectAllocator, ObjectVisitor } from "../object-allocator.js";
import { CacheField, fieldOf, Slab } from "./slab.js";

/** SLAB, with the walks that `inspect` and `verify` need. They trust nothing that they read. */
export class AuditedSlab extends Slab implements ObjectAllocator {
  eachObject(slab: Pfn, visit: ObjectVisitor): void {
    const cache = this.slabPages.cacheOf(slab);
    const free = this.freeIndexes(cache, slab, this.objectsInArrays(cache));
    const first = this.layout.firstObject(cache, slab);
    for (let index = 0; index < cache.objectsPerSlab; index++) {
      visit(first + index * cache.slotSize, cache.slotSize, cache, free.has(index));
    }
  }

  verify(allSlabs: readonly Pfn[]): void {
    this.slabPages.verifyEachCache(allSlabs, (cache, ownSlabs) => {
      const inArrays = this.objectsInArrays(cache);
      let listed = 0;
      for (const field of [CacheField.Full, CacheField.Partial, CacheField.Free]) {
        const list = fieldOf(cache, field);
        for (const slab of this.lists.toArray(list)) {
          const belongs = this.slabPages.cacheOf(slab) === cache && this.listFor(cache, slab) === list;
          if (!belongs) this.slabPages.corrupt(slab, "is on the wrong list");
          this.freeIndexes(cache, slab, inArrays);
          listed++;
        }
      }
      if (listed !== ownSlabs.length) this.raise("heap-corruption", `${cache.label} has a slab that is on no list`);
    });
  }

  /** The objects in every CPU's array. */
  private objectsInArrays(cache: Cache): Address[] {
    const objects: Address[] = [];
    for (let cpu = 0; cpu < this.cpuCount; cpu++) {
      const array = this.table.cpuRecord(cache.id, cpu);
      for (let index = this.checkedCount(cache, array) - 1; index >= 0; index--) objects.push(this.entry(array, index));
    }
    if (objects.some((object) => this.slabPages.cacheAt(object >>> 0) !== cache)) {
      this.raise("heap-corruption", `a CPU's array for ${cache.label} holds an address from elsewhere`);
    }
    return objects;
  }

  /** The slab's free objects: those on its own list, and those in an array. Checks that none is in both. */
  private freeIndexes(cache: Cache, slab: Pfn, inArrays: readonly Address[]): Set<number> {
    const free = this.layout.freeIndexes(cache, slab);
    for (const object of inArrays) {
      if (this.slabPages.slabAt(object) !== slab) continue;
      const index = this.layout.indexOf(cache, slab, object);
      if (free.has(index)) this.slabPages.corrupt(slab, `has had ${hex(object)} freed twice`);
      free.add(index);
    }
    return free;
  }
}
