// What sets SLUB, SLAB and SLOB apart.
import { GFP_KERNEL, PAGE_SIZE } from "kmemu";
import { describe, expect, test } from "vitest";
import { kindOf, start } from "../../support.js";

const many = (count, take) => Array.from({ length: count }, take);
const pageOf = (address) => Math.floor(address / PAGE_SIZE);

describe("SLUB", () => {
  test("keeps its free list in the objects, so a write after free does real damage", () => {
    const k = start({ debug: false });
    const [a, b] = many(2, () => k.kmalloc(64, GFP_KERNEL));
    k.kfree(a);
    expect([a, b, k.read32(a + 32)]).toEqual([0x400000, 0x400040, 0x400080]);
    k.write32(a + 32, 0x41414141);
    expect(kindOf(k.verify)).toBe("heap-corruption");
    expect(kindOf(() => k.kmalloc(64, GFP_KERNEL))).toBe("heap-corruption");
  });

  test("verify finds a double free that had another free in between", () => {
    const k = start({ debug: false });
    const [a, b] = many(2, () => k.kmalloc(64, GFP_KERNEL));
    [a, b, a].forEach(k.kfree);
    expect(kindOf(k.verify)).toBe("heap-corruption");
  });
});

describe("SLAB", () => {
  const startSlab = () => start({ allocator: "slab", debug: false });

  test("colours successive slabs by a cache line", () => {
    const k = startSlab();
    const cache = k.kmem_cache_create("c", 640, 0, 0);
    const objects = many(54, () => k.kmem_cache_alloc(cache, GFP_KERNEL));
    const firsts = new Map(objects.toSorted((a, b) => b - a).map((address) => [pageOf(address), address % PAGE_SIZE]));
    expect([...firsts.values()].reverse().slice(0, 6)).toEqual([0, 64, 128, 192, 0, 64]);
  });

  test("refills its array a batch at a time, and reuses the newest object first", () => {
    const k = startSlab();
    const [a, b] = many(2, () => k.kmalloc(32, GFP_KERNEL));
    expect([a, b]).toEqual([0x400000 + 29 * 32, 0x400000 + 28 * 32]);
    [a, b].forEach(k.kfree);
    expect(many(2, () => k.kmalloc(32, GFP_KERNEL))).toEqual([b, a]);
    expect(k.proc("slabinfo")).toMatch(/^kmalloc-32 +2 +120 +32 +120 +1 : tunables +60 +30 /m);
  });

  test("constructs an object once, leaves it untouched while free, and keeps empty slabs until shrunk", () => {
    const k = startSlab();
    let constructed = 0;
    const cache = k.kmem_cache_create("c", 64, 0, 0, () => constructed++);
    const objects = many(10 * cache.objectsPerSlab, () => k.memset(k.kmem_cache_alloc(cache, GFP_KERNEL), 7, 64));
    for (const p of objects) k.kmem_cache_free(cache, p);
    expect(k.inspect.pages().used).toBe(10);
    const again = objects.map(() => k.kmem_cache_alloc(cache, GFP_KERNEL));
    expect(again.every((p) => k.readBytes(p, 64).every((byte) => byte === 7))).toBe(true);
    expect(constructed).toBe(objects.length);
    for (const p of again) k.kmem_cache_free(cache, p);
    k.kmem_cache_shrink(cache);
    expect(k.inspect.pages().used).toBe(0);
  });
});

describe("SLOB", () => {
  const HEADER = 8;
  const startSlob = () => start({ allocator: "slob", debug: false });

  test("255, 256, 1023, 1024 and 4096 bytes go to the small, medium, medium and large list, and the page allocator", () => {
    const k = startSlob();
    const [small, medium, large] = [100, 500, 2000].map((size) => pageOf(k.kmalloc(size, GFP_KERNEL)));
    const blocks = [255, 256, 1023, 1024, 4096].map((size) => k.kmalloc(size - HEADER, GFP_KERNEL));
    expect(new Set([small, medium, large]).size).toBe(3);
    expect(blocks.slice(0, 4).map(pageOf)).toEqual([small, medium, medium, large]);
    expect(k.inspect.address(blocks[4]).kind).toBe("kmalloc-large");
  });

  test("packs blocks behind 8-byte headers, merges on free, and takes the first fit", () => {
    const k = startSlob();
    const [a, b, c, d] = [20, 30, 40, 8].map((size) => k.kmalloc(size, GFP_KERNEL));
    expect([a, b, c, d].map((address) => address - 0x400000)).toEqual([8, 40, 80, 128]);
    [a, c, b].forEach(k.kfree);
    expect([k.read32(a - 8), k.read32(a - 4)]).toEqual([120, 136]);
    expect(k.kmalloc(112, GFP_KERNEL)).toBe(a);
    [a, d].forEach(k.kfree);
    expect(k.inspect.pages().used).toBe(0);
  });
});
