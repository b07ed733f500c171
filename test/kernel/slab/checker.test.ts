// The checker must not break, or accuse, a program that is right.
import { __GFP_NOWARN, __GFP_ZERO, boards, GFP_DMA, GFP_KERNEL, NULL, PAGE_SIZE } from "kmemu";
import { describe, expect, test } from "vitest";
import { ALLOCATORS, expectAllBack, kindOf, start } from "../../support.js";

const QUIET = GFP_KERNEL | __GFP_NOWARN;

describe.each(ALLOCATORS)("%s", (allocator) => {
  /** Which of the requests around each block size succeed. Every block is filled, and given back. */
  function successes(maxOrder, debug) {
    const k = start({ allocator, debug, stacks: false, board: { ...boards.xinu16, maxOrder } });
    const succeeded = [];
    function use(name, size, take, give) {
      const blocks = [take(), take(), take()];
      if (blocks.includes(NULL)) return;
      succeeded.push(name);
      for (const block of blocks) k.memset(block, 1, size);
      k.verify();
      blocks.forEach(give);
    }

    const sizes = [2048, 4096, 8192, 16384].flatMap((edge) => [-24, -16, -9, -4, 0, 1].map((step) => edge + step));
    for (const size of sizes) {
      use(`kmalloc ${size}`, size, () => k.kmalloc(size, QUIET), k.kfree);
      use(`DMA kmalloc ${size}`, size, () => k.kmalloc(size, QUIET | GFP_DMA), k.kfree);
      for (const [align, ctor] of [[0], [PAGE_SIZE], [0, () => {}]]) {
        const cache = k.kmem_cache_create("c", size, align, 0, ctor);
        if (cache === null) continue;
        const name = `cache ${size}, ${align}${ctor ? ", constructed" : ""}`;
        use(
          name,
          size,
          () => k.kmem_cache_alloc(cache, QUIET),
          (object) => k.kmem_cache_free(cache, object),
        );
        k.kmem_cache_destroy(cache);
      }
    }
    expectAllBack(k);
    return succeeded;
  }

  test.each([0, 1, 2])("with maxOrder %i, the same requests succeed with the checker as without", (maxOrder) => {
    const checked = successes(maxOrder, true);
    expect(checked).toEqual(successes(maxOrder, false));
    expect(checked).toContain(`kmalloc ${PAGE_SIZE << maxOrder}`);
    expect(checked).toContain(`cache ${PAGE_SIZE << maxOrder}, 0`);
    expect(checked).not.toContain(`kmalloc ${(PAGE_SIZE << maxOrder) + 1}`);
  });

  test("an overrun is still caught in a block that has no room for a red zone", () => {
    const k = start({ allocator, board: { ...boards.xinu16, maxOrder: 0 } });
    const [block] = [1, 2].map(() => k.kmalloc(PAGE_SIZE, GFP_KERNEL));
    expect(kindOf(() => k.write8(block + PAGE_SIZE, 1))).toBe("out-of-bounds");
  });

  const ZEROING = {
    kzalloc: (k, size) => k.kzalloc(size, GFP_KERNEL),
    kcalloc: (k, size) => k.kcalloc(size, 1, GFP_KERNEL),
    __GFP_ZERO: (k, size) => k.kmalloc(size, GFP_KERNEL | __GFP_ZERO),
    "a krealloc that moves": (k, size) => k.krealloc(k.kzalloc(8, GFP_KERNEL), size, GFP_KERNEL | __GFP_ZERO),
    "a krealloc that grows in place": (k, size) =>
      k.krealloc(k.kzalloc(size - 1, GFP_KERNEL), size, GFP_KERNEL | __GFP_ZERO),
    "a krealloc that shrinks": (k, size) =>
      k.krealloc(k.memset(k.kmalloc(size + 2, GFP_KERNEL), 1, size + 2), size, GFP_KERNEL | __GFP_ZERO),
  };

  test.each(Object.keys(ZEROING))("after %s, the bytes that ksize opens read as zero", (name) => {
    const k = start({ allocator, stacks: false });
    for (const size of [100, 5003, 20_002]) {
      const block = ZEROING[name](k, size);
      const slack = k.readBytes(block + size, k.ksize(block) - size);
      expect(new Set(slack)).toEqual(new Set([0]));
      k.kfree(block);
    }
    expectAllBack(k);
  });

  test("after kmalloc, the bytes that ksize opens are unwritten", () => {
    const k = start({ allocator });
    const block = k.kmalloc(100, GFP_KERNEL);
    expect(kindOf(() => k.read8(block + k.ksize(block) - 1))).toBe("uninitialized-read");
  });
});
