// The cache descriptors, a fixed table in the bss. Those in use form the cache chain, newest first.
//
//   header:      | lock | last serial number | head of the chain | the back end's own words |
//   descriptor:  | id | next | object size | align | flags | use count | the back end's 12 words | name |
//
// An id is a serial number above the descriptor's slot number, so a stale one matches nothing.

import { CACHE_DESCRIPTOR_BYTES, CPU_CACHE_BYTES, type ImageLayout, MAX_CACHES } from "../../boards/image.js";
import type { Memory, ReadonlyNumbers } from "../../hal/memory.js";
import type { WordIndex } from "../../hal/units.js";
import type { Locks } from "../core/locks.js";
import type { Raise } from "../core/reports.js";
import { withLock } from "../core/with-lock.js";
import { Cache, type CacheSpec, type Constructor, type Geometry } from "./cache.js";

enum Header {
  Lock = 0,
  Serial = 2,
  Chain = 3,
  Backend = 4,
}

enum Field {
  Id,
  Next,
  ObjectSize,
  Align,
  Flags,
  UseCount,
  Backend,
  Name = 18,
}

const SLOT_MASK = MAX_CACHES - 1;
/** The id in a descriptor that is free, and the end of the chain. */
const NO_ID = 0;
/** A bit of the flags word that no public flag uses. */
const HAS_CONSTRUCTOR = 1;
const NAME_BYTES = CACHE_DESCRIPTOR_BYTES - Field.Name * 4;

export class CacheTable {
  /** Words that belong to the back end as a whole. */
  readonly backendWords: WordIndex;
  private readonly words: ReadonlyNumbers;
  private readonly header: WordIndex;
  private readonly cpuRecords: WordIndex;
  /** For `known`, which is on the path of every free: V8 reads a field faster than a module's constant. */
  private readonly slotMask = SLOT_MASK;
  /** This CPU's copies, by slot. */
  private readonly copies: (Cache | undefined)[] = [];

  constructor(
    private readonly ram: Memory,
    tables: ImageLayout["tables"],
    readonly cpu: number,
    private readonly locks: Locks | null,
    private readonly layOut: (spec: CacheSpec) => Geometry,
    private readonly raise: Raise,
  ) {
    this.words = ram.words;
    this.header = tables.caches.start >> 2;
    this.cpuRecords = tables.cpuCaches.start >> 2;
    this.backendWords = this.header + Header.Backend;
  }

  /** Returns null if the table is full. */
  create(spec: CacheSpec, construct: Constructor | null): Cache | null {
    return this.locked(() => {
      const slot = this.firstFreeSlot();
      if (slot === null) return null;
      this.ram.addToWord(this.header + Header.Serial, 1);
      const id = this.words[this.header + Header.Serial] * MAX_CACHES + slot;
      this.writeSpec(slot, spec);
      this.set(slot, Field.Next, this.words[this.header + Header.Chain]);
      this.set(slot, Field.Id, id);
      this.ram.setWord(this.header + Header.Chain, id);
      return this.remember(id, spec, construct);
    });
  }

  /** The cache's use count must be 0. */
  remove(cache: Cache): void {
    const slot = slotOf(cache.id);
    this.locked(() => {
      const chain = this.chain();
      const position = chain.indexOf(cache);
      const next = this.get(slot, Field.Next);
      if (position > 0) this.set(slotOf(chain[position - 1].id), Field.Next, next);
      else this.ram.setWord(this.header + Header.Chain, next);
      this.ram.fill(this.wordOf(slot, Field.Id) * 4, 0, CACHE_DESCRIPTOR_BYTES);
    });
    this.copies[slot] = undefined;
  }

  /** The live cache with this id, if any. */
  find(id: number): Cache | null {
    const slot = slotOf(id);
    return id !== NO_ID && this.get(slot, Field.Id) === id ? this.inSlot(slot) : null;
  }

  /**
   * This CPU's copy of the cache with this id, if it has one. Quicker than `find`, but blind to another CPU having
   * destroyed the cache. So it is for the id in a slab's page, whose cache must be alive.
   */
  known(id: number): Cache | null {
    const cache = this.copies[id & this.slotMask];
    return cache !== undefined && cache.id === id ? cache : null;
  }

