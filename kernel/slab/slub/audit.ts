import { hex } from "../../../hal/format.js";
import { type Address, NULL, PAGE_SHIFT, type Pfn } from "../../../hal/units.js";
import { NO_PFN, PageField } from "../../page/mem-map.js";
import type { Cache } from "../cache.js";
import type { ObjectVisitor, SlabParts } from "../object-allocator.js";
import type { SlabPages } from "../slab-pages.js";
import { objectsIn } from "./geometry.js";

/** A CPU's record for one cache. What other CPUs write starts on a cache line of its own. */
export enum CpuField {
  Free = 0,
  Slab = 1,
  Lock = 16,
  Partial = 18,
}

/** Walks SLUB's structures without trusting them. */
export class SlubAudit {
  constructor(
    private readonly parts: SlabParts,
    private readonly slabs: SlabPages,
  ) {}

  /** The objects on the free list that starts at `first`, each checked to be a slot of `slab`. */
  freeList(cache: Cache, slab: Pfn, first: Address): Address[] {
    const { words } = this.parts.ram;
    const capacity = this.capacity(cache, slab);
    const objects: Address[] = [];
    for (let object = first; object !== NULL; object = words[(object + cache.freePointerOffset) >> 2]) {
      const offset = object - (slab << PAGE_SHIFT);
      if (offset < 0 || offset >= capacity * cache.slotSize || offset % cache.slotSize !== 0) {
        this.slabs.corrupt(slab, `has ${hex(object >>> 0)} on its free list, which is none of its objects`);
      }
      if (objects.push(object) > capacity)
        this.slabs.corrupt(slab, "has a free list that loops, as after a double free");
    }
    return objects;
  }

  eachObject(slab: Pfn, visit: ObjectVisitor): void {
    const cache = this.slabs.cacheOf(slab);
    const free = new Set(this.freeObjects(cache, slab));
    for (let index = 0; index < this.capacity(cache, slab); index++) {
      const object = (slab << PAGE_SHIFT) + index * cache.slotSize;
      visit(object, cache.slotSize, cache, free.has(object));
    }
  }

  verify(allSlabs: readonly Pfn[]): void {
    const { ram, pages, table, rules, raise } = this.parts;
    this.slabs.verifyEachCache(allSlabs, (cache, slabs) => {
      let unlisted = 0;
      for (const slab of slabs) {
        if (this.freeObjects(cache, slab).length > 0 && this.activeList(cache, slab) === null) unlisted++;
      }
      for (let cpu = 0; cpu < rules.cpus; cpu++) {
        const record = table.cpuState(cache.id, cpu);
        const active = ram.words[record + CpuField.Slab];
        if (active === NO_PFN ? ram.words[record + CpuField.Free] !== NULL : !slabs.includes(active)) {
          raise("heap-corruption", `CPU ${cpu}'s active slab for ${cache.label} is not one of the cache's`);
        }
        for (const slab of pages.lists.toArray(record + CpuField.Partial)) {
          const isPartial = slab !== active && pages.map.get(slab, PageField.Free) !== NULL;
          if (!isPartial || this.slabs.cacheOf(slab) !== cache)
            this.slabs.corrupt(slab, "is on the wrong partial list");
          unlisted--;
        }
      }
      if (unlisted !== 0) raise("heap-corruption", `${cache.label} has a slab with free objects on no partial list`);
    });
  }

  /** The slab's own list, and its CPU's if it is active. */
  private freeObjects(cache: Cache, slab: Pfn): Address[] {
    const { map } = this.parts.pages;
    const own = this.freeList(cache, slab, map.get(slab, PageField.Free));
    const inUse = map.get(slab, PageField.Count);
    if (own.length + inUse !== this.capacity(cache, slab)) {
      this.slabs.corrupt(
        slab,
        `counts ${inUse} of ${this.capacity(cache, slab)} objects in use, but ${own.length} are free`,
      );
    }
    const taken = this.freeList(cache, slab, this.activeList(cache, slab) ?? NULL);
    if (own.length === 0) return taken;
    // Two lists that share an object share their last.
    if (own.at(-1) === taken.at(-1)) this.slabs.corrupt(slab, "has an object on two free lists");
    return own.concat(taken);
  }

  /** If the slab is active, the head of its CPU's free list. */
  private activeList(cache: Cache, slab: Pfn): Address | null {
    const { ram, pages, table } = this.parts;
    const record = table.cpuState(cache.id, pages.map.get(slab, PageField.Extra));
    return ram.words[record + CpuField.Slab] === slab ? ram.words[record + CpuField.Free] : null;
  }

  private capacity(cache: Cache, slab: Pfn): number {
    return objectsIn(cache, this.parts.pages.map.order(slab));
  }
}
