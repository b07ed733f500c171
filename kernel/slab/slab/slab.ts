// SLAB, after Bonwick. Each cache keeps all its slabs on three lists, and each CPU keeps a small stack of
// objects in front of them, so that most calls touch neither a slab nor a lock.
//
//   CPU's array:       | count | oldest object | ... | newest object |
//                           ^ refilled, and flushed, half an array at a time
//   cache descriptor:  | lock | full slabs | partial slabs | free slabs | next colour |
//
// A free slab stays until the cache is shrunk, or the page allocator reclaims. slab-layout.ts has the slab itself.

import { hex } from "../../../hal/format.js";
import type { Memory, ReadonlyNumbers } from "../../../hal/memory.js";
import { type Address, NULL, type Pfn, type WordIndex } from "../../../hal/units.js";
import type { Gfp } from "../../core/gfp.js";
import type { Locks } from "../../core/locks.js";
import { NO_PFN } from "../../page/mem-map.js";
import type { PageLists } from "../../page/page-lists.js";
import type { Cache } from "../cache.js";
import { ClassedAllocator } from "../classed-allocator.js";
import type { ObjectSource } from "../events.js";
import type { ObjectAllocator, ObjectVisitor, SlabParts } from "../object-allocator.js";
import { layOutSlab, SlabLayout } from "./layout.js";

enum State {
  Lock = 0,
  Full = 2,
  Partial = 5,
  Free = 8,
  NextColour = 11,
}

export class Slab extends ClassedAllocator implements ObjectAllocator {
  static readonly layOut = layOutSlab;
  private readonly ram: Memory;
  private readonly words: ReadonlyNumbers;
  private readonly lists: PageLists;
  private readonly locks: Locks | null;
  private readonly layout: SlabLayout;

  constructor(private readonly parts: SlabParts) {
    super(parts);
    this.ram = parts.ram;
    this.words = parts.ram.words;
    this.lists = parts.pages.lists;
    this.locks = parts.locks;
    this.layout = new SlabLayout(parts.ram, parts.pages.map, this.slabs);
  }

  allocate(cache: Cache, gfp: Gfp): Address {
    const { words } = this;
    const array = cache.cpuState;
    const source = words[array] === 0 ? this.replenish(cache, gfp) : "array";
    if (source === null) return NULL;
    const count = words[array];
    this.ram.setWord(array, count - 1);
    this.traceTake(cache, words[array + count], source);
    return words[array + count];
  }

  shrink(cache: Cache, everyCpu: boolean): void {
    const { table, rules } = this.parts;
    for (let cpu = 0; cpu < rules.cpus; cpu++) {
      const array = table.cpuState(cache.id, cpu);
      if (everyCpu || cpu === table.cpu) this.flush(cache, array, this.count(cache, array));
    }
    this.locks?.acquire(cache.state + State.Lock, "slab list");
    try {
      for (const slab of this.lists.toArray(cache.state + State.Free)) {
        this.lists.remove(cache.state + State.Free, slab);
        this.slabs.give(cache, slab);
      }
    } finally {
      this.locks?.release(cache.state + State.Lock);
    }
  }

  eachObject(slab: Pfn, visit: ObjectVisitor): void {
    const cache = this.slabs.cacheOf(slab);
    const free = this.freeIndexes(cache, slab, this.atHand(cache));
    const first = this.layout.firstObject(cache, slab);
    for (let index = 0; index < cache.objectsPerSlab; index++)
      visit(first + index * cache.slotSize, cache.slotSize, cache, free.has(index));
  }

  verify(allSlabs: readonly Pfn[]): void {
    this.slabs.verifyEachCache(allSlabs, (cache, slabs) => {
      const atHand = this.atHand(cache);
      let listed = 0;
      for (const list of [State.Full, State.Partial, State.Free]) {
        for (const slab of this.lists.toArray(cache.state + list)) {
          const belongs = this.slabs.cacheOf(slab) === cache && this.listFor(cache, slab) === cache.state + list;
          if (!belongs) this.slabs.corrupt(slab, "is on the wrong list");
          this.freeIndexes(cache, slab, atHand);
          listed++;
        }
      }
      if (listed !== slabs.length) this.parts.raise("heap-corruption", `${cache.label} has a slab that is on no list`);
    });
  }

  protected push(cache: Cache, object: Address): void {
    const { words } = this;
    const array = cache.cpuState;
    if (words[array + words[array]] === object)
      this.parts.raise("double-free", `the object at ${hex(object)} is free already`, object);
    if (words[array] >= cache.arrayLimit) this.flush(cache, array, cache.batchCount);
    this.stack(array, object);
    this.traceFree(object, "array");
  }

  private stack(array: WordIndex, object: Address): void {
    const count = this.words[array] + 1;
    this.ram.setWord(array, count);
    this.ram.setWord(array + count, object);
  }

