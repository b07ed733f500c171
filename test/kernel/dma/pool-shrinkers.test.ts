import { boot, DMA_BIT_MASK, GFP_KERNEL } from "kmemu";
import { describe, expect, test } from "vitest";
import { exhaust, expectAllBack } from "../../support.js";

describe.each([true, false])("with debug %s, a shrinker that runs while a DMA pool grows", (debug) => {
  /** A pool with no page, in a kernel that has none left to give until the shrinker has done `meddle`. */
  function starved(meddle, releasesPages = true) {
    const k = boot({ debug });
    const pool = k.dma_pool_create("ring", k.addDevice({ name: "card", dmaMask: DMA_BIT_MASK(32) }), 512, 0, 0);
    const pending = [exhaust(k)];
    const release = () => pending.pop()?.();
    const shrinker = {
      count_objects: () => 1,
      scan_objects() {
        if (releasesPages) release();
        meddle(k, pool);
        return 1;
      },
    };
    k.register_shrinker(shrinker);
    function finish() {
      release();
      k.unregister_shrinker(shrinker);
      expectAllBack(k);
    }
    return { k, pool, finish };
  }

  test.each([true, false])("may destroy it, and the allocation fails (pages freed: %s)", (releasesPages) => {
    const { k, pool, finish } = starved((k, pool) => k.dma_pool_destroy(pool), releasesPages);
    expect(k.dma_pool_alloc(pool, GFP_KERNEL)).toBeNull();
    finish();
  });

  test("may use it and then destroy it, and no block comes from the pages that it had", () => {
    const { k, pool, finish } = starved((k, pool) => {
      const { cpu, dma } = k.dma_pool_alloc(pool, GFP_KERNEL);
      k.dma_pool_free(pool, cpu, dma);
      k.dma_pool_destroy(pool);
    });
    expect(k.dma_pool_zalloc(pool, GFP_KERNEL)).toBeNull();
    finish();
  });

  test("may allocate from it, and no block is handed out twice", () => {
    const blocks = [];
    const { k, pool, finish } = starved((k, pool) => blocks.push(k.dma_pool_alloc(pool, GFP_KERNEL)));
    for (let count = 0; count < 20; count++) blocks.push(k.dma_pool_alloc(pool, GFP_KERNEL));
    expect(new Set(blocks.map(({ cpu }) => cpu)).size).toBe(21);
    for (const { cpu, dma } of blocks) k.dma_pool_free(pool, cpu, dma);
    k.dma_pool_destroy(pool);
    finish();
  });
});
