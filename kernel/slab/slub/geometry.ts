import { log2, PAGE_SIZE, roundUp } from "../../../hal/units.js";
import { orderFor } from "../../page/allocator.js";
import type { Cache, CacheSpec, Geometry, GeometryRules } from "../cache.js";

const MAX_SLAB_ORDER = 3;

/** Where the free pointer goes, how far apart objects are, and how large a slab is. */
export function layOutSlub({ objectSize, align, hasConstructor }: CacheSpec, rules: GeometryRules): Geometry {
  const wordsEnd = roundUp(objectSize, 4) + rules.redZoneBytes;
  // A constructed object must survive being free, so its free pointer lies outside it.
  const freePointerOffset = hasConstructor ? wordsEnd | 0 : (objectSize >> 1) & ~3;
  const slotSize = roundUp(wordsEnd + (hasConstructor ? 4 : 0), align) | 0;
  const order = slabOrder(slotSize, rules);
  return { slotSize, order, objectsPerSlab: ((PAGE_SIZE << order) / slotSize) | 0, freePointerOffset };
}

/** Prefers many objects a slab, then little waste, then a low order. */
function slabOrder(slotSize: number, { cpus, maxOrder }: GeometryRules): number {
  const highest = Math.min(MAX_SLAB_ORDER, maxOrder);
  const wanted = Math.min(4 * (log2(cpus) + 2), Math.floor((PAGE_SIZE << highest) / slotSize));
  for (let objects = wanted; objects >= 2; objects--) {
    for (let wasteShift = 4; wasteShift >= 2; wasteShift--) {
      for (let order = orderFor(objects * slotSize); order <= highest; order++) {
        const slabBytes = PAGE_SIZE << order;
        if (slabBytes % slotSize <= slabBytes >> wasteShift) return order;
      }
    }
  }
  return orderFor(slotSize);
}

/** How many objects a slab of this order holds. It is below the cache's own order if memory was short. */
export function objectsIn(cache: Cache, order: number): number {
  return order === cache.order ? cache.objectsPerSlab : ((PAGE_SIZE << order) / cache.slotSize) | 0;
}
