// SLOB: a plain first-fit heap in single pages. It has no size classes and no slabs, so it wastes the least
// and searches the most. Blocks of like size share pages, to keep small ones from breaking up large holes.
//
//   in the cache table's header:  | lock | small pages | medium pages | large pages |
//                                          under 256     under 1024     under a page     (bytes, with the header)
//
// A page is on its list while it has a free byte, and goes back to the page allocator once all are free.
// A cache is only a size, an alignment and a constructor. slob-page.ts has the inside of a page.
import { hex } from "../../../hal/format.js";
import {
  type Address,
  NULL,
  PAGE_OFFSET_MASK,
  PAGE_SHIFT,
  PAGE_SIZE,
  type Pfn,
  roundUp,
  type WordIndex,
} from "../../../hal/units.js";
import { __GFP_DMA, __GFP_HIGHMEM, __GFP_NOWARN, __GFP_ZERO, type Gfp } from "../../core/gfp.js";
import { LOCK_WORDS } from "../../core/locks.js";
import { orderFor } from "../../page/allocator.js";
import { type MemMap, NO_PFN, PageField, PageUse } from "../../page/mem-map.js";
import { LIST_WORDS } from "../../page/page-lists.js";
import { ZoneIndex } from "../../page/zone-plan.js";
import { type Cache, type CacheSpec, type Geometry, type GeometryRules, MIN_ALIGN } from "../cache.js";
import { LargeBlocks } from "../large.js";
import type { ObjectAllocator, ObjectVisitor, SlabParts } from "../object-allocator.js";
import { HEADER_BYTES, SlobPages } from "./page.js";

/** Which list a page belongs to, kept in its struct page. */
enum Size {
  Small,
  Medium,
  Large,
  /** No list: the pages are one object of a cache, whose id is where a page's free list would be. */
  Whole,
}

const KMALLOC = 0;

export class Slob implements ObjectAllocator {
  readonly maxSmallBytes: number;
  private readonly map: MemMap;
  private readonly blocks: SlobPages;
  private readonly large: LargeBlocks;
  private readonly lock: WordIndex;

  constructor(private readonly parts: SlabParts) {
    this.maxSmallBytes = PAGE_SIZE - 1 - HEADER_BYTES - parts.rules.redZoneBytes;
    this.map = parts.pages.map;
    this.blocks = new SlobPages(parts.ram, this.map, parts.raise);
    this.large = new LargeBlocks(parts.pages, parts.raise, parts.trace);
    this.lock = parts.table.state;
  }

  static layOut({ objectSize, align }: CacheSpec, { redZoneBytes }: GeometryRules): Geometry {
    const sizeBytes = objectSize + redZoneBytes;
    const order = orderFor(sizeBytes);
    if (align + sizeBytes >= PAGE_SIZE) return { slotSize: PAGE_SIZE << order, order, objectsPerSlab: 1 };
    const slotSize = roundUp(HEADER_BYTES + sizeBytes, MIN_ALIGN) | 0;
    return {
      slotSize,
      order,
      objectsPerSlab: 1 + (((PAGE_SIZE - align + HEADER_BYTES - slotSize) / roundUp(slotSize, align)) | 0),
    };
  }

  get searched(): number {
    return this.blocks.searched;
  }

  kmalloc(sizeBytes: number, gfp: Gfp): Address {
    if (sizeBytes > this.maxSmallBytes) return this.large.allocate(sizeBytes, gfp);
    const object = this.take(sizeBytes, MIN_ALIGN, KMALLOC, gfp & ~(__GFP_HIGHMEM | __GFP_ZERO));
    this.traceOutcome(object, null);
    return object;
  }

  kfree(address: Address): void {
    if (this.isSlobPage(address)) this.release(address, this.ownerOf(address));
    else this.large.free(address);
  }

  ksize(address: Address): number {
    if (!this.isSlobPage(address)) return this.large.size(address);
    const cache = this.parts.table.find(this.ownerOf(address));
    return cache?.objectSize ?? this.blocks.sizeOf(address) - HEADER_BYTES - this.parts.rules.redZoneBytes;
  }

