// SLUB. A slab is a block of pages cut into equal slots, with no header: the free objects form a
// list through their own memory, and the rest is kept in the slab's struct page.
//
//   CPU record:   | free object | active slab | ... | lock | partial list |       one for each cache and CPU
//                       |                                       +-> slab <-> slab    (some objects free)
//                       v
//   active slab:  | used | free -+ used | free -+ ... |          Full slabs are on no list.
//                                +-------^      +---> NULL
//
//   struct page:  | objects in use | the slab's own first free object | the CPU that made it |
//
// A CPU takes over the whole free list of its active slab, and the slab counts those objects as in use.
// An object of any other slab is freed to that slab's own list.
//
// This file is the whole algorithm. Beside it, geometry.ts sizes slots and slabs, audit.ts walks them,
// locked.ts adds what several CPUs need, and fast-paths.ts repeats the commonest cases for speed.

import { hex } from "../../../hal/format.js";
import { type Address, clamp, log2, NULL, PAGE_SHIFT, type Pfn, type WordIndex } from "../../../hal/units.js";
import { __GFP_DIRECT_RECLAIM, type Gfp } from "../../core/gfp.js";
import { orderFor } from "../../page/allocator.js";
import { STRUCT_WORDS } from "../../page/constants.js";
import { NO_PFN, PageField } from "../../page/mem-map.js";
import type { Cache } from "../cache.js";
import { ClassedAllocator } from "../classed-allocator.js";
import type { ObjectSource } from "../events.js";
import { objectsIn } from "./geometry.js";

/** The words of a CPU's record. What other CPUs write starts on a cache line of its own. */
export enum CpuField {
  Free = 0,
  ActiveSlab = 1,
  Lock = 16,
  Partial = 18,
}

/** No cache gives back an empty slab while its partial list is shorter than this. */
export const FEWEST_PARTIAL = 5;

export class Slub extends ClassedAllocator {
  /** Where mem_map starts. */
  private readonly firstStructWord = this.map.wordOf(0, PageField.State);

  allocate(cache: Cache, gfp: Gfp): Address {
    if (this.cpuFree(cache.cpuRecord) !== NULL) return this.pop(cache, "cpu-list");
    if (this.refill(cache)) return this.pop(cache, "taken-over-slab");
    // Another CPU may take the new slab away, so it can take more than one.
    while (this.grow(cache, gfp)) {
      if (this.refill(cache)) return this.pop(cache, "new-slab");
    }
    // The search for pages ran the shrinkers, which may have freed objects of this very cache.
    if (this.refill(cache)) return this.pop(cache, "taken-over-slab");
    return this.outOfPages(cache, gfp);
  }

  protected freeObject(cache: Cache, object: Address): void {
    const record = cache.cpuRecord;
    const slab = this.slabPages.slabAt(object);
    if (slab === this.activeSlab(record)) {
      this.link(cache, object, this.cpuFree(record));
      this.setCpuFree(record, object);
      this.trace.emit?.(this.freeEvent(object, "free-list"));
    } else {
      this.freeToSlab(cache, slab, object, this.ownerRecord(cache, slab));
    }
  }

  shrink(cache: Cache, everyCpu: boolean): void {
    for (let cpu = 0; cpu < this.cpuCount; cpu++) {
      this.shrinkRecord(cache, this.table.cpuRecord(cache.id, cpu), everyCpu || cpu === this.table.cpu);
    }
  }

  // Allocating.

  /** Takes the head of this CPU's free list, which must have one. */
  private pop(cache: Cache, source: ObjectSource): Address {
    const object = this.cpuFree(cache.cpuRecord);
    this.setCpuFree(cache.cpuRecord, this.nextFree(cache, object));
    this.trace.emit?.(this.takeEvent(cache, object, source));
    return object;
  }

  /** Finds this CPU free objects: those that other CPUs freed to its active slab, or else a partial slab's. */
  protected refill(cache: Cache): boolean {
    const record = cache.cpuRecord;
    if (this.cpuFree(record) !== NULL) return true;
    let slab = this.activeSlab(record);
    if (slab === NO_PFN || this.slabFree(slab) === NULL) {
      slab = this.lists.first(partialList(record));
      this.setActiveSlab(record, slab);
      if (slab === NO_PFN) return false;
      this.lists.remove(partialList(record), slab);
      if (this.slabPages.slabAt(this.slabFree(slab)) !== slab) this.slabPages.corrupt(slab, "has lost its free list");
    }
    this.setCpuFree(record, this.slabFree(slab));
    this.setSlab(slab, NULL, this.capacity(cache, slab));
    return true;
  }

