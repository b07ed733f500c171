import { MAX_CACHES } from "../../boards/image.js";
import type { Machine } from "../../boards/machine.js";
import { isCount } from "../../hal/fault.js";
import { type Address, isPowerOfTwo, NULL, PAGE_SIZE } from "../../hal/units.js";
import { type Gate, isNull } from "../core/gate.js";
import { __GFP_ZERO, type Gfp } from "../core/gfp.js";
import { Gone, type HandleKind, resolveHandle, type StaleUse } from "../core/handles.js";
import { warnOfHopeless } from "../core/hopeless.js";
import { ANY_SIZE } from "../core/observer.js";
import {
  alignmentFor,
  type Cache,
  type Constructor,
  type GeometryRules,
  type KmemCache,
  SLAB_CACHE_DMA,
  SLAB_HWCACHE_ALIGN,
} from "./cache.js";
import type { CacheTable } from "./cache-table.js";
import { refuseHighMemory } from "./kmalloc-calls.js";
import type { ObjectAllocator } from "./object-allocator.js";

/** Caches of objects of one size. */
export interface CacheCalls {
  /**
   * Makes a cache, or returns `null` if its objects are too large or there is no free descriptor. `align` may be 0.
   * `ctor` prepares each new object, with interrupts masked; an object must be in that state again when it is freed.
   */
  kmem_cache_create(
    name: string,
    sizeBytes: number,
    align: number,
    flags: number,
    ctor?: ((object: Address) => void) | null,
  ): KmemCache | null;
  /** Takes an object, or returns `NULL`. */
  kmem_cache_alloc(cache: KmemCache, gfp: Gfp): Address;
  /** `kmem_cache_alloc`, zeroed. */
  kmem_cache_zalloc(cache: KmemCache, gfp: Gfp): Address;
  /** Returns an object to the cache that it came from. */
  kmem_cache_free(cache: KmemCache, object: Address): void;
  /** Gives the cache's empty slabs to the page allocator. Returns 0 if no slab is left, and 1 otherwise. May sleep. */
  kmem_cache_shrink(cache: KmemCache): number;
  /** Destroys a cache that has no live object. `null` is ignored. */
  kmem_cache_destroy(cache: KmemCache | null): void;
}

/** Constructors that allocate can run inside one another. This many means that they would never stop. */
const MAX_NESTED_CONSTRUCTORS = 100;

