// Constructors and shrinkers run in the middle of an allocation, and may call the kernel.
import { __GFP_NOWARN, boards, GFP_ATOMIC, GFP_KERNEL, NULL } from "kmemu";
import { describe, expect, test } from "vitest";
import { ALLOCATORS, bugOf, exhaust, expectAllBack, kindOf, start } from "../../support.js";

const variants = ALLOCATORS.flatMap((allocator) =>
  [false, true].flatMap((debug) => [1, 2].map((cpus) => ({ allocator, debug, cpus }))),
);

/** Each of these is sound wherever it is done. */
const HARMLESS = {
  "reads slabinfo": (k) => k.proc("slabinfo"),
  inspects: (k) => [k.inspect.caches(), k.inspect.map(), k.inspect.address(0x400008)],
  verifies: (k) => k.verify(),
  reclaims: (k) => k.reclaim(),
  "shrinks the cache": (k, cache) => k.kmem_cache_shrink(cache),
  "uses kmalloc": (k) => k.kfree(k.kmalloc(500, GFP_ATOMIC | __GFP_NOWARN)),
};

describe.each(variants)("$allocator with debug $debug and $cpus CPUs", ({ allocator, debug, cpus }) => {
  const startKernel = () => start({ allocator, debug, stacks: false, board: { ...boards.xinu16, cpus } });

  function finish(k, cache, objects) {
    expect(objects).not.toContain(NULL);
    expect(new Set(objects).size).toBe(objects.length);
    k.verify();
    expect(k.inspect.caches()[0].activeObjects).toBe(objects.length);
    for (const object of objects) k.kmem_cache_free(cache, object);
    k.kmem_cache_destroy(cache);
    expectAllBack(k);
  }

  /** Takes every page, and registers a shrinker that runs `action` once and then frees them. */
  function shrinkWith(k, action) {
    const freePages = exhaust(k);
    const shrinker = {
      count_objects: () => 1,
      scan_objects() {
        k.unregister_shrinker(shrinker);
        try {
          action();
        } finally {
          freePages();
        }
        return 1;
      },
    };
    k.register_shrinker(shrinker);
  }

  // Shrinking may sleep, which the checker allows no constructor.
  const inConstructors = Object.keys(HARMLESS).filter((name) => !debug || name !== "shrinks the cache");

  test.each(inConstructors)("a constructor that %s raises no alarm and loses nothing", (name) => {
    for (const size of [500, 5000]) {
      const k = startKernel();
      const cache = k.kmem_cache_create("c", size, 0, 0, (object) => {
        HARMLESS[name](k, cache);
        k.write32(object, object);
      });
      const objects = Array.from({ length: cache.objectsPerSlab + 1 }, () => k.kmem_cache_alloc(cache, GFP_KERNEL));
      expect(objects.map((object) => k.read32(object))).toEqual(objects);
      finish(k, cache, objects);
    }
  });

  test("a shrinker may look, verify, reclaim and shrink while the cache grows", () => {
    const k = startKernel();
    const cache = k.kmem_cache_create("c", 500, 0, 0);
    let done = 0;
    shrinkWith(k, () => {
      for (const action of Object.values(HARMLESS)) {
        action(k, cache);
        done++;
      }
    });
    finish(k, cache, [k.kmem_cache_alloc(cache, GFP_KERNEL)]);
    expect(done).toBe(6);
  });

  test("a constructor may allocate from its own cache, and free to it", () => {
    const k = startKernel();
    const objects = [];
    let depth = 0;
    const cache = k.kmem_cache_create("c", 500, 0, 0, () => {
      if (depth === 3) return;
      depth++;
      objects.push(k.kmem_cache_alloc(cache, GFP_ATOMIC));
      k.kmem_cache_free(cache, k.kmem_cache_alloc(cache, GFP_ATOMIC));
      k.verify();
    });
    objects.push(k.kmem_cache_alloc(cache, GFP_KERNEL));
    expect(objects).toHaveLength(4);
    finish(k, cache, objects);
  });

  test("a shrinker may free to the cache that is growing, and allocate from it", () => {
    const k = startKernel();
    const cache = k.kmem_cache_create("c", 2000, 0, 0);
    const objects = Array.from({ length: cache.objectsPerSlab }, () => k.kmem_cache_alloc(cache, GFP_KERNEL));
    const { length } = objects;
    shrinkWith(k, () => {
      k.kmem_cache_free(cache, objects.pop());
      objects.unshift(k.kmem_cache_alloc(cache, GFP_ATOMIC));
    });
    const last = k.kmem_cache_alloc(cache, GFP_KERNEL);
    expect(objects).toHaveLength(length);
    finish(k, cache, [...objects, last]);
  });

  test("a constructor that allocates from its own cache without end is reported, and loses no page", () => {
    const k = startKernel();
    const cache = k.kmem_cache_create("c", 64, 0, 0, () => k.kmem_cache_alloc(cache, GFP_ATOMIC));
    expect(bugOf(() => k.kmem_cache_alloc(cache, GFP_KERNEL)).summary).toMatch(/"c" would run inside 100 others/);
    k.reports.length = 0;
    finish(k, cache, []);
  });

  test("a constructor that throws half way through a slab leaves the cache usable", () => {
    const k = startKernel();
    let calls = 0;
    const cache = k.kmem_cache_create("c", 500, 0, 0, () => {
      calls++;
      if (calls === (allocator === "slob" ? 1 : 3)) throw new Error("constructor");
    });
    expect(() => k.kmem_cache_alloc(cache, GFP_KERNEL)).toThrow("constructor");
    finish(k, cache, [k.kmem_cache_alloc(cache, GFP_KERNEL)]);
  });

  test("a constructor cannot destroy its cache", () => {
    const k = startKernel();
    const cache = k.kmem_cache_create("c", 64, 0, 0, () => k.kmem_cache_destroy(cache));
    expect(kindOf(() => k.kmem_cache_alloc(cache, GFP_KERNEL))).toBe(debug ? "sleep-in-atomic" : "cache-busy");
    k.reports.length = 0;
    finish(k, cache, []);
  });

  test("a shrinker cannot destroy the cache that is growing, but may destroy another", () => {
    const k = startKernel();
    const [other, cache] = ["other", "c"].map((name) => k.kmem_cache_create(name, 64, 0, 0));
    shrinkWith(k, () => [other, cache].forEach(k.kmem_cache_destroy));
    const { kind, summary } = bugOf(() => k.kmem_cache_alloc(cache, GFP_KERNEL));
    expect(kind).toBe("cache-busy");
    expect(summary).toMatch(/an allocation from cache "c" is under way/);
    k.reports.length = 0;
    finish(k, cache, [k.kmem_cache_alloc(cache, GFP_KERNEL)]);
  });

  test("a shrinker that frees the block that krealloc is moving is reported, and loses no page", () => {
    const k = startKernel();
    const block = k.kmalloc(20_000, GFP_KERNEL);
    let isFreed = false;
    shrinkWith(k, () => {
      k.kfree(block);
      isFreed = true;
    });
    expect(kindOf(() => k.krealloc(block, 40_000, GFP_KERNEL))).toBe("double-free");
    if (!isFreed) k.kfree(block);
    k.reports.length = 0;
    expectAllBack(k);
  });
});