  /** The cache in a slot that is in use, read from RAM if another CPU made it. */
  inSlot(slot: number): Cache {
    const id = this.get(slot, Field.Id);
    const cache = this.copies[slot];
    if (cache?.id === id) return cache;
    if (!this.hasOtherCpus) this.raise("heap-corruption", `cache descriptor ${slot} has been overwritten`);
    return this.remember(id, this.readSpec(slot), null);
  }

  /** Runs `work` on every cache, newest first. No cache comes or goes meanwhile. */
  each(work: (cache: Cache) => void): void {
    this.locked(() => this.chain().forEach(work));
  }

  /** Where a CPU keeps what it has at hand for a cache. The back end says what the words mean. */
  cpuRecord(id: number, cpu: number): WordIndex {
    return this.cpuRecords + (cpu * MAX_CACHES + slotOf(id)) * (CPU_CACHE_BYTES >> 2);
  }

  /** How many things keep the cache from being destroyed: its slabs, or under SLOB, which has none, its objects. */
  useCount(cache: Cache): number {
    return this.get(slotOf(cache.id), Field.UseCount);
  }

  addUses(cache: Cache, change: number): void {
    const word = this.wordOf(slotOf(cache.id), Field.UseCount);
    if (this.hasOtherCpus) this.ram.atomicAdd(word, change);
    else this.ram.addToWord(word, change);
  }

  private get hasOtherCpus(): boolean {
    return this.locks !== null;
  }

  private firstFreeSlot(): number | null {
    for (let slot = 0; slot < MAX_CACHES; slot++) {
      if (this.get(slot, Field.Id) === NO_ID) return slot;
    }
    return null;
  }

  private chain(): Cache[] {
    const caches: Cache[] = [];
    for (let id = this.words[this.header + Header.Chain]; id !== NO_ID; id = this.get(slotOf(id), Field.Next)) {
      const cache = this.find(id);
      if (cache === null || caches.length === MAX_CACHES) this.raise("heap-corruption", "the cache chain is broken");
      caches.push(cache);
    }
    return caches;
  }

  private remember(id: number, spec: CacheSpec, construct: Constructor | null): Cache {
    const slot = slotOf(id);
    const backendWords = this.wordOf(slot, Field.Backend);
    const cache = new Cache(id, spec, this.layOut(spec), construct, backendWords, this.cpuRecord(id, this.cpu));
    this.copies[slot] = cache;
    return cache;
  }

  private writeSpec(slot: number, spec: CacheSpec): void {
    this.set(slot, Field.ObjectSize, spec.objectSize);
    this.set(slot, Field.Align, spec.align);
    this.set(slot, Field.Flags, spec.flags | (spec.hasConstructor ? HAS_CONSTRUCTOR : 0));
    // Only another CPU reads a name from RAM, and encoding one is slow.
    if (!this.hasOtherCpus) return;
    const name = new Uint8Array(NAME_BYTES);
    new TextEncoder().encodeInto(spec.name, name);
    this.ram.write(this.wordOf(slot, Field.Name) * 4, name);
  }

  private readSpec(slot: number): CacheSpec {
    const paddedName = new TextDecoder().decode(this.ram.read(this.wordOf(slot, Field.Name) * 4, NAME_BYTES));
    const flags = this.get(slot, Field.Flags);
    return {
      name: paddedName.replace(/\0+$/, ""),
      objectSize: this.get(slot, Field.ObjectSize),
      align: this.get(slot, Field.Align),
      flags: flags & ~HAS_CONSTRUCTOR,
      hasConstructor: (flags & HAS_CONSTRUCTOR) !== 0,
    };
  }

  /** The header takes as much room as a descriptor. */
  private wordOf(slot: number, field: Field): WordIndex {
    return this.header + (slot + 1) * (CACHE_DESCRIPTOR_BYTES >> 2) + field;
  }

  private get(slot: number, field: Field): number {
    return this.words[this.wordOf(slot, field)];
  }

  private set(slot: number, field: Field, value: number): void {
    this.ram.setWord(this.wordOf(slot, field), value);
  }

  private locked<Result>(work: () => Result): Result {
    return withLock(this.locks, this.header + Header.Lock, "cache chain", work);
  }
}

function slotOf(id: number): number {
  return id & SLOT_MASK;
}
