import { hex } from "../../hal/format.js";
import type { Memory, ReadonlyNumbers } from "../../hal/memory.js";
import { type Address, PAGE_SHIFT } from "../../hal/units.js";
import type { Gfp } from "../core/gfp.js";
import type { Raise } from "../core/reports.js";
import type { Tracer } from "../core/tracepoints.js";
import type { MemMap } from "../page/mem-map.js";
import type { PageLists } from "../page/page-lists.js";
import type { Cache } from "./cache.js";
import type { CacheTable } from "./cache-table.js";
import type { ObjectDestination, ObjectSource, SlabEvent } from "./events.js";
import { LargeBlocks } from "./large.js";
import { MAX_CLASS_BYTES } from "./limits.js";
import type { SlabParts } from "./object-allocator.js";
import { classIndex, KMALLOC_SPECS } from "./size-classes.js";
import { SlabPages } from "./slab-pages.js";

/** kmalloc as SLUB and SLAB both have it: a cache for each size class, and whole pages above the largest. */
export abstract class ClassedAllocator {
  readonly maxSmallBytes = MAX_CLASS_BYTES;
  readonly classes: readonly Cache[];
  protected readonly ram: Memory;
  protected readonly words: ReadonlyNumbers;
  protected readonly map: MemMap;
  protected readonly lists: PageLists;
  protected readonly table: CacheTable;
  protected readonly slabPages: SlabPages;
  protected readonly cpuCount: number;
  protected readonly raise: Raise;
  protected readonly trace: Tracer<SlabEvent>;
  private readonly large: LargeBlocks;

  constructor(readonly parts: SlabParts) {
    const { ram, pages, table, rules, raise, trace, isBootCpu } = parts;
    // The boot CPU makes these caches first, so any other finds them in the table's first slots.
    if (isBootCpu) for (const spec of KMALLOC_SPECS) table.create(spec, null);
    this.classes = KMALLOC_SPECS.map((_spec, slot) => table.inSlot(slot));
    this.ram = ram;
    this.words = ram.words;
    this.map = pages.map;
    this.lists = pages.lists;
    this.table = table;
    this.slabPages = new SlabPages(parts);
    this.cpuCount = rules.cpus;
    this.raise = raise;
    this.trace = trace;
    this.large = new LargeBlocks(pages, raise, trace);
  }

  abstract allocate(cache: Cache, gfp: Gfp): Address;

  /** Frees an object that is known to lie in one of the cache's slabs. */
  protected abstract freeObject(cache: Cache, object: Address): void;

  kmalloc(sizeBytes: number, gfp: Gfp): Address {
    if (sizeBytes > MAX_CLASS_BYTES) return this.large.allocate(sizeBytes, gfp);
    const cache = this.classes[classIndex(sizeBytes, gfp)];
    this.trace.emit?.({ type: "size-class", sizeBytes, cache: cache.name });
    return this.allocate(cache, gfp);
  }

  kfree(address: Address): void {
    const cache = this.slabPages.cacheAt(address);
    if (cache === null) this.large.free(address);
    else this.freeObject(cache, address);
  }

  ksize(address: Address): number {
    return this.slabPages.cacheAt(address)?.objectSize ?? this.large.size(address);
  }

  free(cache: Cache, address: Address): void {
    this.slabPages.requireOwner(cache, address);
    this.freeObject(cache, address);
  }

  protected doubleFree(object: Address): never {
    this.raise("double-free", `the object at ${hex(object)} is free already`, object);
  }

  protected takeEvent(cache: Cache, address: Address, source: ObjectSource): SlabEvent {
    const slab = this.slabPages.slabAt(address) << PAGE_SHIFT;
    return { type: "object-take", address, sizeBytes: cache.slotSize, cache: cache.name, slab, source };
  }

  protected freeEvent(address: Address, destination: ObjectDestination): SlabEvent {
    const slab = this.slabPages.slabAt(address) << PAGE_SHIFT;
    return { type: "object-free", address, slab, destination };
  }
}
