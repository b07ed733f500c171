// The inside of one of SLAB's slabs. Free objects are left untouched, so they keep their constructed state:
// the free list is a separate array that gives, for each free object, the index of the next.
//
//   | colour | object 0 | object 1 | ... | object n-1 | leftover | next-free array: 2 bytes each |
//
//   slab descriptor, in the struct page:  objects in use | first free index, colour | short array
//
// A slab of 8 objects or fewer has its array off the slab, four bits an entry in the descriptor, so that
// large objects lose no room to it. The colour shifts the first object by a different number of cache
// lines in each slab, so that the same object of every slab does not compete for the same line.

import { hex } from "../../../hal/format.js";
import type { Memory } from "../../../hal/memory.js";
import { type Address, KiB, PAGE_SHIFT, PAGE_SIZE, type Pfn, roundUp } from "../../../hal/units.js";
import { orderFor } from "../../page/allocator.js";
import { type MemMap, PageField } from "../../page/mem-map.js";
import type { Cache, CacheSpec, Geometry, GeometryRules } from "../cache.js";
import type { SlabPages } from "../slab-pages.js";

const MAX_OFF_SLAB_OBJECTS = 8;
const LINK_BYTES = 2;
const SHORT_LINK_BITS = 4;
const SHORT_LINK_MASK = 0xf;
/** One word of the descriptor holds the first free index in its low half, and the colour in its high half. */
const COLOUR_SHIFT = 16;
const INDEX_MASK = 0xffff;
/** A slab grows past this order only if one object needs it to. */
const PREFERRED_MAX_ORDER = 1;

/** Takes the lowest order that wastes no more than an eighth of the slab. */
export function layOutSlab({ objectSize, align }: CacheSpec, rules: GeometryRules): Geometry {
  const slotSize = roundUp(objectSize + rules.redZoneBytes, align) | 0;
  for (let order = orderFor(slotSize); ; order++) {
    const slabBytes = PAGE_SIZE << order;
    const bytesEach = slabBytes < (MAX_OFF_SLAB_OBJECTS + 1) * slotSize ? slotSize : slotSize + LINK_BYTES;
    const leftover = slabBytes % bytesEach;
    if (leftover * 8 > slabBytes && order < Math.min(PREFERRED_MAX_ORDER, rules.maxOrder)) continue;
    const colourBytes = Math.max(rules.cacheLine, align);
    const colours = Math.min(Math.max((leftover / colourBytes) | 0, 1), INDEX_MASK >> 1);
    return {
      slotSize,
      order,
      objectsPerSlab: (slabBytes / bytesEach) | 0,
      colours,
      colourBytes,
      arrayLimit: arrayLimit(slotSize),
    };
  }
}

/** The larger the objects, the fewer a CPU keeps at hand. */
function arrayLimit(slotSize: number): number {
  if (slotSize > 128 * KiB) return 1;
  if (slotSize > PAGE_SIZE) return 8;
  if (slotSize > KiB) return 24;
  return slotSize > 256 ? 54 : 60;
}

export class SlabLayout {
  constructor(
    private readonly ram: Memory,
    private readonly map: MemMap,
    private readonly slabPages: SlabPages,
  ) {}

  inUse(slab: Pfn): number {
    return this.map.get(slab, PageField.Count);
  }

  firstObject(cache: Cache, slab: Pfn): Address {
    return (slab << PAGE_SHIFT) + (this.map.get(slab, PageField.Free) >> COLOUR_SHIFT) * cache.colourBytes;
  }

  /** Gives a new slab its colour, with every object in use. A free list ends with the index after the last. */
  formatAsFull(cache: Cache, slab: Pfn, colour: number): void {
    this.map.set(slab, PageField.Free, (colour << COLOUR_SHIFT) | cache.objectsPerSlab);
    this.map.set(slab, PageField.Count, cache.objectsPerSlab);
  }

  /** Makes every object free, in address order. */
  freeAll(cache: Cache, slab: Pfn): void {
    for (let index = 0; index < cache.objectsPerSlab; index++) this.setNext(cache, slab, index, index + 1);
    this.setFirstFree(slab, 0);
    this.map.set(slab, PageField.Count, 0);
  }

  take(cache: Cache, slab: Pfn): Address {
    const index = this.firstFree(slab);
    if (index >= cache.objectsPerSlab) this.slabPages.corrupt(slab, "has a damaged free list");
    this.setFirstFree(slab, this.next(cache, slab, index));
    this.addInUse(slab, 1);
    return this.firstObject(cache, slab) + index * cache.slotSize;
  }

  put(cache: Cache, slab: Pfn, object: Address): void {
    const index = this.indexOf(cache, slab, object);
    if (this.inUse(slab) === 0) this.slabPages.corrupt(slab, `has had ${hex(object)} freed twice`);
    this.setNext(cache, slab, index, this.firstFree(slab));
    this.setFirstFree(slab, index);
    this.addInUse(slab, -1);
  }

  indexOf(cache: Cache, slab: Pfn, object: Address): number {
    const offset = object - this.firstObject(cache, slab);
    const index = (offset / cache.slotSize) | 0;
    if (index * cache.slotSize === offset && index >= 0 && index < cache.objectsPerSlab) return index;
    return this.slabPages.corrupt(slab, `was given ${hex(object)}, which is none of its objects`);
  }

  /** The indexes on the free list, which must agree with the count of objects in use. */
  freeIndexes(cache: Cache, slab: Pfn): Set<number> {
    const free = new Set<number>();
    let index = this.firstFree(slab);
    while (index < cache.objectsPerSlab && !free.has(index)) {
      free.add(index);
      index = this.next(cache, slab, index);
    }
    if (index !== cache.objectsPerSlab || free.size + this.inUse(slab) !== cache.objectsPerSlab)
      this.slabPages.corrupt(slab, "has a damaged free list");
    return free;
  }

  private addInUse(slab: Pfn, change: number): void {
    this.ram.addToWord(this.map.wordOf(slab, PageField.Count), change);
  }

  private firstFree(slab: Pfn): number {
    return this.map.get(slab, PageField.Free) & INDEX_MASK;
  }

  private setFirstFree(slab: Pfn, index: number): void {
    const word = this.map.wordOf(slab, PageField.Free);
    this.ram.setWord(word, (this.ram.words[word] & ~INDEX_MASK) | index);
  }

  private next(cache: Cache, slab: Pfn, index: number): number {
    if (cache.objectsPerSlab > MAX_OFF_SLAB_OBJECTS)
      return this.ram.view.getUint16(linkAddress(cache, slab, index), true);
    return (this.map.get(slab, PageField.Extra) >> (SHORT_LINK_BITS * index)) & SHORT_LINK_MASK;
  }

  private setNext(cache: Cache, slab: Pfn, index: number, next: number): void {
    if (cache.objectsPerSlab > MAX_OFF_SLAB_OBJECTS) {
      this.ram.store(linkAddress(cache, slab, index), LINK_BYTES, next);
      return;
    }
    const shift = SHORT_LINK_BITS * index;
    const otherLinks = this.map.get(slab, PageField.Extra) & ~(SHORT_LINK_MASK << shift);
    this.map.set(slab, PageField.Extra, otherLinks | (next << shift));
  }
}

function linkAddress(cache: Cache, slab: Pfn, index: number): Address {
  return (slab << PAGE_SHIFT) + (PAGE_SIZE << cache.order) - (cache.objectsPerSlab - index) * LINK_BYTES;
}
