import type { Memory } from "../../hal/memory.js";
import type { Address, Pfn } from "../../hal/units.js";
import type { Gfp } from "../core/gfp.js";
import type { Locks } from "../core/locks.js";
import type { Raise } from "../core/reports.js";
import type { Tracer } from "../core/tracepoints.js";
import type { PageAllocator } from "../page/allocator.js";
import type { Cache, CacheSpec, Geometry, GeometryRules } from "./cache.js";
import type { CacheTable } from "./cache-table.js";
import type { SlabEvent } from "./events.js";

/** `cache` is null for SLOB's kmalloc blocks and free space. */
export type ObjectVisitor = (address: Address, sizeBytes: number, cache: Cache | null, isFree: boolean) => void;

/** What SLUB, SLAB and SLOB have in common. Arguments have been checked, and nothing here zeroes memory. */
export interface ObjectAllocator {
  /** Larger requests take whole pages. */
  readonly maxSmallBytes: number;
  /** For a back end that searches: how many free blocks it has looked at. */
  readonly searched?: number;
  /** `sizeBytes` is at least 1. */
  kmalloc(sizeBytes: number, gfp: Gfp): Address;
  kfree(address: Address): void;
  ksize(address: Address): number;
  allocate(cache: Cache, gfp: Gfp): Address;
  free(cache: Cache, address: Address): void;
  /** Gives back the cache's empty slabs. `everyCpu` includes what other CPUs hold, which must not be using it. */
  shrink(cache: Cache, everyCpu: boolean): void;
  /** Visits each slot of a slab in address order. */
  eachObject(slab: Pfn, visit: ObjectVisitor): void;
  /** Checks every list, given all the slabs that mem_map knows of. */
  verify(allSlabs: readonly Pfn[]): void;
}

/** What a back end is built from. */
export interface SlabParts {
  readonly ram: Memory;
  readonly pages: PageAllocator;
  readonly table: CacheTable;
  readonly rules: GeometryRules;
  readonly raise: Raise;
  readonly trace: Tracer<SlabEvent>;
  /** False when a further CPU joins a kernel whose kmalloc caches exist. */
  readonly isBootCpu: boolean;
}

export interface Backend {
  layOut(spec: CacheSpec, rules: GeometryRules): Geometry;
  readonly ForOneCpu: new (parts: SlabParts) => ObjectAllocator;
  readonly ForSeveralCpus: new (parts: SlabParts, locks: Locks) => ObjectAllocator;
}

/** A cache goes without red zones if they would not fit the board's largest block: checking must not break it. */
export function layOutCache(backend: Backend, spec: CacheSpec, rules: GeometryRules): Geometry {
  const geometry = backend.layOut(spec, rules);
  return geometry.order <= rules.maxOrder ? geometry : backend.layOut(spec, { ...rules, redZoneBytes: 0 });
}
