import { type Address, PAGE_SHIFT, type Pfn } from "../../hal/units.js";
import { KernelBug } from "../core/errors.js";
import type { Listener } from "../core/tracepoints.js";
import type { PageAllocator } from "../page/allocator.js";
import { PageField } from "../page/mem-map.js";
import type { CacheTable } from "./cache-table.js";
import type { SlabEvent } from "./events.js";
import type { ObjectAllocator } from "./object-allocator.js";
import { allSlabs } from "./survey.js";

interface Allocators {
  readonly pages: PageAllocator;
  readonly caches: CacheTable;
  readonly objects: ObjectAllocator;
}

/**
 * Tells a listener that comes late of every slab and every live object. What is in quarantine is left out, so its
 * `object-free` will match no `object-take`. A damaged slab is skipped, and its KernelBug is thrown at the end.
 */
export function replaySlabs(allocators: Allocators, listener: Listener<SlabEvent>): void {
  let damage: KernelBug | null = null;
  for (const pfn of allSlabs(allocators.pages)) {
    try {
      replaySlab(allocators, pfn, listener);
    } catch (error) {
      if (!(error instanceof KernelBug)) throw error;
      damage ??= error;
    }
  }
  if (damage !== null) throw damage;
}

function replaySlab({ pages, caches, objects }: Allocators, pfn: Pfn, listener: Listener<SlabEvent>): void {
  const slab = pfn << PAGE_SHIFT;
  const slots: Address[] = [];
  const takes: SlabEvent[] = [];
  objects.eachObject(pfn, (address, sizeBytes, cache, isFree) => {
    slots.push(address);
    if (isFree) return;
    takes.push({ type: "object-take", address, sizeBytes, cache: cache?.name ?? null, slab, source: "earlier" });
  });

  const order = pages.map.order(pfn);
  const cache = caches.find(pages.map.get(pfn, PageField.Cache));
  if (cache === null) listener({ type: "slob-page-new", slab, order });
  else {
    const { name, slotSize } = cache;
    listener({ type: "slab-new", slab, order, cache: name, firstSlot: slots[0], slotSize, slotCount: slots.length });
  }
  for (const take of takes) listener(take);
}
