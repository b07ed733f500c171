// SLAB, after Bonwick. Each cache keeps all its slabs on three lists, and each CPU keeps a small stack of
// objects in front of them, so that most calls touch neither a slab nor a lock.
//
//   CPU's array:       | count | oldest object | ... | newest object |
//                           ^ refilled, and flushed, half an array at a time
//   cache descriptor:  | lock | full slabs | partial slabs | free slabs | next colour |
//
// A free slab stays until the cache is shrunk, or the page allocator reclaims.
//
// Beside this file, layout.ts has the inside of a slab, audit.ts walks them all, locked.ts adds the lock,
// and fast-paths.ts repeats the commonest cases for speed.

import { type Address, NULL, type Pfn, type WordIndex } from "../../../hal/units.js";
import type { Gfp } from "../../core/gfp.js";
import { NO_PFN } from "../../page/mem-map.js";
import type { Cache } from "../cache.js";
import { ClassedAllocator } from "../classed-allocator.js";
import type { ObjectSource } from "../events.js";
import { SlabLayout } from "./layout.js";

/** SLAB's words in a cache's descriptor. */
export enum CacheField {
  Lock = 0,
  Full = 2,
  Partial = 5,
  Free = 8,
  NextColour = 11,
}

export class Slab extends ClassedAllocator {
  protected readonly layout = new SlabLayout(this.ram, this.map, this.slabPages);

  allocate(cache: Cache, gfp: Gfp): Address {
    const source = this.count(cache.cpuRecord) > 0 ? "array" : this.replenish(cache, gfp);
    if (source === null) return NULL;
    const object = this.pop(cache.cpuRecord);
    this.trace.emit?.(this.takeEvent(cache, object, source));
    return object;
  }

  protected freeObject(cache: Cache, object: Address): void {
    const array = cache.cpuRecord;
    const count = this.count(array);
    if (count > 0 && this.entry(array, count - 1) === object) this.doubleFree(object);
    if (count >= cache.arrayLimit) this.flush(cache, array, cache.batchCount);
    this.push(array, object);
    this.trace.emit?.(this.freeEvent(object, "array"));
  }

  shrink(cache: Cache, everyCpu: boolean): void {
    for (let cpu = 0; cpu < this.cpuCount; cpu++) {
      const array = this.table.cpuRecord(cache.id, cpu);
      if (everyCpu || cpu === this.table.cpu) this.flush(cache, array, this.checkedCount(cache, array));
    }
    this.giveFreeSlabs(cache);
  }

  // Between the array and the slabs.

  /** Fills this CPU's empty array, and says how. Gives null if there is no memory. */
  private replenish(cache: Cache, gfp: Gfp): ObjectSource | null {
    if (this.refill(cache)) return "refill";
    // Another CPU may take the new slab's objects, so it can take more than one.
    while (this.grow(cache, gfp)) {
      if (this.refill(cache)) return "new-slab";
    }
    // The search for pages ran the shrinkers, which may have freed objects of this very cache.
    if (this.refill(cache)) return "refill";
    this.slabPages.logFailure(cache, gfp, cache.order);
    return null;
  }

  /** Moves up to a batch of objects into this CPU's array, from partial slabs before free ones. */
  protected refill(cache: Cache): boolean {
    const array = cache.cpuRecord;
    while (this.count(array) < cache.batchCount) {
      let slab = this.lists.first(fieldOf(cache, CacheField.Partial));
      if (slab === NO_PFN) slab = this.lists.first(fieldOf(cache, CacheField.Free));
      if (slab === NO_PFN) break;
      const list = this.listFor(cache, slab);
      const wanted = cache.batchCount - this.count(array);
      // A slab is on a list for having a free object, so it is asked for one even if its count has been overwritten.
      const available = Math.max(cache.objectsPerSlab - this.layout.inUse(slab), 1);
      for (let left = Math.min(wanted, available); left > 0; left--) this.push(array, this.layout.take(cache, slab));
      this.relist(cache, slab, list);
    }
    return this.count(array) > 0;
  }

