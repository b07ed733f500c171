import {
  __GFP_HIGH,
  __GFP_MEMALLOC,
  __GFP_NOMEMALLOC,
  __GFP_NOWARN,
  GFP_ATOMIC,
  GFP_DMA,
  GFP_KERNEL,
  GFP_NOIO,
  GFP_NOWAIT,
} from "kmemu";
import { describe, expect, test } from "vitest";
import { expectAllBack, kindOf, start } from "../../support.js";

describe.each([GFP_KERNEL, GFP_ATOMIC, GFP_KERNEL | GFP_DMA])("a size of %i, which is also a set of flags,", (size) => {
  test("can come from a mempool, whatever the caller's flags", () => {
    const k = start();
    const pool = k.mempool_create_kmalloc_pool(2, size);
    for (const gfp of [GFP_KERNEL, GFP_ATOMIC, GFP_NOIO, GFP_NOWAIT, GFP_DMA])
      k.mempool_free(k.mempool_alloc(pool, gfp), pool);
    k.mempool_destroy(pool);
    expectAllBack(k);
  });

  test("is no bad argument beside real flags", () => {
    const k = start();
    for (const extra of [__GFP_MEMALLOC, __GFP_HIGH, __GFP_NOMEMALLOC | __GFP_NOWARN]) {
      for (const gfp of [GFP_KERNEL, GFP_ATOMIC, GFP_NOWAIT]) k.kfree(k.kzalloc(size, gfp | extra));
    }
    expectAllBack(k);
  });

  test("is taken for swapped flags beside a likely size", () => {
    const k = start();
    for (const bytes of [8, 64, 100, 1024, 1500, 4096, 8192, 8448, 65537, 196608])
      expect(kindOf(() => k.kmalloc(size, bytes))).toBe("bad-argument");
  });
});

describe("mempools that draw on one another", () => {
  function stack(k, depth) {
    const pools = [k.mempool_create_kmalloc_pool(1, 64)];
    while (pools.length < depth) {
      const [inner] = pools;
      pools.unshift(
        k.mempool_create(
          1,
          (gfp) => k.mempool_alloc(inner, gfp),
          (element) => k.mempool_free(element, inner),
        ),
      );
    }
    return pools;
  }

  test.each([2, 3])("lend and take back through %i levels", (depth) => {
    const k = start();
    const pools = stack(k, depth);
    const elements = [1, 2, 3].map(() => k.mempool_alloc(pools[0], GFP_KERNEL));
    for (const element of elements) k.mempool_free(k.memset(element, 1, 64), pools[0]);
    for (const pool of pools) k.mempool_destroy(pool);
    expectAllBack(k);
  });

  test("still refuse an element that skips a level, and an inner pool that goes first", () => {
    const k = start();
    const [outer, inner] = stack(k, 2);
    expect(kindOf(() => k.mempool_destroy(inner))).toBe("cache-busy");
    expect(kindOf(() => k.mempool_free(k.mempool_alloc(outer, GFP_KERNEL), inner))).toBe("wrong-cache");
  });
});
