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

/** Every slab, in address order. Full ones may be on no list, so this asks mem_map. */
export function allSlabs(pages: PageAllocator): Pfn[] {
  const slabs: Pfn[] = [];
  for (const zone of pages.zones) eachBlock(pages, zone, (pfn, _order, use) => use === PageUse.Slab && slabs.push(pfn));
  return slabs;
}

/** Counts each cache's objects and slabs, newest cache first. */
export function surveyCaches(pages: PageAllocator, table: CacheTable, objects: ObjectAllocator): CacheInfo[] {
  const infos = new Map<Cache | null, { -readonly [Key in keyof CacheInfo]: CacheInfo[Key] }>();
  table.each((cache) => {
    const { name, objectSize, slotSize, order, objectsPerSlab, arrayLimit, batchCount } = cache;
    const counts = { activeObjects: 0, totalObjects: 0, activeSlabs: 0, slabs: 0 };
    infos.set(cache, { name, objectSize, slotSize, order, objectsPerSlab, ...counts, arrayLimit, batchCount });
  });
  for (const slab of allSlabs(pages)) {
    const hasLiveObject = new Map<Cache | null, boolean>();
    objects.eachObject(slab, (_address, _sizeBytes, cache, isFree) => {
      const info = infos.get(cache);
      if (info === undefined) return;
      if (!hasLiveObject.has(cache)) info.slabs++;
      if (!isFree && !hasLiveObject.get(cache)) info.activeSlabs++;
      hasLiveObject.set(cache, !isFree || hasLiveObject.get(cache) === true);
      info.totalObjects++;
      if (!isFree) info.activeObjects++;
    });
  }
  return [...infos.values()];
}