  /** Returns an array's oldest objects to their slabs. The newest stay, being the likeliest to be in the CPU's cache. */
  protected flush(cache: Cache, array: WordIndex, count: number): void {
    const left = this.checkedCount(cache, array) - count;
    for (let index = 0; index < count; index++) {
      const object = this.entry(array, index);
      const slab = this.slabPages.slabAt(object);
      const list = this.listFor(cache, slab);
      this.layout.put(cache, slab, object);
      this.relist(cache, slab, list);
    }
    for (let index = 0; index < left; index++) this.setEntry(array, index, this.entry(array, count + index));
    this.setCount(array, left);
  }

  // The slabs and their lists.

  /** Makes a new slab, and says whether there were pages for it. */
  private grow(cache: Cache, gfp: Gfp): boolean {
    const slab = this.slabPages.take(cache, gfp, cache.order);
    if (slab === NO_PFN) return false;

    // A constructor may call the kernel. Meanwhile the slab is a full one: sound to look at, and with nothing to take.
    this.layout.formatAsFull(cache, slab, this.nextColour(cache));
    this.enlist(cache, slab);
    try {
      this.slabPages.construct(cache, slab, this.layout.firstObject(cache, slab), cache.objectsPerSlab);
    } catch (error) {
      this.delist(cache, slab);
      this.slabPages.give(cache, slab);
      throw error;
    }

    this.delist(cache, slab);
    this.layout.freeAll(cache, slab);
    this.enlist(cache, slab);
    return true;
  }

  /** Two CPUs may read the same colour, which does no harm. */
  private nextColour(cache: Cache): number {
    const counter = fieldOf(cache, CacheField.NextColour);
    const colour = (this.words[counter] >>> 0) % cache.colours;
    this.ram.addToWord(counter, 1);
    return colour;
  }

  protected giveFreeSlabs(cache: Cache): void {
    const list = fieldOf(cache, CacheField.Free);
    for (const slab of this.lists.toArray(list)) {
      this.lists.remove(list, slab);
      this.slabPages.give(cache, slab);
    }
  }

  /** The list that suits a slab as it is now. */
  protected listFor(cache: Cache, slab: Pfn): WordIndex {
    const inUse = this.layout.inUse(slab);
    if (inUse === 0) return fieldOf(cache, CacheField.Free);
    return fieldOf(cache, inUse === cache.objectsPerSlab ? CacheField.Full : CacheField.Partial);
  }

  protected enlist(cache: Cache, slab: Pfn): void {
    this.lists.pushBack(this.listFor(cache, slab), slab);
  }

  protected delist(cache: Cache, slab: Pfn): void {
    this.lists.remove(this.listFor(cache, slab), slab);
  }

  /** Moves a slab off `list` if that no longer suits it. */
  private relist(cache: Cache, slab: Pfn, list: WordIndex): void {
    const suitable = this.listFor(cache, slab);
    if (suitable === list) return;
    this.lists.remove(list, slab);
    this.lists.pushBack(suitable, slab);
  }

  // A CPU's array. Entry 0 is the oldest.

  private push(array: WordIndex, object: Address): void {
    const count = this.count(array);
    this.setEntry(array, count, object);
    this.setCount(array, count + 1);
  }

  private pop(array: WordIndex): Address {
    const newest = this.count(array) - 1;
    this.setCount(array, newest);
    return this.entry(array, newest);
  }

  private count(array: WordIndex): number {
    return this.words[array];
  }

  protected checkedCount(cache: Cache, array: WordIndex): number {
    const count = this.count(array);
    if (count < 0 || count > cache.arrayLimit)
      this.raise("heap-corruption", `a CPU's array for ${cache.label} is damaged`);
    return count;
  }

  private setCount(array: WordIndex, count: number): void {
    this.ram.setWord(array, count);
  }

  protected entry(array: WordIndex, index: number): Address {
    return this.words[array + 1 + index];
  }

  private setEntry(array: WordIndex, index: number, object: Address): void {
    this.ram.setWord(array + 1 + index, object);
  }
}

export function fieldOf(cache: Cache, field: CacheField): WordIndex {
  return cache.backendWords + field;
}
