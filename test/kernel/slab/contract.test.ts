// What SLUB, SLAB and SLOB all promise.
import fc from "fast-check";
import {
  __GFP_NOWARN,
  __GFP_ZERO,
  boards,
  boot,
  GFP_ATOMIC,
  GFP_DMA,
  GFP_KERNEL,
  KernelBug,
  KiB,
  MiB,
  NULL,
  SLAB_CACHE_DMA,
  SLAB_HWCACHE_ALIGN,
  ZERO_SIZE_PTR,
} from "kmemu";
import { describe, expect, test } from "vitest";
import { ALLOCATORS, exhaust, expectAllBack, kindOf, pattern, sameBytes, start, takeAll } from "../../support.js";

const QUIET = GFP_KERNEL | __GFP_NOWARN;
const SMALL = { ...boards.xinu16, zones: { DMA: 1536 * KiB, NORMAL: 2 * MiB } };
const variants = ALLOCATORS.flatMap((allocator) => [false, true].map((debug) => ({ allocator, debug, stacks: false })));

describe.each(variants)("$allocator with debug $debug", (options) => {
  test("size 0 gives ZERO_SIZE_PTR, and it and NULL are harmless to free", () => {
    const k = start(options);
    expect([k.kmalloc(0, GFP_KERNEL), k.kcalloc(0, 8, GFP_KERNEL), k.ksize(ZERO_SIZE_PTR)]).toEqual([16, 16, 0]);
    expect(k.krealloc(k.krealloc(NULL, 8, GFP_KERNEL), 0, GFP_KERNEL)).toBe(ZERO_SIZE_PTR);
    k.kfree(ZERO_SIZE_PTR);
    k.kfree(NULL);
    expectAllBack(k);
  });

  test("a huge size or an overflowing product fails, and holds nothing", () => {
    const k = start(options);
    for (const size of [2 * MiB + 1, 2 ** 31 - 1, 2 ** 31, 0xfffffff9, 0xffffffff, 2 ** 32, 2 ** 32 + 8, 2 ** 60]) {
      expect([k.kmalloc(size, GFP_KERNEL), k.alloc_pages_exact(size, GFP_KERNEL)]).toEqual([NULL, NULL]);
    }
    expect([k.kmalloc_array(0x10001, 0x10000, GFP_KERNEL), k.kcalloc(1e300, 1e300, GFP_KERNEL)]).toEqual([NULL, NULL]);
    expect(k.kmem_cache_create("huge", 2 ** 32, 0, 0)).toBeNull();
    k.kfree(k.kmalloc(2 * MiB, GFP_KERNEL));
    expectAllBack(k);
  });

  test("zeroing calls clear memory that was used before", () => {
    const k = start(options);
    const cache = k.kmem_cache_create("c", 100, 0, 0);
    k.kmem_cache_free(cache, k.memset(k.kmem_cache_alloc(cache, GFP_KERNEL), 0xff, 100));
    k.kfree(k.memset(k.kmalloc(100, GFP_KERNEL), 0xff, 100));
    k.reclaim();
    const grown = k.krealloc(k.kzalloc(10, GFP_KERNEL), 100, GFP_KERNEL | __GFP_ZERO);
    for (const p of [
      k.kzalloc(100, GFP_KERNEL),
      k.kcalloc(25, 4, GFP_KERNEL),
      k.kmem_cache_zalloc(cache, GFP_KERNEL),
      grown,
    ]) {
      expect(k.readBytes(p, 100)).toEqual(new Uint8Array(100));
    }
  });

  test("krealloc stays put within ksize, and when it fails the old block is intact", () => {
    const k = start(options);
    const p = k.kmalloc(100, GFP_KERNEL);
    k.writeBytes(p, pattern(100));
    expect(k.krealloc(p, k.ksize(p), GFP_KERNEL)).toBe(p);
    const release = exhaust(k);
    expect(k.krealloc(p, 50_000, QUIET)).toBe(NULL);
    expect(k.readBytes(p, 100)).toEqual(pattern(100));
    release();
    k.kfree(p);
    expectAllBack(k);
  });

  test.each([24, 1000, 5000])("with memory full of %i-byte blocks, one that is freed can be had again", (size) => {
    const k = start({ ...options, board: SMALL });
    const blocks = takeAll(() => k.kmalloc(size, QUIET));
    k.kfree(blocks[7]);
    blocks[7] = k.kmalloc(size, GFP_KERNEL);
    expect(blocks[7]).not.toBe(NULL);
    blocks.forEach(k.kfree);
    expectAllBack(k);
  });

  test("empty slabs go back when the page allocator needs them", () => {
    const k = start({ ...options, board: SMALL });
    const count = () => takeAll(() => k.alloc_pages(QUIET, 0)).map((page) => k.__free_pages(page, 0)).length;
    const before = count();
    takeAll(() => k.kmalloc(200, QUIET)).forEach(k.kfree);
    expect(count()).toBe(before);
  });

  test("an object comes constructed, with interrupts masked, and in its cache's zone and alignment", () => {
    const k = start(options);
    const cache = k.kmem_cache_create("c", 40, 0, SLAB_HWCACHE_ALIGN | SLAB_CACHE_DMA, (p) =>
      k.memset(p, Number(k.irqs_disabled()), 40),
    );
    expect(k.inspect.pages().used).toBe(0);
    for (let round = 0; round < 2; round++) {
      const objects = Array.from({ length: 200 }, () => k.kmem_cache_alloc(cache, GFP_KERNEL));
      expect(objects.every((p) => p % 64 === 0 && p < 4 * MiB && k.readBytes(p, 40).every((byte) => byte === 1))).toBe(
        true,
      );
      expect(k.inspect.caches()[0]).toMatchObject({ name: "c", activeObjects: 200 });
      for (const p of objects) k.kmem_cache_free(cache, p);
    }
    expect([k.kmem_cache_shrink(cache), k.inspect.pages().used]).toEqual([0, 0]);
    k.kmem_cache_destroy(cache);
    expectAllBack(k);
  });

  test("a constructor that throws leaks nothing", () => {
    const k = start(options);
    const cache = k.kmem_cache_create("c", 40, 0, 0, () => JSON.parse("{"));
    expect(() => k.kmem_cache_alloc(cache, GFP_KERNEL)).toThrow(SyntaxError);
    k.kmem_cache_destroy(cache);
    expectAllBack(k);
  });

  test("a misused cache is refused, and goes on working", () => {
    const k = start(options);
    const [a, b] = ["a", "b"].map((name) => k.kmem_cache_create(name, 64, 0, 0));
    const p = k.kmem_cache_alloc(a, GFP_KERNEL);
    expect(kindOf(() => k.kmem_cache_free(b, p))).toBe("wrong-cache");
    expect(kindOf(() => k.kmem_cache_destroy(a))).toBe("cache-busy");
    expect(kindOf(() => k.kmem_cache_alloc(null, GFP_KERNEL))).toBe("null-dereference");
    expect(kindOf(() => k.kmalloc(GFP_KERNEL, 64))).toBe("bad-argument");
    k.kmem_cache_free(a, p);
    expect(kindOf(() => k.kmem_cache_free(a, p))).toMatch(/double-free|invalid-free/);
    k.kmem_cache_destroy(a);
    k.kmem_cache_create("takes a's descriptor", 64, 0, 0);
    expect(kindOf(() => k.kmem_cache_alloc(a, GFP_KERNEL))).toBe("use-after-free");
    k.verify();
  });

  test("random calls never overlap, keep their alignment, zone and contents, and give every page back", () => {
    const size = fc.oneof(
      fc.integer({ min: 1, max: 300 }),
      fc.integer({ min: 1, max: 20_000 }),
      fc.constantFrom(512, 4080, 4088, 4096, 8192, 16384),
    );
    const step = fc.record({
      call: fc.constantFrom("kmalloc", "dma", "cache", "cache", "krealloc", "free", "free"),
      size,
      pick: fc.nat(),
    });
    const spec = fc.record({ size, align: fc.constantFrom(0, 16, 256, 4096), ctor: fc.boolean() });
    const property = fc.property(
      fc.array(spec, { minLength: 3, maxLength: 3 }),
      fc.array(step, { minLength: 100, maxLength: 400 }),
      (specs, steps) => {
        const k = boot({ ...options, board: SMALL });
        const caches = specs.map(({ size, align, ctor }) =>
          k.kmem_cache_create("c", size, align, 0, ctor ? () => {} : null),
        );
        const live = [];
        const keep = (address, length, align, cache) => {
          if (address === NULL) return;
          expect(address % Math.max(align, 8)).toBe(0);
          expect(live.some((other) => address < other.address + other.length && other.address < address + length)).toBe(
            false,
          );
          k.writeBytes(address, pattern(length, address));
          live.push({ address, length, cache });
        };
        const isIntact = (address, length, seed) => sameBytes(k.readBytes(address, length), pattern(length, seed));
        const free = ({ address, length, cache }) => {
          expect(isIntact(address, length, address)).toBe(true);
          if (cache) k.kmem_cache_free(cache, address);
          else k.kfree(address);
        };
        for (const { call, size, pick } of steps) {
          const natural = options.allocator !== "slob" && (size & (size - 1)) === 0 ? size : 8;
          const index = pick % live.length;
          if (call === "kmalloc") keep(k.kmalloc(size, QUIET), size, natural);
          else if (call === "cache")
            keep(
              k.kmem_cache_alloc(caches[pick % 3], QUIET),
              specs[pick % 3].size,
              specs[pick % 3].align,
              caches[pick % 3],
            );
          else if (call === "dma") {
            const address = k.kmalloc(size, GFP_ATOMIC | GFP_DMA | __GFP_NOWARN);
            expect(address + size).toBeLessThanOrEqual(SMALL.zones.DMA);
            keep(address, size, natural);
          } else if (call === "free" && live.length > 0) free(live.splice(index, 1)[0]);
          else if (live.length > 0 && !live[index].cache) {
            const moved = k.krealloc(live[index].address, size, QUIET);
            if (moved === NULL) continue;
            const [old] = live.splice(index, 1);
            expect(isIntact(moved, Math.min(size, old.length), old.address)).toBe(true);
            keep(moved, size, 8);
          }
        }
        k.verify();
        live.forEach(free);
        caches.forEach(k.kmem_cache_destroy);
        expectAllBack(k);
      },
    );
    fc.assert(property, { seed: 2, numRuns: 25 });
  });
});

