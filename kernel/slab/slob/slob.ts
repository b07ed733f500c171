// SLOB: a plain first-fit heap in single pages. It has no size classes and no slabs, so it wastes the least
// and searches the most. Blocks of like size share pages, to keep small ones from breaking up large holes.
//
//   in the cache table's header:  | lock | small pages | medium pages | large pages |
//                                          under 256     under 1024     under a page     (bytes, with the header)
//
// A page is on its list while it has a free byte, and goes back to the page allocator once all are free.
// A cache is only a size, an alignment and a constructor.
//
// Beside this file, page.ts has the inside of a page, audit.ts walks them all, and locked.ts adds the lock.

import { hex } from "../../../hal/format.js";
import {
  type Address,
  NULL,
  PAGE_OFFSET_MASK,
  PAGE_SHIFT,
  PAGE_SIZE,
  type Pfn,
  type WordIndex,
} from "../../../hal/units.js";
import { __GFP_DMA, __GFP_HIGHMEM, __GFP_NOWARN, __GFP_ZERO, type Gfp } from "../../core/gfp.js";
import { LOCK_WORDS } from "../../core/locks.js";
import type { Raise } from "../../core/reports.js";
import type { Tracer } from "../../core/tracepoints.js";
import { orderFor, type PageAllocator } from "../../page/allocator.js";
import { LIST_WORDS } from "../../page/constants.js";
import { type MemMap, NO_PFN, PageField, PageUse } from "../../page/mem-map.js";
import type { PageLists } from "../../page/page-lists.js";
import { ZoneIndex } from "../../page/zone-plan.js";
import type { Cache, CacheSpec, Geometry, GeometryRules } from "../cache.js";
import type { CacheTable } from "../cache-table.js";
import type { SlabEvent } from "../events.js";
import { LargeBlocks } from "../large.js";
import { MIN_ALIGN } from "../limits.js";
import type { SlabParts } from "../object-allocator.js";
import { HEADER_BYTES, isBlockAligned, KMALLOC_OWNER, NO_OWNER } from "./header.js";
import { alignUp, SlobBlocks } from "./page.js";

/** Which list a page belongs to, kept in its struct page. */
export enum PageKind {
  Small,
  Medium,
  Large,
  /** No list: the pages are one object of a cache, whose id is where a page's free list would be. */
  Whole,
}

export class Slob {
  readonly maxSmallBytes: number;
  protected readonly map: MemMap;
  protected readonly lists: PageLists;
  protected readonly table: CacheTable;
  protected readonly blocks: SlobBlocks;
  protected readonly raise: Raise;
  private readonly pages: PageAllocator;
  private readonly large: LargeBlocks;
  private readonly trace: Tracer<SlabEvent>;
  private readonly ramBytes: number;
  private readonly redZoneBytes: number;

  constructor({ ram, pages, table, rules, raise, trace }: SlabParts) {
    this.maxSmallBytes = PAGE_SIZE - 1 - HEADER_BYTES - rules.redZoneBytes;
    this.map = pages.map;
    this.lists = pages.lists;
    this.table = table;
    this.blocks = new SlobBlocks(ram, pages.map, raise);
    this.raise = raise;
    this.pages = pages;
    this.large = new LargeBlocks(pages, raise, trace);
    this.trace = trace;
    this.ramBytes = ram.sizeBytes;
    this.redZoneBytes = rules.redZoneBytes;
  }

  get searched(): number {
    return this.blocks.searched;
  }

  kmalloc(sizeBytes: number, gfp: Gfp): Address {
    if (sizeBytes > this.maxSmallBytes) return this.large.allocate(sizeBytes, gfp);
    const object = this.takeBlock(sizeBytes, MIN_ALIGN, KMALLOC_OWNER, gfp & ~(__GFP_HIGHMEM | __GFP_ZERO));
    this.trace.emit?.(this.outcomeOf(object, null));
    return object;
  }

  kfree(address: Address): void {
    if (this.isSlobPage(address)) this.release(address, this.ownerOf(address));
    else this.large.free(address);
  }

