import type { Pfn } from "../../hal/units.js";
import type { PageAllocator } from "../page/allocator.js";
import { PageUse } from "../page/mem-map.js";
import { eachBlock } from "../page/verify.js";
import type { Cache } from "./cache.js";
import type { CacheTable } from "./cache-table.js";
import type { ObjectAllocator } from "./object-allocator.js";

export interface CacheInfo {
  readonly name: string;
  readonly objectSize: number;
  readonly slotSize: number;
  readonly order: number;
  readonly objectsPerSlab: number;
  /** Objects that are allocated. */
  readonly activeObjects: number;
  /** Slots in all the cache's slabs. */
  readonly totalObjects: number;
  /** Slabs with an allocated object. */
  readonly activeSlabs: number;
  readonly slabs: number;
  /** SLAB only: how many objects a CPU's array holds, and how many move to or from it at once. */
  readonly arrayLimit: number;
  readonly batchCount: number;
}

type Counts = Record<"activeObjects" | "totalObjects" | "activeSlabs" | "slabs", number>;

/** Every slab, in address order. Full ones may be on no list, so this asks mem_map. */
export function allSlabs(pages: PageAllocator): Pfn[] {
  const found: Pfn[] = [];
  for (const zone of pages.zones) {
    eachBlock(pages, zone, (pfn, _order, use) => {
      if (use === PageUse.Slab) found.push(pfn);
    });
  }
  return found;
}

/** Counts each cache's objects and slabs, newest cache first. */
export function surveyCaches(pages: PageAllocator, table: CacheTable, objects: ObjectAllocator): CacheInfo[] {
  const countsByCache = new Map<Cache, Counts>();
  table.each((cache) => countsByCache.set(cache, { activeObjects: 0, totalObjects: 0, activeSlabs: 0, slabs: 0 }));

  for (const slab of allSlabs(pages)) {
    // One of SLOB's pages can hold objects of several caches, and then counts as a slab of each.
    const present = new Set<Counts>();
    const active = new Set<Counts>();
    objects.eachObject(slab, (_address, _sizeBytes, cache, isFree) => {
      const counts = cache === null ? undefined : countsByCache.get(cache);
      if (counts === undefined) return;
      counts.totalObjects++;
      present.add(counts);
      if (isFree) return;
      counts.activeObjects++;
      active.add(counts);
    });
    for (const counts of present) counts.slabs++;
    for (const counts of active) counts.activeSlabs++;
  }

  return [...countsByCache].map(([cache, counts]) => {
    const { name, objectSize, slotSize, order, objectsPerSlab, arrayLimit, batchCount } = cache;
    return { name, objectSize, slotSize, order, objectsPerSlab, ...counts, arrayLimit, batchCount };
  });
}
