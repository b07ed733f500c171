// The cache descriptors, a fixed table in the bss. Those in use form the cache chain, newest first.
//
//   header:      | lock | last serial number | head of the chain | the back end's own words |
//   descriptor:  | id | next | object size | align | flags | slabs | the back end's 12 words | name |
//
// An id is a serial number above the descriptor's slot number, so a stale one matches nothing.

import { CACHE_DESCRIPTOR_BYTES, CPU_CACHE_BYTES, type ImageLayout, MAX_CACHES } from "../../boards/image.js";
import type { Memory, ReadonlyNumbers } from "../../hal/memory.js";
import type { WordIndex } from "../../hal/units.js";
import type { Locks } from "../core/locks.js";
import type { Raise } from "../core/reports.js";
import { Cache, type CacheSpec, type Geometry } from "./cache.js";

enum Header {
  Lock = 0,
  Serial = 2,
  Chain = 3,
  State = 4,
}

enum Field {
  Id,
  Next,
  ObjectSize,
  Align,
  Flags,
  Slabs,
  State,
  Name = 18,
}

const SLOT_MASK = MAX_CACHES - 1;
const HAS_CONSTRUCTOR = 1;
const NAME_BYTES = CACHE_DESCRIPTOR_BYTES - Field.Name * 4;

export class CacheTable {
  /** Words that belong to the back end as a whole. */
  readonly state: WordIndex;
  private readonly words: ReadonlyNumbers;
  private readonly header: WordIndex;
  /** This CPU's copies, by slot. */
  private readonly copies: (Cache | undefined)[] = [];

  constructor(
    private readonly ram: Memory,
    private readonly tables: ImageLayout["tables"],
    readonly cpu: number,
    private readonly locks: Locks | null,
    private readonly layOut: (spec: CacheSpec) => Geometry,
    private readonly raise: Raise,
  ) {
    this.words = ram.words;
    this.header = tables.caches.start >> 2;
    this.state = this.header + Header.State;
  }

  /** Returns null if the table is full. */
  create(spec: CacheSpec): Cache | null {
    const { words, header, ram } = this;
    this.locks?.acquire(header + Header.Lock, "cache chain");
    let slot = 0;
    while (slot < MAX_CACHES && words[this.descriptor(slot) + Field.Id] !== 0) slot++;
    if (slot < MAX_CACHES) {
      const descriptor = this.descriptor(slot);
      ram.addToWord(header + Header.Serial, 1);
      const id = words[header + Header.Serial] * MAX_CACHES + slot;
      this.ram.setWord(descriptor + Field.Next, words[header + Header.Chain]);
      this.ram.setWord(descriptor + Field.ObjectSize, spec.objectSize);
      this.ram.setWord(descriptor + Field.Align, spec.align);
      this.ram.setWord(descriptor + Field.Flags, spec.flags | (spec.hasConstructor ? HAS_CONSTRUCTOR : 0));
      if (this.locks !== null) ram.write((descriptor + Field.Name) * 4, encodeName(spec.name));
      this.ram.setWord(descriptor + Field.Id, id);
      this.ram.setWord(header + Header.Chain, id);
      this.remember(id, spec);
    }
    this.locks?.release(header + Header.Lock);
    return slot < MAX_CACHES ? this.inSlot(slot) : null;
  }

  /** The cache must hold no slab. */
  remove(cache: Cache): void {
    const { words, header } = this;
    const descriptor = this.descriptor(cache.id & SLOT_MASK);
    this.locked(() => {
      const chain = this.chain();
      const newer = chain[chain.indexOf(cache) - 1];
      const link = newer === undefined ? header + Header.Chain : this.descriptor(newer.id & SLOT_MASK) + Field.Next;
      this.ram.setWord(link, words[descriptor + Field.Next]);
      this.ram.fill(descriptor * 4, 0, CACHE_DESCRIPTOR_BYTES);
    });
    this.copies[cache.id & SLOT_MASK] = undefined;
  }

  /** For an id read from a slab's page, whose cache must exist. Null if the page has none. */
  ofSlab(id: number): Cache | null {
    return this.known(id) ?? this.find(id);
  }

  /** As `ofSlab`, but only if this CPU has met the cache. */
  known(id: number): Cache | null {
    const cache = this.copies[id & SLOT_MASK];
    return cache !== undefined && cache.id === id ? cache : null;
  }

  /** The live cache with this id, if any. */
  find(id: number): Cache | null {
    const slot = id & SLOT_MASK;
    return id !== 0 && this.words[this.descriptor(slot) + Field.Id] === id ? this.inSlot(slot) : null;
  }

  /** The cache in a slot that is in use, read from RAM if another CPU made it. */
  inSlot(slot: number): Cache {
    const { words } = this;
    const descriptor = this.descriptor(slot);
    const id = words[descriptor + Field.Id];
    const cache = this.copies[slot];
    if (cache?.id === id) return cache;
    if (this.locks === null) this.raise("heap-corruption", `cache descriptor ${slot} has been overwritten`);
    const flags = words[descriptor + Field.Flags];
    return this.remember(id, {
      name: new TextDecoder().decode(this.ram.read((descriptor + Field.Name) * 4, NAME_BYTES)).replace(/\0+$/, ""),
      objectSize: words[descriptor + Field.ObjectSize],
      align: words[descriptor + Field.Align],
      flags: flags & ~HAS_CONSTRUCTOR,
      hasConstructor: (flags & HAS_CONSTRUCTOR) !== 0,
    });
  }

  /** Runs `work` on every cache, newest first. No cache comes or goes meanwhile. */
  each(work: (cache: Cache) => void): void {
    this.locked(() => this.chain().forEach(work));
  }

  cpuState(id: number, cpu: number): WordIndex {
    return (this.tables.cpuCaches.start + (cpu * MAX_CACHES + (id & SLOT_MASK)) * CPU_CACHE_BYTES) >> 2;
  }

  /** How many slabs the cache holds. SLOB, which has none, counts the cache's objects here. */
  slabCount(cache: Cache): number {
    return this.words[cache.state - Field.State + Field.Slabs];
  }

  countSlabs(cache: Cache, change: number): void {
    const word = cache.state - Field.State + Field.Slabs;
    if (this.locks === null) this.ram.addToWord(word, change);
    else this.ram.atomicAdd(word, change);
  }

  private chain(): Cache[] {
    const caches: Cache[] = [];
    for (let id = this.words[this.header + Header.Chain]; id !== 0; ) {
      const cache = this.find(id);
      if (cache === null || caches.push(cache) > MAX_CACHES) this.raise("heap-corruption", "the cache chain is broken");
      id = this.words[this.descriptor(id & SLOT_MASK) + Field.Next];
    }
    return caches;
  }

  private locked(work: () => void): void {
    this.locks?.acquire(this.header + Header.Lock, "cache chain");
    try {
      work();
    } finally {
      this.locks?.release(this.header + Header.Lock);
    }
  }

  private descriptor(slot: number): WordIndex {
    return this.header + (slot + 1) * (CACHE_DESCRIPTOR_BYTES >> 2);
  }

  private remember(id: number, spec: CacheSpec): Cache {
    const slot = id & SLOT_MASK;
    const cache = new Cache(
      id,
      spec,
      this.layOut(spec),
      this.descriptor(slot) + Field.State,
      this.cpuState(id, this.cpu),
    );
    this.copies[slot] = cache;
    return cache;
  }
}

/** Only another CPU reads a name from RAM. */
function encodeName(name: string): Uint8Array {
  const bytes = new Uint8Array(NAME_BYTES);
  new TextEncoder().encodeInto(name, bytes);
  return bytes;
}
