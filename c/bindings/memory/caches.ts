// <linux/slab.h>: caches.
import { type Address, NULL } from "../../../hal/units.js";
import { type KmemCache, SLAB_CACHE_DMA, SLAB_HWCACHE_ALIGN } from "../../../kernel/slab/cache.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { OPAQUE_BYTES, Records } from "./records.js";

const SLAB_PANIC = 0x40000;

/** Flags that ask for what the checker does anyway, and hints. */
const IDLE_FLAGS = {
  SLAB_CONSISTENCY_CHECKS: 0x100,
  SLAB_RED_ZONE: 0x400,
  SLAB_POISON: 0x800,
  SLAB_CACHE_DMA32: 0x8000,
  SLAB_STORE_USER: 0x10000,
  SLAB_RECLAIM_ACCOUNT: 0x20000,
  SLAB_MEM_SPREAD: 0x100000,
  SLAB_NO_MERGE: 0x1000000,
  SLAB_ACCOUNT: 0x4000000,
};

/** What the kernel is not shown. It refuses any other flag that it does not know. */
const WITHHELD_FLAGS = Object.values(IDLE_FLAGS).reduce((all, flag) => all | flag, SLAB_PANIC);

export const CACHE_CONSTANTS = { ...IDLE_FLAGS, SLAB_PANIC, SLAB_HWCACHE_ALIGN, SLAB_CACHE_DMA };

function makeCaches(): Records<KmemCache> {
  return new Records("cache", "kmem_cache_create");
}

export function cacheAt(c: HostCall, pointer: Address): KmemCache {
  return c.state(makeCaches).resolve(c, pointer);
}

function create(c: HostCall, nameAt: Address, size: number, align: number, flags: number, ctor: Address): Address {
  const { k, code } = c;
  const name = c.string(nameAt);
  const construct = ctor === NULL ? null : (object: Address): void => void code.callNow(ctor, object);
  const cache = c
    .state(makeCaches)
    .create(c, OPAQUE_BYTES, () => k.kmem_cache_create(name, size, align, (flags & ~WITHHELD_FLAGS) >>> 0, construct));
  if (cache === NULL && (flags & SLAB_PANIC) !== 0) {
    const summary = `kmem_cache_create could not make ${JSON.stringify(name)}, and SLAB_PANIC makes that a panic`;
    c.raise("assertion", summary, "In a module, leave SLAB_PANIC out, and test the result.");
  }
  return cache;
}

function destroy(c: HostCall, cache: Address): void {
  c.k.kmem_cache_destroy(cache === NULL ? null : cacheAt(c, cache));
  c.state(makeCaches).release(c, cache);
}

export const CACHE_BINDINGS: BindingTable = {
  kmem_cache_create: bind("block", ["ptr", "uint", "uint", "uint", "ptr"], create),
  kmem_cache_alloc: bind("block", ["ptr", "uint"], (c, cache, gfp) => c.k.kmem_cache_alloc(cacheAt(c, cache), gfp)),
  kmem_cache_zalloc: bind("block", ["ptr", "uint"], (c, cache, gfp) => c.k.kmem_cache_zalloc(cacheAt(c, cache), gfp)),
  kmem_cache_free: bind("void", ["ptr", "ptr"], (c, cache, object) => c.k.kmem_cache_free(cacheAt(c, cache), object)),
  kmem_cache_size: bind("uint", ["ptr"], (c, cache) => cacheAt(c, cache).objectSize),
  kmem_cache_shrink: bind("int", ["ptr"], (c, cache) => c.k.kmem_cache_shrink(cacheAt(c, cache))),
  kmem_cache_destroy: bind("void", ["ptr"], destroy),
};