  private listFor(cache: Cache, slab: Pfn): WordIndex {
    const inUse = this.layout.inUse(slab);
    return cache.state + (inUse === 0 ? State.Free : inUse === cache.objectsPerSlab ? State.Full : State.Partial);
  }

  /** Moves a slab from `list` to the one that now suits it. */
  private relist(cache: Cache, slab: Pfn, list: WordIndex): void {
    if (this.listFor(cache, slab) === list) return;
    this.lists.remove(list, slab);
    this.lists.pushBack(this.listFor(cache, slab), slab);
  }

  /** Growing can run shrinkers and constructors, which may use this very cache: so look again even if it fails. */
  private replenish(cache: Cache, gfp: Gfp): ObjectSource | null {
    if (this.refill(cache)) return "refill";
    while (this.grow(cache, gfp)) {
      if (this.refill(cache)) return "new-slab";
    }
    if (this.refill(cache)) return "refill";
    this.slabs.logFailure(cache, gfp, cache.order);
    return null;
  }

  /** Moves up to a batch of objects into this CPU's array, from partial slabs before free ones. */
  private refill(cache: Cache): boolean {
    const { words, lists } = this;
    const array = cache.cpuState;
    this.locks?.acquire(cache.state + State.Lock, "slab list");
    try {
      while (words[array] < cache.batchCount) {
        const slab = lists.first(cache.state + State.Partial) || lists.first(cache.state + State.Free);
        if (slab === NO_PFN) break;
        const list = this.listFor(cache, slab);
        const object = this.layout.take(cache, slab);
        this.stack(array, object);
        this.relist(cache, slab, list);
      }
      return words[array] > 0;
    } finally {
      this.locks?.release(cache.state + State.Lock);
    }
  }

  /** Returns an array's oldest objects to their slabs. The newest stay, being the likeliest to be in the CPU's cache. */
  private flush(cache: Cache, array: WordIndex, count: number): void {
    const { words } = this;
    const left = this.count(cache, array) - count;
    this.locks?.acquire(cache.state + State.Lock, "slab list");
    try {
      for (let entry = array + 1; entry <= array + count; entry++) {
        const slab = this.slabs.slabAt(words[entry]);
        const list = this.listFor(cache, slab);
        this.layout.put(cache, slab, words[entry]);
        this.relist(cache, slab, list);
      }
    } finally {
      this.locks?.release(cache.state + State.Lock);
    }
    for (let entry = array + 1; entry <= array + left; entry++) this.ram.setWord(entry, words[entry + count]);
    this.ram.setWord(array, left);
  }

  private grow(cache: Cache, gfp: Gfp): boolean {
    const slab = this.slabs.take(cache, gfp, cache.order);
    if (slab === NO_PFN) return false;
    // Two CPUs may read the same colour, which does no harm.
    const colour = (this.words[cache.state + State.NextColour] >>> 0) % cache.colours;
    this.ram.addToWord(cache.state + State.NextColour, 1);
    this.layout.format(cache, slab, colour);
    this.slabs.construct(cache, slab, this.layout.firstObject(cache, slab), cache.objectsPerSlab);
    this.locks?.acquire(cache.state + State.Lock, "slab list");
    this.lists.pushBack(cache.state + State.Free, slab);
    this.locks?.release(cache.state + State.Lock);
    return true;
  }

  private count(cache: Cache, array: WordIndex): number {
    const count = this.words[array];
    return count >>> 0 <= cache.arrayLimit
      ? count
      : this.parts.raise("heap-corruption", `a CPU's array for ${cache.label} is damaged`);
  }

  /** The objects in every CPU's array. */
  private atHand(cache: Cache): Address[] {
    const objects: Address[] = [];
    for (let cpu = 0; cpu < this.parts.rules.cpus; cpu++) {
      const array = this.parts.table.cpuState(cache.id, cpu);
      for (let entry = this.count(cache, array); entry > 0; entry--) objects.push(this.words[array + entry]);
    }
    if (objects.every((object) => this.slabs.cacheAt(object >>> 0) === cache)) return objects;
    return this.parts.raise("heap-corruption", `a CPU's array for ${cache.label} holds an address from elsewhere`);
  }

  /** Those on the slab's own list, and those of its objects that are `atHand`. */
  private freeIndexes(cache: Cache, slab: Pfn, atHand: readonly Address[]): Set<number> {
    const free = this.layout.freeIndexes(cache, slab);
    for (const object of atHand) {
      if (this.slabs.slabAt(object) !== slab) continue;
      const index = this.layout.indexOf(cache, slab, object);
      if (free.has(index)) this.slabs.corrupt(slab, `has had ${hex(object)} freed twice`);
      free.add(index);
    }
    return free;
  }
}
