// Any allocation may run a shrinker, and a shrinker may change what the allocation was for.
import { GFP_KERNEL, NULL, PAGE_SIZE, PROT_WRITE } from "kmemu";
import { describe, expect, test } from "vitest";
import { exhaust, expectAllBack, kindOf, start } from "../../support.js";

/** Runs `work` with `spare` pages free. The first reclaim does `deed`, with all memory back. */
function underPressure(k, spare, deed, work) {
  const spares = Array.from({ length: spare }, () => k.alloc_pages(GFP_KERNEL, 0));
  let giveBack = exhaust(k);
  for (const page of spares) k.__free_pages(page, 0);
  const shrinker = {
    count_objects: () => (giveBack === null ? 0 : 1),
    scan_objects() {
      giveBack();
      giveBack = null;
      deed();
      return 1;
    },
  };
  k.register_shrinker(shrinker);
  try {
    return work();
  } finally {
    k.unregister_shrinker(shrinker);
    expect(giveBack, "the shrinker ran").toBe(null);
  }
}

describe.each([
  ["frame", 0],
  ["page table", 1],
])("while a fault is finding its %s", (_, spare) => {
  function setUp() {
    const k = start();
    const space = k.createAddressSpace("s");
    const region = k.mmap(space, PAGE_SIZE, PROT_WRITE);
    return { k, space, region, touch: () => k.runIn(space, () => k.read32(region)) };
  }

  test("a shrinker that unmaps the region makes it a page fault, and no frame is lost", () => {
    const { k, space, region, touch } = setUp();
    expect(kindOf(() => underPressure(k, spare, () => k.munmap(space, region), touch))).toBe("page-fault");
    k.destroySpace(space);
    k.verify();
    expect(k.inspect.pages().used).toBe(0);
  });

  test("a shrinker that writes the same page is not overwritten", () => {
    const { k, space, region, touch } = setUp();
    expect(underPressure(k, spare, () => k.runIn(space, () => k.write32(region, 7)), touch)).toBe(7);
    k.destroySpace(space);
    expectAllBack(k);
  });

  test("a shrinker that throws loses nothing", () => {
    const { k, space, touch } = setUp();
    expect(() => underPressure(k, spare, () => JSON.parse("{"), touch)).toThrow(SyntaxError);
    k.destroySpace(space);
    expectAllBack(k);
  });
});

describe("while mmapPages is finding a page table", () => {
  const AT = 0x50000000;
  function setUp() {
    const k = start();
    const space = k.createAddressSpace("s");
    const page = k.alloc_pages(GFP_KERNEL, 0);
    return { k, space, page, map: () => k.mmapPages(space, page, PAGE_SIZE, PROT_WRITE, AT) };
  }

  test("a shrinker that unmaps the region makes it fail", () => {
    const { k, space, page, map } = setUp();
    expect(underPressure(k, 0, () => k.munmap(space, AT), map)).toBe(NULL);
    k.__free_pages(page, 0);
    k.destroySpace(space);
    expectAllBack(k);
  });

  test("a shrinker that frees the page leaves it to the mapping", () => {
    const { k, space, page, map } = setUp();
    expect(underPressure(k, 0, () => k.__free_pages(page, 0), map)).toBe(AT);
    expect(k.page_count(page)).toBe(1);
    k.destroySpace(space);
    expectAllBack(k);
  });

  test("a shrinker may not destroy the space", () => {
    const { k, space, map } = setUp();
    expect(kindOf(() => underPressure(k, 0, () => k.destroySpace(space), map))).toBe("cache-busy");
    k.destroySpace(space);
    k.verify();
    expect(k.inspect.pages().used).toBe(1);
  });
});

test("a shrinker that another has unregistered is not called", () => {
  const k = start();
  const giveBack = exhaust(k);
  const calls = [];
  const second = { count_objects: () => 1, scan_objects: () => calls.push("second") };
  const first = {
    count_objects: () => 1,
    scan_objects() {
      k.unregister_shrinker(second);
      return calls.push("first");
    },
  };
  for (const shrinker of [first, second]) k.register_shrinker(shrinker);
  expect([k.alloc_pages(GFP_KERNEL, 0), calls]).toEqual([NULL, ["first"]]);
  k.unregister_shrinker(first);
  giveBack();
  expectAllBack(k);
});

test("a page that came back from swap, and was only read since, survives a second eviction", () => {
  const k = start();
  const space = k.createAddressSpace("s");
  const region = k.mmap(space, PAGE_SIZE, PROT_WRITE);
  k.runIn(space, () => k.write32(region, 42));
  for (const round of [1, 2]) {
    exhaust(k)();
    expect([k.inspect.swap().swapOuts, k.runIn(space, () => k.read32(region))]).toEqual([round, 42]);
  }
});