  /** Makes a new slab, and says whether there were pages for it. */
  private grow(cache: Cache, gfp: Gfp): boolean {
    const slab = this.takePages(cache, gfp);
    if (slab === NO_PFN) return false;
    const first = slab << PAGE_SHIFT;
    const count = this.capacity(cache, slab);
    this.map.set(slab, PageField.Extra, this.table.cpu);

    // A constructor may call the kernel. Meanwhile the slab is a full one: sound to look at, and with nothing to take.
    this.setSlab(slab, NULL, count);
    try {
      this.slabPages.construct(cache, slab, first, count);
    } catch (error) {
      this.slabPages.give(cache, slab);
      throw error;
    }

    this.linkInOrder(cache, first, count);
    this.setSlab(slab, first, 0);
    this.listNewSlab(cache, slab);
    return true;
  }

  /** The cache's order is only a wish, and not worth reclaiming for: any block that holds one object will do. */
  private takePages(cache: Cache, gfp: Gfp): Pfn {
    const order = orderFor(cache.slotSize);
    if (cache.order > order) {
      const slab = this.slabPages.take(cache, gfp & ~__GFP_DIRECT_RECLAIM, cache.order);
      if (slab !== NO_PFN) return slab;
      this.trace.emit?.({ type: "slab-order-fallback", cache: cache.name, preferred: cache.order, order });
    }
    return this.slabPages.take(cache, gfp, order);
  }

  protected listNewSlab(cache: Cache, slab: Pfn): void {
    this.lists.pushFront(partialList(cache.cpuRecord), slab);
  }

  protected outOfPages(cache: Cache, gfp: Gfp): Address {
    this.slabPages.logFailure(cache, gfp, orderFor(cache.slotSize));
    return NULL;
  }

  // Freeing.

  protected freeToSlab(cache: Cache, slab: Pfn, object: Address, owner: WordIndex): void {
    const wasFull = this.slabFree(slab) === NULL;
    const isEmpty = this.pushOnSlab(cache, slab, object) === 0;
    this.trace.emit?.(this.freeEvent(object, "free-list"));
    if (wasFull || isEmpty) this.relist(cache, slab, wasFull, owner);
  }

  /** A slab that was full joins its owner's partial list. One that is now empty goes back, if that list is long. */
  private relist(cache: Cache, slab: Pfn, wasFull: boolean, owner: WordIndex): void {
    if (slab === this.activeSlab(owner)) return;
    const partial = partialList(owner);
    if (this.inUse(slab) === 0 && this.lists.length(partial) >= this.minPartial(cache)) {
      if (!wasFull) this.lists.remove(partial, slab);
      this.slabPages.give(cache, slab);
    } else if (wasFull) {
      this.lists.pushBack(partial, slab);
    }
  }

  /** Returns how many of the slab's objects are still in use. */
  private pushOnSlab(cache: Cache, slab: Pfn, object: Address): number {
    const inUse = this.inUse(slab);
    if (inUse <= 0) this.doubleFree(object);
    this.link(cache, object, this.slabFree(slab));
    this.setSlab(slab, object, inUse - 1);
    return inUse - 1;
  }

  /** How long a partial list may be before empty slabs go back. */
  protected minPartial(cache: Cache): number {
    return clamp(log2(cache.slotSize) >> 1, FEWEST_PARTIAL, 10);
  }

  // Shrinking.

  /** Gives back one CPU's empty slabs. Its active slab may be touched only by itself, or while it is still. */
  protected shrinkRecord(cache: Cache, record: WordIndex, includesActive: boolean): void {
    if (includesActive) this.deactivate(cache, record);
    for (const slab of this.lists.toArray(partialList(record))) {
      if (this.inUse(slab) > 0) continue;
      this.lists.remove(partialList(record), slab);
      this.slabPages.give(cache, slab);
    }
  }