  /** With no slab to keep objects in, the constructor runs on every allocation. */
  allocate(cache: Cache, gfp: Gfp): Address {
    const flags = cache.pageFlags(gfp);
    const isWhole = cache.align + cache.objectSize + this.parts.rules.redZoneBytes >= PAGE_SIZE;
    const object = isWhole ? this.takeWhole(cache, flags) : this.take(cache.objectSize, cache.align, cache.id, flags);
    this.traceOutcome(object, cache);
    if (object === NULL) return NULL;
    this.parts.table.countSlabs(cache, 1);
    try {
      cache.construct?.(object);
    } catch (error) {
      this.release(object, cache.id);
      throw error;
    }
    return object;
  }

  free(cache: Cache, address: Address): void {
    if (!this.isSlobPage(address))
      this.parts.raise("invalid-free", `${hex(address)} is no object of ${cache.label}`, address);
    if (this.ownerOf(address) !== cache.id)
      this.parts.raise("wrong-cache", `${hex(address)} is not from ${cache.label}`, address);
    this.release(address, cache.id);
  }

  /** An empty page is never kept, so there is nothing to give back. */
  shrink(): void {}

  eachObject(page: Pfn, visit: ObjectVisitor): void {
    const { table } = this.parts;
    if (this.sizeOfPage(page) !== Size.Whole) {
      this.blocks.eachBlock(page, (object, sizeBytes, owner) =>
        visit(object, sizeBytes, owner < 0 ? null : table.find(owner), owner < 0),
      );
    } else
      visit(
        page << PAGE_SHIFT,
        PAGE_SIZE << this.map.order(page),
        table.find(this.map.get(page, PageField.Free)),
        false,
      );
  }

  verify(pages: readonly Pfn[]): void {
    const { table, raise } = this.parts;
    const objects = new Map<Cache | null, number>();
    for (const page of pages)
      this.eachObject(page, (_object, _sizeBytes, cache) => objects.set(cache, (objects.get(cache) ?? 0) + 1));
    table.each((cache) => {
      if (table.slabCount(cache) !== (objects.get(cache) ?? 0))
        raise("heap-corruption", `${cache.label} has lost count of its objects`);
    });
    for (const size of [Size.Small, Size.Medium, Size.Large]) {
      const listed = this.parts.pages.lists.toArray(this.listOf(size)).sort((a, b) => a - b);
      const roomy = pages.filter((page) => this.sizeOfPage(page) === size && this.blocks.freeBytes(page) > 0);
      if (listed.join() !== roomy.join())
        raise("heap-corruption", "one of SLOB's lists does not hold the pages that have room");
    }
  }

  private traceOutcome(address: Address, cache: Cache | null): void {
    const { emit } = this.parts.trace;
    if (emit === null) return;
    const name = cache?.name ?? null;
    if (address === NULL) emit({ type: "object-failure", cache: name, cause: "no-pages", order: cache?.order ?? 0 });
    else {
      const sizeBytes = cache?.slotSize ?? this.ksize(address);
      emit({
        type: "object-take",
        address,
        sizeBytes,
        cache: name,
        slab: address & ~PAGE_OFFSET_MASK,
        source: "free-space",
      });
    }
  }

  private listOf(size: Size): WordIndex {
    return this.lock + LOCK_WORDS + size * LIST_WORDS;
  }

  private sizeOfPage(page: Pfn): Size {
    return this.map.get(page, PageField.Extra);
  }

  private isSlobPage(address: Address): boolean {
    return address < this.parts.ram.sizeBytes && this.map.use(address >> PAGE_SHIFT) === PageUse.Slab;
  }

  /** The cache id of the live object at `address`. */
  private ownerOf(address: Address): number {
    const page = address >> PAGE_SHIFT;
    const isWhole = this.sizeOfPage(page) === Size.Whole;
    if (address % MIN_ALIGN !== 0 || isWhole !== ((address & PAGE_OFFSET_MASK) === 0)) {
      this.parts.raise("invalid-free", `${hex(address)} is not the start of an object`, address);
    }
    const owner = isWhole ? this.map.get(page, PageField.Free) : this.blocks.ownerOf(address);
    return owner < 0
      ? this.parts.raise("double-free", `${hex(address)} is free already, or is no object`, address)
      : owner;
  }

