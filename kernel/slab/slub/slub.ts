// SLUB. A slab is a block of pages cut into equal slots, with no header: the free objects form a
// list through their own memory, and the rest is kept in the slab's struct page.
//
//   CPU record:  | free object | active slab | lock | partial list |
//                      |                                 +-> slab <-> slab    (some objects free)
//                      v
//   active slab: | used | free -+ used | free -+ ... |          Full slabs are on no list.
//                               +-------^      +---> NULL
//
// A CPU takes over the whole free list of its active slab, and works on it without a lock; the slab
// counts those objects as in use. Every other free goes on the slab's own list, under the lock of the
// CPU that made the slab. So CPUs that keep to their own objects never touch each other's words.

import { hex } from "../../../hal/format.js";
import type { Memory, ReadonlyNumbers } from "../../../hal/memory.js";
import { type Address, clamp, log2, NULL, PAGE_SHIFT, type Pfn, type WordIndex } from "../../../hal/units.js";
import { __GFP_DIRECT_RECLAIM, type Gfp } from "../../core/gfp.js";
import type { Locks } from "../../core/locks.js";
import type { Raise } from "../../core/reports.js";
import { orderFor } from "../../page/allocator.js";
import { type MemMap, NO_PFN, PageField, STRUCT_WORDS } from "../../page/mem-map.js";
import type { PageLists } from "../../page/page-lists.js";
import type { Cache } from "../cache.js";
import type { CacheTable } from "../cache-table.js";
import { ClassedAllocator } from "../classed-allocator.js";
import type { ObjectSource } from "../events.js";
import type { ObjectAllocator, ObjectVisitor, SlabParts } from "../object-allocator.js";
import { classIndex, MAX_CLASS_BYTES } from "../size-classes.js";
import { CpuField, SlubAudit } from "./audit.js";
import { layOutSlub, objectsIn } from "./geometry.js";

const SPARE_PAGES_FOR_EACH_CPU = 64;

export class Slub extends ClassedAllocator implements ObjectAllocator {
  static readonly layOut = layOutSlub;
  private readonly ram: Memory;
  private readonly words: ReadonlyNumbers;
  private readonly ramBytes: number;
  private readonly memMap: WordIndex;
  private readonly map: MemMap;
  private readonly lists: PageLists;
  private readonly table: CacheTable;
  private readonly locks: Locks | null;
  private readonly cpus: number;
  private readonly raise: Raise;
  private readonly audit: SlubAudit;

  constructor(parts: SlabParts) {
    super(parts);
    this.ram = parts.ram;
    this.words = parts.ram.words;
    this.ramBytes = parts.ram.sizeBytes;
    this.memMap = parts.pages.map.wordOf(0, PageField.State);
    this.map = parts.pages.map;
    this.lists = parts.pages.lists;
    this.table = parts.table;
    this.locks = parts.locks;
    this.cpus = parts.rules.cpus;
    this.raise = parts.raise;
    this.audit = new SlubAudit(parts, this.slabs);
  }

  /** The fast path of `kmalloc`: takes this CPU's next free object. Gives NULL, and changes nothing, if there is more to do. */
  tryKmalloc(sizeBytes: number, gfp: Gfp): Address {
    if (sizeBytes > MAX_CLASS_BYTES || this.trace.emit !== null) return NULL;
    const { words } = this;
    const cache = this.classes[classIndex(sizeBytes, gfp)];
    const object = words[cache.cpuState + CpuField.Free];
    const next = words[(object + cache.freePointerOffset) >> 2];
    if (object === NULL || !isSameSlab(cache, object, next)) return NULL;
    this.ram.setWord(cache.cpuState + CpuField.Free, next);
    return object;
  }

  /** The fast path of every free: a push that needs no lock and moves no slab. Gives false, and changes nothing, otherwise. */
  tryFree(object: Address): boolean {
    if (object >= this.ramBytes || this.trace.emit !== null) return false;
    const { words } = this;
    const page = this.structOf(object >> PAGE_SHIFT);
    const cache = this.table.known(words[page + PageField.Cache]);
    if (cache === null) return false;
    const slab = words[page + PageField.Head];
    const struct = this.structOf(slab);
    const isActive = slab === words[cache.cpuState + CpuField.Slab];
    const list = isActive ? cache.cpuState + CpuField.Free : struct + PageField.Free;
    const first = words[list];
    if (first === object) return false;
    if (!isActive) {
      const inUse = words[struct + PageField.Count] - 1;
      if (first === NULL || inUse <= 0 || this.locks !== null) return false;
      this.ram.setWord(struct + PageField.Count, inUse);
    }
    this.ram.setWord((object + cache.freePointerOffset) >> 2, first);
    this.ram.setWord(list, object);
    return true;
  }

  allocate(cache: Cache, gfp: Gfp): Address {
    if (this.words[cache.cpuState + CpuField.Free] === NULL) return this.allocateSlowly(cache, gfp);
    return this.pop(cache, "cpu-list");
  }