  /** Hands a CPU's free objects back to its active slab, which then goes on the partial list unless it is full. */
  private deactivate(cache: Cache, record: WordIndex): void {
    const slab = this.activeSlab(record);
    if (slab === NO_PFN) return;
    const objects = this.freeList(cache, slab, this.cpuFree(record));
    for (const object of objects.reverse()) this.pushOnSlab(cache, slab, object);
    this.setCpuFree(record, NULL);
    this.setActiveSlab(record, NO_PFN);
    if (this.slabFree(slab) !== NULL) this.lists.pushFront(partialList(record), slab);
  }

  // A CPU's record.

  protected cpuFree(record: WordIndex): Address {
    return this.words[record + CpuField.Free];
  }

  private setCpuFree(record: WordIndex, object: Address): void {
    this.ram.setWord(record + CpuField.Free, object);
  }

  protected activeSlab(record: WordIndex): Pfn {
    return this.words[record + CpuField.ActiveSlab];
  }

  private setActiveSlab(record: WordIndex, slab: Pfn): void {
    this.ram.setWord(record + CpuField.ActiveSlab, slab);
  }

  // A slab's struct page.

  private structOf(slab: Pfn): WordIndex {
    return this.firstStructWord + slab * STRUCT_WORDS;
  }

  protected slabFree(slab: Pfn): Address {
    return this.words[this.structOf(slab) + PageField.Free];
  }

  protected inUse(slab: Pfn): number {
    return this.words[this.structOf(slab) + PageField.Count];
  }

  protected setSlab(slab: Pfn, firstFree: Address, inUse: number): void {
    const struct = this.structOf(slab);
    this.ram.setWord(struct + PageField.Free, firstFree);
    this.ram.setWord(struct + PageField.Count, inUse);
  }

  /** The record of the CPU that made the slab. */
  protected ownerRecord(cache: Cache, slab: Pfn): WordIndex {
    return this.table.cpuRecord(cache.id, this.words[this.structOf(slab) + PageField.Extra]);
  }

  protected capacity(cache: Cache, slab: Pfn): number {
    return objectsIn(cache, this.map.order(slab));
  }

  // Free pointers. They lie in memory that a stale pointer can reach, so they are checked as they are followed.

  protected nextFree(cache: Cache, object: Address): Address {
    const next = this.words[freePointerOf(cache, object)];
    if (!mayFollow(cache, object, next)) this.badFreePointer(cache, object);
    return next;
  }

  private link(cache: Cache, object: Address, next: Address): void {
    if (object === next) this.doubleFree(object);
    this.ram.setWord(freePointerOf(cache, object), next);
  }

  /** Makes a new slab's slots one list, in address order. */
  private linkInOrder(cache: Cache, first: Address, count: number): void {
    const { ram } = this;
    const { slotSize, freePointerOffset } = cache;
    const last = first + (count - 1) * slotSize;
    for (let object = first; object < last; object += slotSize) {
      ram.setWord((object + freePointerOffset) >> 2, object + slotSize);
    }
    this.link(cache, last, NULL);
  }

  /** The objects on the free list that starts at `first`, each checked to be a slot of `slab`. */
  protected freeList(cache: Cache, slab: Pfn, first: Address): Address[] {
    const capacity = this.capacity(cache, slab);
    const objects: Address[] = [];
    for (let object = first; object !== NULL; object = this.words[freePointerOf(cache, object)]) {
      const offset = object - (slab << PAGE_SHIFT);
      if (offset < 0 || offset >= capacity * cache.slotSize || offset % cache.slotSize !== 0) {
        this.slabPages.corrupt(slab, `has ${hex(object >>> 0)} on its free list, which is none of its objects`);
      }
      if (objects.length === capacity) {
        this.slabPages.corrupt(slab, "has a free list that loops, as after a double free");
      }
      objects.push(object);
    }
    return objects;
  }

  private badFreePointer(cache: Cache, object: Address): never {
    const summary = `the free pointer in the free object at ${hex(object)}, of ${cache.label}, has been overwritten`;
    this.raise("heap-corruption", summary, object);
  }
}

export function partialList(record: WordIndex): WordIndex {
  return record + CpuField.Partial;
}

function freePointerOf(cache: Cache, object: Address): WordIndex {
  return (object + cache.freePointerOffset) >> 2;
}

/** Whether a free pointer can be right. A slab is aligned to its size, so its objects all have the same high bits. */
function mayFollow(cache: Cache, object: Address, next: Address): boolean {
  return (next ^ object) >>> (PAGE_SHIFT + cache.order) === 0 || next === NULL;
}