  ksize(address: Address): number {
    if (!this.isSlobPage(address)) return this.large.size(address);
    const cache = this.table.find(this.ownerOf(address));
    return cache?.objectSize ?? this.blocks.bytesAfterHeader(address) - this.redZoneBytes;
  }

  /** With no slab to keep objects in, the constructor runs on every allocation. */
  allocate(cache: Cache, gfp: Gfp): Address {
    const flags = cache.pageFlags(gfp);
    const object = needsWholePages(cache, this.redZoneBytes)
      ? this.takeWholePages(cache, flags)
      : this.takeBlock(cache.objectSize, cache.align, cache.id, flags);
    this.trace.emit?.(this.outcomeOf(object, cache));
    if (object === NULL) return NULL;
    this.table.addUses(cache, 1);
    try {
      cache.construct?.(object, cache);
    } catch (error) {
      this.release(object, cache.id);
      throw error;
    }
    return object;
  }

  free(cache: Cache, address: Address): void {
    if (!this.isSlobPage(address))
      this.raise("invalid-free", `${hex(address)} is no object of ${cache.label}`, address);
    if (this.ownerOf(address) !== cache.id)
      this.raise("wrong-cache", `${hex(address)} is not from ${cache.label}`, address);
    this.release(address, cache.id);
  }

  /** An empty page is never kept, so there is nothing to give back. */
  shrink(): void {}

  // Allocating.

  private takeBlock(objectBytes: number, align: number, owner: number, gfp: Gfp): Address {
    const kind = kindFor(HEADER_BYTES + objectBytes);
    const blockBytes = alignUp(HEADER_BYTES + objectBytes + this.redZoneBytes, MIN_ALIGN);
    let object = this.search(kind, blockBytes, align, owner, gfp, NO_PFN);
    if (object !== NULL) return object;

    const page = this.takePages(gfp | __GFP_NOWARN, 0, kind);
    if (page !== NO_PFN) this.blocks.format(page);
    // Even if there was no page, reclaim may have freed blocks.
    object = this.search(kind, blockBytes, align, owner, gfp, page);
    if (object === NULL) this.pages.logFailure(gfp, 0);
    return object;
  }

  /**
   * Takes the first block that fits in the first page that has one. A `newPage` joins the list's front first.
   * A page that is passed over goes to the back, so that, as in Linux, the next search starts where this one ended.
   */
  protected search(kind: PageKind, blockBytes: number, align: number, owner: number, gfp: Gfp, newPage: Pfn): Address {
    const { lists, blocks } = this;
    const list = this.listOf(kind);
    if (newPage !== NO_PFN) lists.pushFront(list, newPage);
    // The second bound is for a length that has been overwritten.
    const pageCount = Math.min(lists.length(list), this.pages.managedPages);
    for (let tried = 0; tried < pageCount; tried++) {
      const page = lists.first(list);
      const mayFit = blocks.freeBytes(page) >= blockBytes && this.suitsZone(page, gfp);
      const object = mayFit ? blocks.take(page, blockBytes, align, owner) : NULL;
      if (object !== NULL) {
        if (blocks.freeBytes(page) === 0) lists.remove(list, page);
        return object;
      }
      lists.remove(list, page);
      lists.pushBack(list, page);
    }
    return NULL;
  }

  private suitsZone(page: Pfn, gfp: Gfp): boolean {
    return (gfp & __GFP_DMA) === 0 || this.pages.zoneOf(page).plan.index === ZoneIndex.Dma;
  }

  private takeWholePages(cache: Cache, gfp: Gfp): Address {
    const page = this.takePages(gfp, cache.order, PageKind.Whole);
    if (page === NO_PFN) return NULL;
    this.map.set(page, PageField.Free, cache.id);
    return page << PAGE_SHIFT;
  }

  private takePages(gfp: Gfp, order: number, kind: PageKind): Pfn {
    const page = this.pages.allocate(gfp, order, PageUse.Slab);
    if (page === NO_PFN) return NO_PFN;
    this.map.set(page, PageField.Extra, kind);
    this.trace.emit?.({ type: "slob-page-new", slab: page << PAGE_SHIFT, order });
    return page;
  }