  private pop(cache: Cache, source: ObjectSource): Address {
    const object = this.words[cache.cpuState + CpuField.Free];
    this.ram.setWord(cache.cpuState + CpuField.Free, this.nextFree(cache, object));
    this.traceTake(cache, object, source);
    return object;
  }

  shrink(cache: Cache, everyCpu: boolean): void {
    for (let cpu = 0; cpu < this.cpus; cpu++) {
      const record = this.table.cpuState(cache.id, cpu);
      this.locks?.acquire(record + CpuField.Lock, "partial list");
      try {
        if (everyCpu || cpu === this.table.cpu) this.deactivate(cache, record);
        for (const slab of this.lists.toArray(record + CpuField.Partial)) {
          if (this.map.get(slab, PageField.Count) > 0) continue;
          this.lists.remove(record + CpuField.Partial, slab);
          this.slabs.give(cache, slab);
        }
      } finally {
        this.locks?.release(record + CpuField.Lock);
      }
    }
  }

  eachObject(slab: Pfn, visit: ObjectVisitor): void {
    this.audit.eachObject(slab, visit);
  }

  verify(slabs: readonly Pfn[]): void {
    this.audit.verify(slabs);
  }

  /** The fast paths index mem_map themselves, which keeps them small enough for V8 to inline whole. */
  private structOf(pfn: Pfn): WordIndex {
    return this.memMap + pfn * STRUCT_WORDS;
  }

  private nextFree(cache: Cache, object: Address): Address {
    const next = this.words[(object + cache.freePointerOffset) >> 2];
    if (!isSameSlab(cache, object, next)) this.badFreePointer(cache, object);
    return next;
  }

  private link(cache: Cache, object: Address, next: Address): void {
    if (object === next) this.doubleFree(object);
    this.ram.setWord((object + cache.freePointerOffset) >> 2, next);
  }

  private capacity(cache: Cache, slab: Pfn): number {
    return objectsIn(cache, this.map.order(slab));
  }

  protected push(cache: Cache, object: Address): void {
    if (this.tryFree(object)) return;
    const slab = this.slabs.slabAt(object);
    if (object === this.words[cache.cpuState + CpuField.Free]) this.doubleFree(object);
    this.traceFree(object, "free-list");
    if (slab === this.words[cache.cpuState + CpuField.Slab]) {
      this.link(cache, object, this.words[cache.cpuState + CpuField.Free]);
      this.ram.setWord(cache.cpuState + CpuField.Free, object);
    } else if (this.locks === null) this.pushOnSlab(cache, slab, object, cache.cpuState);
    else this.pushUnderLock(cache, slab, object, this.locks);
  }

  private pushUnderLock(cache: Cache, slab: Pfn, object: Address, locks: Locks): void {
    const record = this.table.cpuState(cache.id, this.map.get(slab, PageField.Extra));
    locks.acquire(record + CpuField.Lock, "partial list");
    try {
      this.pushOnSlab(cache, slab, object, record);
    } finally {
      locks.release(record + CpuField.Lock);
    }
  }

  private pushOnSlab(cache: Cache, slab: Pfn, object: Address, record: WordIndex): void {
    const { words } = this;
    const struct = this.structOf(slab);
    const first = words[struct + PageField.Free];
    const inUse = words[struct + PageField.Count] - 1;
    if (inUse < 0) this.doubleFree(object);
    this.link(cache, object, first);
    this.ram.setWord(struct + PageField.Free, object);
    this.ram.setWord(struct + PageField.Count, inUse);
    if (first === NULL || inUse === 0) this.relist(cache, slab, first === NULL, record);
  }

  /** For a slab that has just stopped being full, or become empty. */
  private relist(cache: Cache, slab: Pfn, wasFull: boolean, record: WordIndex): void {
    if (slab === this.words[record + CpuField.Slab]) return;
    const partial = record + CpuField.Partial;
    if (this.map.get(slab, PageField.Count) === 0 && this.lists.length(partial) >= this.minPartial(cache)) {
      if (!wasFull) this.lists.remove(partial, slab);
      this.slabs.give(cache, slab);
    } else if (wasFull) this.lists.pushBack(partial, slab);
  }

  /** How long the partial list may be before empty slabs go back. With several CPUs, the zone's lock is worth avoiding. */
  private minPartial(cache: Cache): number {
    return (
      clamp(log2(cache.slotSize) >> 1, 5, 10) + (this.locks === null ? 0 : SPARE_PAGES_FOR_EACH_CPU >> cache.order)
    );
  }

  private allocateSlowly(cache: Cache, gfp: Gfp): Address {
    if (!this.refill(cache)) {
      // Growing can run shrinkers and constructors, which may use this very cache: so look at everything again.
      const grew = this.grow(cache, gfp);
      if (!this.refill(cache)) return grew ? this.allocateSlowly(cache, gfp) : this.lastResort(cache, gfp);
      if (grew) return this.pop(cache, "new-slab");
    }
    return this.pop(cache, "taken-over-slab");
  }

