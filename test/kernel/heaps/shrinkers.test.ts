import { __GFP_NOWARN, GFP_KERNEL, type Kernel, type KernelHeap, KiB, NULL, PAGE_SIZE } from "kmemu";
import { describe, expect, test } from "vitest";
import { exhaust, expectAllBack, kindOf, start } from "../../support.js";

/** Registers a shrinker that does `action` the first time that it is asked. */
function onShortage(k: Kernel, action: () => void): { calls: number } {
  const shrinker = {
    calls: 0,
    count_objects: () => 1,
    scan_objects() {
      if (shrinker.calls++ > 0) return 0;
      k.unregister_shrinker(shrinker);
      action();
      return 1;
    },
  };
  k.register_shrinker(shrinker);
  return shrinker;
}

function held(k: Kernel): unknown {
  return [k.inspect.pages().used, k.inspect.memlist()];
}

function fail(): never {
  throw new Error("the shrinker failed");
}

describe.each([true, false])("with debug %s", (debug) => {
  test("a shrinker that throws while the tables are sought loses none of the region's pages", () => {
    const k = start({ debug });
    const spare = k.alloc_pages(GFP_KERNEL, 0);
    const refill = exhaust(k);
    k.__free_pages(spare, 0);
    k.reclaim();
    const before = held(k);
    onShortage(k, fail);
    expect(() => k.createHeap({ kind: "table", size: PAGE_SIZE })).toThrow("the shrinker failed");
    expect(held(k)).toEqual(before);
    refill();
    expectAllBack(k);
  });

  test("nor does it lose a region from Xinu's heap", () => {
    const k = start({ debug });
    const refill = exhaust(k);
    const before = held(k);
    // The region's search finds nothing to shrink, and falls back. The tables' search throws.
    let searches = 0;
    const shrinker = { count_objects: () => (++searches === 1 ? 0 : fail()), scan_objects: () => 0 };
    k.register_shrinker(shrinker);
    expect(() => k.createHeap({ kind: "list", size: PAGE_SIZE })).toThrow("the shrinker failed");
    expect(held(k)).toEqual(before);
    k.unregister_shrinker(shrinker);
    refill();
    expectAllBack(k);
  });

  test("a lent block is still its owner's after a shrinker throws", () => {
    const k = start({ debug });
    const own = k.kmalloc(KiB, GFP_KERNEL);
    const refill = exhaust(k);
    onShortage(k, fail);
    expect(() => k.createHeap({ kind: "list", start: own, size: KiB })).toThrow("the shrinker failed");
    k.memset(own, 0, KiB);
    k.kfree(own);
    refill();
    expectAllBack(k);
  });

  test("a lent page that a shrinker frees does not become both a heap and its tables", () => {
    const k = start({ debug });
    const own = k.__get_free_pages(GFP_KERNEL | __GFP_NOWARN, 0);
    const refill = exhaust(k);
    onShortage(k, () => k.free_pages(own, 0));
    expect(kindOf(() => k.createHeap({ kind: "list", start: own, size: PAGE_SIZE }))).toBe("use-after-free");
    refill();
    k.reclaim();
    expect(k.inspect.pages().used).toBe(0);
    k.shutdown();
    expect(k.reports).toHaveLength(1);
  });

  test("a shrinker may destroy one heap and create another while a third is being made", () => {
    const k = start({ debug });
    const memlist = k.inspect.memlist();
    const own = k.kmalloc(2 * KiB, GFP_KERNEL);
    const old = k.createHeap({ kind: "list", start: own, size: KiB }) as KernelHeap;
    const refill = exhaust(k);
    const heaps: (KernelHeap | null)[] = [];
    onShortage(k, () => {
      old.destroy();
      heaps.push(k.createHeap({ kind: "buddy", start: own, size: KiB }), k.createHeap({ kind: "ring", size: KiB }));
    });
    const outer = k.createHeap({ kind: "table", start: own + KiB, size: KiB });
    expect(heaps).toHaveLength(2);
    for (const heap of [...heaps, outer] as KernelHeap[]) {
      k.write32(heap.alloc(8), 1);
      k.verify();
      heap.destroy();
    }
    k.kfree(own);
    refill();
    expect(k.inspect.memlist()).toEqual(memlist);
    expectAllBack(k);
  });

  test("a first handle runs no shrinker, and a shrinker may ask for one", () => {
    const k = start({ debug });
    const memlist = k.inspect.memlist();
    const heaps = [1, 2].map(() => k.createHeap({ kind: "list", size: KiB }) as KernelHeap);
    const refill = exhaust(k);
    let inner = NULL;
    const shrinker = onShortage(k, () => {
      inner = heaps[1].allocHandle(8);
    });
    expect(heaps[0].allocHandle(8)).not.toBe(NULL);
    expect(shrinker.calls).toBe(0);
    heaps.push(k.createHeap({ kind: "list", size: KiB }) as KernelHeap);
    expect(inner).not.toBe(NULL);
    for (const heap of heaps) heap.destroy();
    refill();
    expect(k.inspect.memlist()).toEqual(memlist);
    expectAllBack(k);
  });
});

test.each(["kmalloc", "getmem"])(
  "a lent %s block that a shrinker frees is reported once, and nothing is kept",
  (call) => {
    const k = start();
    const memlist = k.inspect.memlist();
    const own = call === "kmalloc" ? k.kmalloc(KiB, GFP_KERNEL) : k.getmem(KiB);
    const refill = exhaust(k);
    onShortage(k, () => (call === "kmalloc" ? k.kfree(own) : k.freemem(own, KiB)));
    expect(kindOf(() => k.createHeap({ kind: "list", start: own, size: KiB }))).toBe("use-after-free");
    refill();
    k.reclaim();
    expect(held(k)).toEqual([0, memlist]);
    k.shutdown();
    expect(k.reports).toHaveLength(1);
  },
);