test.each(ALLOCATORS)(
  "%s, with its metadata scribbled on, throws nothing but a KernelBug and never hangs",
  (allocator) => {
    let reports = 0;
    for (let seed = 0; seed < 150; seed++) {
      const k = boot({ allocator, debug: false, seed, board: SMALL });
      const below = (limit) => Math.floor(k.random() * limit);
      const live = Array.from({ length: 300 }, () => k.kmalloc(1 + below(600), QUIET));
      for (const p of live.splice(100)) k.kfree(p);
      for (let hits = 0; hits < 60; hits++) {
        const address =
          seed % 2 === 0
            ? (live[below(100)] & -4096) + 4 * below(1024)
            : k.virt_to_page(live[below(100)]) + 4 * below(8);
        k.write32(address, [0, 1, -1, 8, live[below(100)], live[below(100)] >> 12, below(2 ** 32)][below(7)]);
      }
      const calls = [() => live.push(k.kmalloc(1 + below(600), QUIET)), () => k.kfree(live.shift() ?? NULL)];
      for (const call of [
        ...Array.from({ length: 400 }, () => calls[below(2)]),
        k.reclaim,
        k.verify,
        k.inspect.caches,
      ]) {
        try {
          call();
        } catch (error) {
          expect(error).toBeInstanceOf(KernelBug);
        }
      }
      reports += k.reports.filter(({ kind }) => kind === "heap-corruption").length;
      k.shutdown();
    }
    expect(reports).toBeGreaterThan(0);
  },
);