  /** Gives this CPU free objects: those that others freed to its active slab, or else a partial slab's. */
  private refill(cache: Cache): boolean {
    const { words, map } = this;
    const record = cache.cpuState;
    if (words[record + CpuField.Free] !== NULL) return true;
    this.locks?.acquire(record + CpuField.Lock, "partial list");
    try {
      let slab = words[record + CpuField.Slab];
      if (slab === NO_PFN || map.get(slab, PageField.Free) === NULL) {
        slab = this.lists.first(record + CpuField.Partial);
        this.ram.setWord(record + CpuField.Slab, slab);
        if (slab === NO_PFN) return false;
        this.lists.remove(record + CpuField.Partial, slab);
        if (this.slabs.slabAt(map.get(slab, PageField.Free)) !== slab)
          this.slabs.corrupt(slab, "has lost its free list");
      }
      this.ram.setWord(record + CpuField.Free, map.get(slab, PageField.Free));
      map.set(slab, PageField.Free, NULL);
      map.set(slab, PageField.Count, this.capacity(cache, slab));
      return true;
    } finally {
      this.locks?.release(record + CpuField.Lock);
    }
  }

  /** Puts a new slab at the head of the partial list. */
  private grow(cache: Cache, gfp: Gfp): boolean {
    const lowestOrder = orderFor(cache.slotSize);
    // The preferred order is only a wish, and not worth reclaiming for.
    let slab = cache.order > lowestOrder ? this.slabs.take(cache, gfp & ~__GFP_DIRECT_RECLAIM, cache.order) : NO_PFN;
    if (slab === NO_PFN && cache.order > lowestOrder)
      this.trace.emit?.({ type: "slab-order-fallback", cache: cache.name, preferred: cache.order, order: lowestOrder });
    if (slab === NO_PFN) slab = this.slabs.take(cache, gfp, lowestOrder);
    if (slab === NO_PFN) return false;

    const first = slab << PAGE_SHIFT;
    const count = this.capacity(cache, slab);
    const last = first + (count - 1) * cache.slotSize;
    this.slabs.construct(cache, slab, first, count);
    for (let object = first; object < last; object += cache.slotSize) this.link(cache, object, object + cache.slotSize);
    this.link(cache, last, NULL);
    this.map.set(slab, PageField.Free, first);
    this.map.set(slab, PageField.Extra, this.table.cpu);
    this.locks?.acquire(cache.cpuState + CpuField.Lock, "partial list");
    this.lists.pushFront(cache.cpuState + CpuField.Partial, slab);
    this.locks?.release(cache.cpuState + CpuField.Lock);
    return true;
  }

  /** With no page to be had, takes one object from another CPU's partial slab. */
  private lastResort(cache: Cache, gfp: Gfp): Address {
    const { map, lists } = this;
    for (let cpu = 0; cpu < this.cpus; cpu++) {
      const record = this.table.cpuState(cache.id, cpu);
      this.locks?.acquire(record + CpuField.Lock, "partial list");
      try {
        const slab = lists.first(record + CpuField.Partial);
        if (slab === NO_PFN) continue;
        const object = map.get(slab, PageField.Free);
        map.set(slab, PageField.Free, this.nextFree(cache, object));
        map.set(slab, PageField.Count, map.get(slab, PageField.Count) + 1);
        if (map.get(slab, PageField.Free) === NULL) lists.remove(record + CpuField.Partial, slab);
        this.traceTake(cache, object, "other-cpu");
        return object;
      } finally {
        this.locks?.release(record + CpuField.Lock);
      }
    }
    this.slabs.logFailure(cache, gfp, orderFor(cache.slotSize));
    return NULL;
  }

  /** Hands a CPU's free objects back to its active slab, which then goes on the partial list unless it is full. */
  private deactivate(cache: Cache, record: WordIndex): void {
    const { words, map } = this;
    const slab = words[record + CpuField.Slab];
    if (slab === NO_PFN) return;
    for (const object of this.audit.freeList(cache, slab, words[record + CpuField.Free]).reverse()) {
      this.pushOnSlab(cache, slab, object, record);
    }
    this.ram.setWord(record + CpuField.Free, NULL);
    this.ram.setWord(record + CpuField.Slab, NO_PFN);
    if (map.get(slab, PageField.Free) !== NULL) this.lists.pushFront(record + CpuField.Partial, slab);
  }

  private doubleFree(object: Address): never {
    this.raise("double-free", `the object at ${hex(object)} is free already`, object);
  }

  private badFreePointer(cache: Cache, object: Address): never {
    const summary = `the free pointer in the free object at ${hex(object)}, of ${cache.label}, has been overwritten`;
    this.raise("heap-corruption", summary, object);
  }
}

/** Whether a free pointer can be right. A slab is aligned to its size, so its objects all have the same high bits. */
function isSameSlab(cache: Cache, object: Address, next: Address): boolean {
  return (next ^ object) >>> (PAGE_SHIFT + cache.order) === 0 || next === NULL;
}
