import type { Address, WordIndex } from "../../hal/units.js";
import { __GFP_DMA, __GFP_ZERO, type Gfp, ZONE_BITS } from "../core/gfp.js";
import { MIN_ALIGN } from "./limits.js";

/** Align objects to the cache line, or to a fraction of it if they are small. */
export const SLAB_HWCACHE_ALIGN = 0x2000;
/** Take the cache's pages from ZONE_DMA. */
export const SLAB_CACHE_DMA = 0x4000;

/** What `kmem_cache_create` returns. It is plain data, so it can be posted to another CPU. */
export interface KmemCache {
  readonly name: string;
  /** The size that was asked for. */
  readonly objectSize: number;
  /** The distance from one object to the next. */
  readonly slotSize: number;
  /** A slab is 2^order pages. */
  readonly order: number;
  readonly objectsPerSlab: number;
  /** Never reused within a kernel. */
  readonly id: number;
}

export interface CacheSpec {
  readonly name: string;
  readonly objectSize: number;
  readonly align: number;
  readonly flags: number;
  readonly hasConstructor: boolean;
}

/** Prepares a new object. It runs the user's code, which may call the kernel, or throw. */
export type Constructor = (object: Address, cache: Cache) => void;

/** How a back end lays out one cache's slabs. */
export interface Geometry {
  readonly slotSize: number;
  readonly order: number;
  readonly objectsPerSlab: number;
  /** SLUB: where a free object keeps the address of the next. */
  readonly freePointerOffset?: number;
  /** SLAB: how many objects a CPU's array holds. */
  readonly arrayLimit?: number;
  /** SLAB: how many different places a slab's first object can have, and how far apart they are. */
  readonly colours?: number;
  readonly colourBytes?: number;
}

/** What geometry depends on, besides the cache itself. */
export interface GeometryRules {
  readonly cacheLine: number;
  readonly cpus: number;
  readonly maxOrder: number;
  /** Unused bytes to leave after each object. */
  readonly redZoneBytes: number;
}

export function alignmentFor(objectSize: number, align: number, flags: number, cacheLine: number): number {
  let line = (flags & SLAB_HWCACHE_ALIGN) !== 0 ? cacheLine : MIN_ALIGN;
  while (line > MIN_ALIGN && objectSize <= line / 2) line /= 2;
  return Math.max(MIN_ALIGN, align, line);
}

/** One CPU's copy of what never changes in a cache's descriptor, and where to find the rest in RAM. */
export class Cache {
  readonly name: string;
  readonly objectSize: number;
  readonly align: number;
  readonly hasConstructor: boolean;
  readonly slotSize: number;
  readonly order: number;
  readonly objectsPerSlab: number;
  readonly freePointerOffset: number;
  readonly arrayLimit: number;
  readonly batchCount: number;
  readonly colours: number;
  readonly colourBytes: number;
  private readonly zoneFlags: Gfp;
  /** How many of this CPU's allocations are under way. A shrinker or a constructor runs in the middle of one. */
  allocationsUnderWay = 0;
  /** Null for kmalloc's own caches. */
  handle: KmemCache | null = null;

  constructor(
    readonly id: number,
    spec: CacheSpec,
    geometry: Geometry,
    /** Null also on a CPU other than the one that made the cache, since a function cannot cross threads. */
    readonly construct: Constructor | null,
    /** The part of the descriptor that belongs to the back end. */
    readonly backendWords: WordIndex,
    /** This CPU's record for the cache. */
    readonly cpuRecord: WordIndex,
  ) {
    this.name = spec.name;
    this.objectSize = spec.objectSize;
    this.align = spec.align;
    this.hasConstructor = spec.hasConstructor;
    this.slotSize = geometry.slotSize;
    this.order = geometry.order;
    this.objectsPerSlab = geometry.objectsPerSlab;
    this.freePointerOffset = geometry.freePointerOffset ?? 0;
    this.arrayLimit = geometry.arrayLimit ?? 0;
    this.batchCount = (this.arrayLimit + 1) >> 1;
    this.colours = geometry.colours ?? 0;
    this.colourBytes = geometry.colourBytes ?? 0;
    this.zoneFlags = (spec.flags & SLAB_CACHE_DMA) !== 0 ? __GFP_DMA : 0;
  }

  get label(): string {
    return `cache ${JSON.stringify(this.name)}`;
  }

  /** The flags for a new slab: the caller says how hard to try, and the cache says which zone. */
  pageFlags(gfp: Gfp): Gfp {
    return (gfp & ~(ZONE_BITS | __GFP_ZERO)) | this.zoneFlags;
  }
}