export function cacheCalls(
  gate: Gate,
  objects: ObjectAllocator,
  table: CacheTable,
  { ram, mmu }: Pick<Machine, "ram" | "mmu">,
  rules: GeometryRules,
): CacheCalls {
  const { cpu, observer } = gate;
  const largestBlockBytes = PAGE_SIZE << rules.maxOrder;
  let constructorsRunning = 0;

  const handles: HandleKind<KmemCache, Cache> = {
    noun: "cache",
    maker: "kmem_cache_create",
    find(handle) {
      if (!isCount(handle?.id)) return undefined;
      const cache = table.find(handle.id);
      if (cache === null) return new Gone(`cache ${JSON.stringify(handle.name)} has been destroyed`);
      // Only on a board with several CPUs can a copy of the handle arrive, posted from another thread.
      return cache.handle === handle || rules.cpus > 1 ? cache : undefined;
    },
  };

  function resolve(call: string, handle: KmemCache, ifGone?: StaleUse): Cache {
    return resolveHandle(gate, handles, call, handle, ifGone);
  }

  function allocate(call: string, handle: KmemCache, gfp: Gfp, extraFlags: Gfp): Address {
    gate.enterAllocating(call, gfp, "size", 0);
    const cache = resolve(call, handle);
    if (cache.hasConstructor && cache.construct === null) {
      gate.raise(
        "bad-argument",
        `${call}: ${cache.label} has a constructor, so only the CPU that made it can allocate`,
      );
    }
    refuseHighMemory(gate, call, gfp);
    const zeroed = ((gfp | extraFlags) & __GFP_ZERO) !== 0;
    if (zeroed && cache.hasConstructor && observer !== null) {
      const summary = `${call}: zeroing would undo the work of the constructor of ${cache.label}`;
      const cure = "Allocate without zeroing, or make the cache without a constructor.";
      gate.reports.throw({ kind: "bad-argument", summary, cure });
    }
    const object = gate.injectsFault(call, 0, gfp) ? NULL : takeObject(cache, gfp);
    if (object === NULL) return NULL;
    if (zeroed) ram.fill(object, 0, cache.objectSize);
    const contents = zeroed ? "written" : cache.hasConstructor ? "kept" : "unwritten";
    observer?.allocated("cache", object, cache.objectSize, contents, cache);
    return object;
  }

  function takeObject(cache: Cache, gfp: Gfp): Address {
    cache.allocationsUnderWay++;
    try {
      return objects.allocate(cache, gfp);
    } finally {
      cache.allocationsUnderWay--;
    }
  }

  /** While its constructor runs, an object counts as allocated. */
  function constructorFor(ctor: (object: Address) => void): Constructor {
    return (object, cache) => {
      if (constructorsRunning === MAX_NESTED_CONSTRUCTORS) {
        const nesting = `the constructor of ${cache.label} would run inside ${constructorsRunning} others`;
        gate.raise("bad-argument", `${nesting}: each allocates an object that needs a constructor too`);
      }
      observer?.allocated("constructing", object, cache.objectSize, "unwritten", cache);
      constructorsRunning++;
      try {
        cpu.atomically(() => mmu.inMode(false, () => ctor(object)));
      } finally {
        constructorsRunning--;
        observer?.freed(object);
      }
    };
  }

  function cannotCreate(name: string, cause: string): null {
    gate.log.print(`kmem_cache_create: cannot make ${JSON.stringify(name)}: ${cause}`);
    return null;
  }

  function tooLarge(name: string): null {
    const cause = `its objects do not fit a block of order ${rules.maxOrder}`;
    cannotCreate(name, cause);
    warnOfHopeless(gate, "kmem_cache_create", cause, "Make the objects smaller, or take each from vmalloc.");
    return null;
  }

  return {
    kmem_cache_create(name, objectSize, align, flags, ctor) {
      const call = "kmem_cache_create";
      gate.enterReclaiming(call);
      gate.requireText(call, "name", name);
      if (!isCount(objectSize) || objectSize === 0) gate.refuse(call, "size", "a whole number, 1 or more", objectSize);
      if (!isCount(align) || align > largestBlockBytes || (align !== 0 && !isPowerOfTwo(align))) {
        gate.refuse(call, "align", `0, or a power of two up to ${largestBlockBytes}`, align);
      }
      if (!isCount(flags) || (flags & (SLAB_HWCACHE_ALIGN | SLAB_CACHE_DMA)) !== flags) {
        gate.refuse(call, "flags", "0, SLAB_HWCACHE_ALIGN, SLAB_CACHE_DMA or both", flags);
      }
      if (ctor) gate.requirePlainFunction(call, "ctor", ctor);
      if (name.includes(" ")) {
        const summary = `${call}: the name ${JSON.stringify(name)} has a space, which breaks slabinfo, and Linux warns of it`;
        gate.reports.hazard({ rule: "cache-name", kind: "bad-argument", summary, cure: "Use _ or - instead." });
      }
      if (gate.injectsFault(call)) return null;

      if (objectSize > largestBlockBytes) return tooLarge(name);
      const alignment = alignmentFor(objectSize, align, flags, rules.cacheLine);
      const spec = { name, objectSize, align: alignment, flags, hasConstructor: Boolean(ctor) };
      const cache = table.create(spec, ctor ? constructorFor(ctor) : null);
      if (cache === null) return cannotCreate(name, `all ${MAX_CACHES} cache descriptors are in use`);
      const { slotSize, order, objectsPerSlab, id } = cache;
      if (order > rules.maxOrder) {
        table.remove(cache);
        return tooLarge(name);
      }
      cache.handle = Object.freeze({ name, objectSize, slotSize, order, objectsPerSlab, id });
      observer?.acquired(cache);
      return cache.handle;
    },
    kmem_cache_alloc: (cache, gfp) => allocate("kmem_cache_alloc", cache, gfp, 0),
    kmem_cache_zalloc: (cache, gfp) => allocate("kmem_cache_zalloc", cache, gfp, __GFP_ZERO),
    kmem_cache_free(handle, object) {
      const call = "kmem_cache_free";
      gate.enter();
      const cache = resolve(call, handle);
      gate.requirePointer(call, object);
      observer?.freeing(call, "cache", object, ANY_SIZE, cache);
      observer?.freed(object);
      objects.free(cache, object);
    },
    kmem_cache_shrink(handle) {
      gate.enterSleeping("kmem_cache_shrink");
      const cache = resolve("kmem_cache_shrink", handle);
      objects.shrink(cache, false);
      return table.useCount(cache) === 0 ? 0 : 1;
    },
    kmem_cache_destroy(handle) {
      const call = "kmem_cache_destroy";
      gate.enter();
      if (isNull(handle)) return;
      const cache = resolve(call, handle, "double-free");
      observer?.locks.mightSleep(call);
      observer?.releasing(call, cache);
      if (cache.allocationsUnderWay > 0) {
        gate.raise(
          "cache-busy",
          `${call}: an allocation from ${cache.label} is under way, and ran this constructor or shrinker`,
        );
      }
      objects.shrink(cache, true);
      if (table.useCount(cache) > 0) gate.raise("cache-busy", `${call}: ${cache.label} still has live objects`);
      table.remove(cache);
      observer?.released(cache);
    },
  };
}
