import type { Address } from "../../hal/units.js";
import type { Gfp } from "../core/gfp.js";
import type { Cache } from "./cache.js";
import { LargeBlocks } from "./large.js";
import type { SlabParts } from "./object-allocator.js";
import { classIndex, KMALLOC_SPECS, MAX_CLASS_BYTES } from "./size-classes.js";
import { SlabPages } from "./slab-pages.js";

/** kmalloc as SLUB and SLAB both have it: a cache for each size class, and whole pages above the largest. */
export abstract class ClassedAllocator {
  readonly maxSmallBytes = MAX_CLASS_BYTES;
  protected readonly slabs: SlabPages;
  protected readonly classes: readonly Cache[];
  private readonly large: LargeBlocks;

  constructor(parts: SlabParts) {
    const { table, isBootCpu } = parts;
    this.slabs = new SlabPages(parts);
    this.large = new LargeBlocks(parts.pages, parts.raise);
    // The boot CPU makes these caches first, so any other finds them in the table's first slots.
    this.classes = KMALLOC_SPECS.map((spec, slot) => (isBootCpu ? table.create(spec) : null) ?? table.inSlot(slot));
  }

  abstract allocate(cache: Cache, gfp: Gfp): Address;

  /** Frees an object that is known to lie in one of the cache's slabs. */
  protected abstract push(cache: Cache, object: Address): void;

  kmalloc(sizeBytes: number, gfp: Gfp): Address {
    if (sizeBytes > MAX_CLASS_BYTES) return this.large.allocate(sizeBytes, gfp);
    return this.allocate(this.classes[classIndex(sizeBytes, gfp)], gfp);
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
}