  private takeWhole(cache: Cache, gfp: Gfp): Address {
    const page = this.parts.pages.allocate(gfp, cache.order, PageUse.Slab);
    if (page === NO_PFN) return NULL;
    this.map.set(page, PageField.Extra, Size.Whole);
    this.map.set(page, PageField.Free, cache.id);
    this.parts.trace.emit?.({ type: "slob-page-new", slab: page << PAGE_SHIFT, order: cache.order });
    return page << PAGE_SHIFT;
  }

  private take(objectBytes: number, align: number, owner: number, gfp: Gfp): Address {
    const { pages, rules } = this.parts;
    const withHeader = HEADER_BYTES + objectBytes;
    const size = withHeader < 256 ? Size.Small : withHeader < 1024 ? Size.Medium : Size.Large;
    const blockBytes = (withHeader + rules.redZoneBytes + MIN_ALIGN - 1) & -MIN_ALIGN;
    let object = this.search(size, blockBytes, align, owner, gfp, NO_PFN);
    if (object !== NULL) return object;

    const page = pages.allocate(gfp | __GFP_NOWARN, 0, PageUse.Slab);
    if (page !== NO_PFN) {
      this.map.set(page, PageField.Extra, size);
      this.blocks.format(page);
      this.parts.trace.emit?.({ type: "slob-page-new", slab: page << PAGE_SHIFT, order: 0 });
    }
    // Even if there was no page, reclaim may have freed blocks.
    object = this.search(size, blockBytes, align, owner, gfp, page);
    if (object === NULL) pages.logFailure(gfp, 0);
    return object;
  }

  /**
   * Takes the first block that fits in the first page that has one. A `newPage` joins the list's front first.
   * A page that is passed over goes to the back, so that, as in Linux, the next search starts where this one ended.
   */
  private search(size: Size, blockBytes: number, align: number, owner: number, gfp: Gfp, newPage: Pfn): Address {
    const { pages, locks } = this.parts;
    const list = this.listOf(size);
    locks?.acquire(this.lock, "SLOB");
    try {
      if (newPage !== NO_PFN) pages.lists.pushFront(list, newPage);
      for (let left = Math.min(pages.lists.length(list), pages.managedPages); left > 0; left--) {
        const page = pages.lists.first(list);
        const isInZone = (gfp & __GFP_DMA) === 0 || pages.zoneOf(page).plan.index === ZoneIndex.Dma;
        const mayFit = isInZone && this.blocks.freeBytes(page) >= blockBytes;
        const object = mayFit ? this.blocks.take(page, blockBytes, align, owner) : NULL;
        if (object === NULL || this.blocks.freeBytes(page) === 0) pages.lists.remove(list, page);
        if (object !== NULL) return object;
        pages.lists.pushBack(list, page);
      }
      return NULL;
    } finally {
      locks?.release(this.lock);
    }
  }

  private release(object: Address, owner: number): void {
    const { pages, locks, table, trace } = this.parts;
    const page = object >> PAGE_SHIFT;
    const cache = table.find(owner);
    locks?.acquire(this.lock, "SLOB");
    try {
      const isEmpty = this.sizeOfPage(page) === Size.Whole || this.giveBlock(page, object);
      trace.emit?.({ type: "object-free", address: object, slab: page << PAGE_SHIFT, destination: "free-space" });
      if (isEmpty) {
        trace.emit?.({ type: "slab-give-back", slab: page << PAGE_SHIFT, cache: null });
        pages.free(page);
      }
    } finally {
      locks?.release(this.lock);
    }
    if (cache !== null) table.countSlabs(cache, -1);
  }

  /** Returns true if that left the page empty, and off its list. */
  private giveBlock(page: Pfn, object: Address): boolean {
    const { lists } = this.parts.pages;
    const list = this.listOf(this.sizeOfPage(page));
    const wasFull = this.blocks.freeBytes(page) === 0;
    this.blocks.give(object);
    if (wasFull) lists.pushFront(list, page);
    if (this.blocks.freeBytes(page) < PAGE_SIZE) return false;
    lists.remove(list, page);
    return true;
  }
}