  private outcomeOf(address: Address, cache: Cache | null): SlabEvent {
    const name = cache?.name ?? null;
    if (address === NULL) return { type: "object-failure", cache: name, cause: "no-pages", order: cache?.order ?? 0 };
    const sizeBytes = cache?.slotSize ?? this.ksize(address);
    const slab = address & ~PAGE_OFFSET_MASK;
    return { type: "object-take", address, sizeBytes, cache: name, slab, source: "free-space" };
  }

  // Freeing.

  /** A page that was full joins its list. One that is now empty goes back to the page allocator. */
  protected release(object: Address, owner: number): void {
    const page = object >> PAGE_SHIFT;
    const kind = this.kindOf(page);
    let isEmpty = true;
    if (kind !== PageKind.Whole) {
      const wasFull = this.blocks.freeBytes(page) === 0;
      this.blocks.give(object);
      isEmpty = this.blocks.freeBytes(page) === PAGE_SIZE;
      if (wasFull) this.lists.pushFront(this.listOf(kind), page);
      if (isEmpty) this.lists.remove(this.listOf(kind), page);
    }
    this.trace.emit?.({ type: "object-free", address: object, slab: page << PAGE_SHIFT, destination: "free-space" });
    if (isEmpty) this.givePages(page);
    const cache = owner === KMALLOC_OWNER ? null : this.table.find(owner);
    if (cache !== null) this.table.addUses(cache, -1);
  }

  private givePages(page: Pfn): void {
    this.trace.emit?.({ type: "slab-give-back", slab: page << PAGE_SHIFT, cache: null });
    this.pages.free(page);
  }

  // From an address to its page, list and owner.

  private isSlobPage(address: Address): boolean {
    return address < this.ramBytes && this.map.use(address >> PAGE_SHIFT) === PageUse.Slab;
  }

  protected kindOf(page: Pfn): PageKind {
    return this.map.get(page, PageField.Extra);
  }

  protected listOf(kind: PageKind): WordIndex {
    return this.table.backendWords + LOCK_WORDS + kind * LIST_WORDS;
  }

  protected ownerOfWhole(page: Pfn): number {
    return this.map.get(page, PageField.Free);
  }

  /** The owner of the object at `address`, which must be live. */
  private ownerOf(address: Address): number {
    const page = address >> PAGE_SHIFT;
    const isWhole = this.kindOf(page) === PageKind.Whole;
    const offset = address & PAGE_OFFSET_MASK;
    // An object with pages of its own starts with them. Any other comes after a header.
    const mayBeObject = isWhole ? offset === 0 : offset !== 0 && isBlockAligned(offset);
    if (!mayBeObject) this.raise("invalid-free", `${hex(address)} is not the start of an object`, address);
    const owner = isWhole ? this.ownerOfWhole(page) : this.blocks.ownerOf(address);
    if (owner === NO_OWNER) this.raise("double-free", `${hex(address)} is free already, or is no object`, address);
    return owner;
  }
}

function kindFor(blockBytes: number): PageKind {
  if (blockBytes < 256) return PageKind.Small;
  return blockBytes < 1024 ? PageKind.Medium : PageKind.Large;
}

/** A page's first object lies `align` bytes in, to leave room for its header. */
function needsWholePages({ objectSize, align }: Cache | CacheSpec, redZoneBytes: number): boolean {
  return align + objectSize + redZoneBytes >= PAGE_SIZE;
}

/** SLOB has no slots. These figures say what an object costs, and how many would fill a page. */
export function layOutSlob(spec: CacheSpec, { redZoneBytes }: GeometryRules): Geometry {
  const sizeBytes = spec.objectSize + redZoneBytes;
  const order = orderFor(Math.max(sizeBytes, spec.align));
  if (needsWholePages(spec, redZoneBytes)) return { slotSize: PAGE_SIZE << order, order, objectsPerSlab: 1 };
  const slotSize = alignUp(HEADER_BYTES + sizeBytes, MIN_ALIGN);
  const firstBlockEnd = spec.align - HEADER_BYTES + slotSize;
  const furtherObjects = Math.floor((PAGE_SIZE - firstBlockEnd) / alignUp(slotSize, spec.align));
  return { slotSize, order, objectsPerSlab: 1 + furtherObjects };
}
