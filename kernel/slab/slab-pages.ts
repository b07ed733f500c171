import { hex } from "../../hal/format.js";
import type { Memory } from "../../hal/memory.js";
import { type Address, PAGE_SHIFT, PAGE_SIZE, type Pfn } from "../../hal/units.js";
import { __GFP_NOWARN, type Gfp } from "../core/gfp.js";
import type { Raise } from "../core/reports.js";
import type { Tracer } from "../core/tracepoints.js";
import type { PageAllocator } from "../page/allocator.js";
import { type MemMap, NO_PFN, PageField, PageUse } from "../page/mem-map.js";
import type { Cache } from "./cache.js";
import type { CacheTable } from "./cache-table.js";
import type { SlabEvent } from "./events.js";
import type { SlabParts } from "./object-allocator.js";

/** What SLUB and SLAB do alike: take pages for a slab, and label them so that an address leads back to its cache. */
export class SlabPages {
  private readonly ram: Memory;
  private readonly pages: PageAllocator;
  private readonly map: MemMap;
  private readonly table: CacheTable;
  private readonly raise: Raise;
  private readonly trace: Tracer<SlabEvent>;

  constructor({ ram, pages, table, raise, trace }: SlabParts) {
    this.ram = ram;
    this.pages = pages;
    this.map = pages.map;
    this.table = table;
    this.raise = raise;
    this.trace = trace;
  }

  /** The cache whose slab holds `address`, if any. */
  cacheAt(address: Address): Cache | null {
    if (address >= this.ram.sizeBytes) return null;
    const id = this.map.get(address >> PAGE_SHIFT, PageField.Cache);
    return this.table.known(id) ?? this.table.find(id);
  }

  slabAt(address: Address): Pfn {
    return this.map.get(address >> PAGE_SHIFT, PageField.Head);
  }

  /** The cache of a slab that mem_map lists, checked page by page. */
  cacheOf(slab: Pfn): Cache {
    const cache = this.cacheAt(slab << PAGE_SHIFT) ?? this.corrupt(slab, "belongs to no cache");
    for (let pfn = slab; pfn < slab + (1 << this.map.order(slab)); pfn++) {
      const labelled = this.map.get(pfn, PageField.Cache) === cache.id && this.map.get(pfn, PageField.Head) === slab;
      if (!labelled) this.corrupt(slab, "has a page whose entry in mem_map is damaged");
    }
    return cache;
  }

  requireOwner(cache: Cache, address: Address): void {
    const owner = this.cacheAt(address);
    if (owner === cache) return;
    if (owner === null) this.raise("invalid-free", `${hex(address)} is in no slab, so not in ${cache.label}`, address);
    this.raise("wrong-cache", `${hex(address)} belongs to ${owner.label}, not ${cache.label}`, address);
  }

  /** Returns NO_PFN without logging: the caller may have something else to try. */
  take(cache: Cache, gfp: Gfp, order: number): Pfn {
    const slab = this.pages.allocate(cache.pageFlags(gfp) | __GFP_NOWARN, order, PageUse.Slab);
    if (slab === NO_PFN) return NO_PFN;
    for (let pfn = slab; pfn < slab + (1 << order); pfn++) {
      if (pfn !== slab) this.map.mark(pfn, PageUse.None, 0);
      this.map.set(pfn, PageField.Cache, cache.id);
      this.map.set(pfn, PageField.Head, slab);
    }
    this.table.addUses(cache, 1);
    return slab;
  }

  /** For an allocation that has nothing left to try. */
  logFailure(cache: Cache, gfp: Gfp, order: number): void {
    this.pages.logFailure(cache.pageFlags(gfp), order);
    this.trace.emit?.({ type: "object-failure", cache: cache.name, cause: "no-pages", order });
  }

  give(cache: Cache, slab: Pfn): void {
    this.trace.emit?.({ type: "slab-give-back", slab: slab << PAGE_SHIFT, cache: cache.name });
    for (let pfn = slab; pfn < slab + (1 << this.map.order(slab)); pfn++) this.map.set(pfn, PageField.Cache, 0);
    this.table.addUses(cache, -1);
    this.pages.free(slab);
  }

  /** Announces a new slab, and runs the cache's constructor on its objects. That may call the kernel, or throw. */
  construct(cache: Cache, slab: Pfn, firstObject: Address, count: number): void {
    this.trace.emit?.({
      type: "slab-new",
      slab: slab << PAGE_SHIFT,
      order: this.map.order(slab),
      cache: cache.name,
      firstSlot: firstObject,
      slotSize: cache.slotSize,
      slotCount: count,
    });
    if (cache.construct === null) return;
    for (let index = 0; index < count; index++) cache.construct(firstObject + index * cache.slotSize, cache);
  }

  /** Calls `check` for each cache with its slabs, having checked their number against the descriptor. */
  verifyEachCache(allSlabs: readonly Pfn[], check: (cache: Cache, ownSlabs: readonly Pfn[]) => void): void {
    const byCache = new Map<Cache, Pfn[]>();
    for (const slab of allSlabs) {
      const cache = this.cacheOf(slab);
      const own = byCache.get(cache) ?? [];
      own.push(slab);
      byCache.set(cache, own);
    }
    this.table.each((cache) => {
      const own = byCache.get(cache) ?? [];
      const counted = this.table.useCount(cache);
      if (own.length !== counted)
        this.raise("heap-corruption", `${cache.label} counts ${counted} slabs, but has ${own.length}`);
      check(cache, own);
    });
  }

  corrupt(slab: Pfn, rule: string): never {
    const address = slab * PAGE_SIZE;
    const owner = this.cacheAt(address >>> 0);
    return this.raise(
      "heap-corruption",
      `the slab at ${hex(address)}${owner ? ` of ${owner.label}` : ""} ${rule}`,
      address,
    );
  }
}
