import { type Address, PAGE_SHIFT } from "../../hal/units.js";
import type { Gfp } from "../core/gfp.js";
import type { Tracer } from "../core/tracepoints.js";
import type { Cache } from "./cache.js";
import type { ObjectDestination, ObjectSource, SlabEvent } from "./events.js";
import { LargeBlocks } from "./large.js";
import type { SlabParts } from "./object-allocator.js";
import { classIndex, KMALLOC_SPECS, MAX_CLASS_BYTES } from "./size-classes.js";
import { SlabPages } from "./slab-pages.js";

/** kmalloc as SLUB and SLAB both have it: a cache for each size class, and whole pages above the largest. */
export abstract class ClassedAllocator {
  readonly maxSmallBytes = MAX_CLASS_BYTES;
  protected readonly slabs: SlabPages;
  protected readonly classes: readonly Cache[];
  protected readonly trace: Tracer<SlabEvent>;
  private readonly large: LargeBlocks;

  constructor(parts: SlabParts) {
    const { table, isBootCpu } = parts;
    this.slabs = new SlabPages(parts);
    this.large = new LargeBlocks(parts.pages, parts.raise, parts.trace);
    this.trace = parts.trace;
    // The boot CPU makes these caches first, so any other finds them in the table's first slots.
    this.classes = KMALLOC_SPECS.map((spec, slot) => (isBootCpu ? table.create(spec) : null) ?? table.inSlot(slot));
  }

  abstract allocate(cache: Cache, gfp: Gfp): Address;

  /** Frees an object that is known to lie in one of the cache's slabs. */
  protected abstract push(cache: Cache, object: Address): void;

  kmalloc(sizeBytes: number, gfp: Gfp): Address {
    if (sizeBytes > MAX_CLASS_BYTES) return this.large.allocate(sizeBytes, gfp);
    const cache = this.classes[classIndex(sizeBytes, gfp)];
    this.trace.emit?.({ type: "size-class", sizeBytes, cache: cache.name });
    return this.allocate(cache, gfp);
  }

  kfree(address: Address): void {
    const cache = this.slabs.cacheAt(address);
    if (cache === null) this.large.free(address);
    else this.push(cache, address);
  }

  ksize(address: Address): number {
    return this.slabs.cacheAt(address)?.objectSize ?? this.large.size(address);
  }

  free(cache: Cache, address: Address): void {
    this.slabs.requireOwner(cache, address);
    this.push(cache, address);
  }

  protected traceTake(cache: Cache, address: Address, source: ObjectSource): void {
    this.trace.emit?.({
      type: "object-take",
      address,
      sizeBytes: cache.slotSize,
      cache: cache.name,
      slab: this.slabs.slabAt(address) << PAGE_SHIFT,
      source,
    });
  }

  protected traceFree(address: Address, destination: ObjectDestination): void {
    this.trace.emit?.({ type: "object-free", address, slab: this.slabs.slabAt(address) << PAGE_SHIFT, destination });
  }
}
