import fc from "fast-check";
import {
  __GFP_HIGHMEM,
  __GFP_MEMALLOC,
  __GFP_NOWARN,
  boards,
  boot,
  GFP_ATOMIC,
  GFP_DMA,
  GFP_KERNEL,
  GFP_NOWAIT,
  KiB,
  MiB,
  NULL,
  PAGE_SIZE,
  SHRINK_STOP,
} from "kmemu";
import { describe, expect, test } from "vitest";
import { exhaust, expectAllBack, kindOf, start, takeAll } from "../../support.js";

const freeArea = (k, zone = 0) => k.inspect.zones()[zone].freeArea;
/** One zone whose free memory is a single block, at 4 MiB. */
const oneBlock = (sizeBytes) => ({
  name: "one-block",
  ram: 8 * MiB,
  maxOrder: 9,
  image: { start: 0, end: 4 * MiB },
  zones: { NORMAL: 4 * MiB + sizeBytes },
});
const ANY_PAGE = GFP_KERNEL | __GFP_MEMALLOC | __GFP_NOWARN;

describe("worked examples", () => {
  test("taking 64 pages from 512 leaves 256, 128 and 64, and freeing them restores the 512", () => {
    const k = start({ board: oneBlock(2 * MiB) });
    const page = k.alloc_pages(GFP_KERNEL, 6);
    expect(freeArea(k)).toEqual([0, 0, 0, 0, 0, 0, 1, 1, 1, 0]);
    k.__free_pages(page, 6);
    expect(freeArea(k)).toEqual([0, 0, 0, 0, 0, 0, 0, 0, 0, 1]);
  });

  test("two free blocks that touch stay apart unless they are buddies", () => {
    const k = start({ board: oneBlock(1 * MiB) });
    const blocks = [100, 200, 200, 130].map((size) => k.__get_free_pages(ANY_PAGE, k.get_order(size * KiB)));
    expect(blocks.map((address) => (address - 4 * MiB) / KiB)).toEqual([0, 256, 512, 768]);
    k.free_pages(blocks[1], 6);
    k.free_pages(blocks[2], 6);
    expect(freeArea(k).slice(5)).toEqual([1, 2, 0, 0, 0]);
    expect(k.__get_free_pages(ANY_PAGE, 7)).toBe(NULL);
  });
});

test("buddies do not merge across zones, or above the top order", () => {
  const k = start({ board: { ...oneBlock(0), zones: { DMA: 5 * MiB, NORMAL: 8 * MiB } } });
  const before = [freeArea(k, 0), freeArea(k, 1)];
  exhaust(k, ANY_PAGE)();
  expect([freeArea(k, 0), freeArea(k, 1)]).toEqual(before);
  expect(before.map((counts) => counts.slice(8))).toEqual([
    [1, 0],
    [1, 1],
  ]);
});

test("GFP_ATOMIC reaches into the reserve that GFP_KERNEL and GFP_NOWAIT must leave", () => {
  const k = start();
  const free = () => k.inspect.zones().map((zone) => zone.free);
  exhaust(k, GFP_KERNEL);
  expect(free()).toEqual([26 + 8, 77]);
  expect(k.alloc_pages(GFP_NOWAIT, 0)).toBe(NULL);
  expect(k.dmesg()).toMatch(/order:0, mode:GFP_NOWAIT\n.*NORMAL: 77 pages free; below the watermark/);
  exhaust(k, GFP_ATOMIC);
  expect(free()).toEqual([10 + 8, 30]);
});

test("a failure changes nothing, and is logged with its cause unless __GFP_NOWARN is set", () => {
  const k = start();
  const log = k.dmesg();
  expect(k.alloc_pages(GFP_KERNEL | __GFP_NOWARN, 10)).toBe(NULL);
  expect(k.dmesg()).toBe(log);
  for (const order of [10, 32, 2 ** 32]) expect(k.__get_free_pages(GFP_KERNEL, order)).toBe(NULL);
  expect(k.dmesg()).toContain("the largest block is of order 9");
  expectAllBack(k);
  const classic = start({ board: boards.xinuClassic });
  expect(classic.kmalloc(8, GFP_KERNEL)).toBe(NULL);
  expect(classic.dmesg()).toContain("the board has no zone");
});

test("alloc_pages_exact gives back the pages that it does not need", () => {
  const k = start();
  const address = k.alloc_pages_exact(5 * PAGE_SIZE - 100, GFP_KERNEL);
  expect(k.inspect.pages().used).toBe(5);
  k.memset(address, 1, 5 * PAGE_SIZE);
  k.free_pages_exact(address, 5 * PAGE_SIZE - 100);
  expectAllBack(k);
});

test("a block lives until its last reference is dropped", () => {
  const k = start();
  const page = k.alloc_pages(GFP_KERNEL, 1);
  const second = k.pfn_to_page(k.page_to_pfn(page) + 1);
  k.get_page(second);
  k.__free_pages(page, 1);
  expect(k.page_count(page)).toBe(1);
  k.write32(k.page_address(second), 1);
  k.put_page(second);
  expect(k.page_count(page)).toBe(0);
  expectAllBack(k);
});

test("without debug, a bad free is still refused and changes nothing", () => {
  const k = start({ debug: false });
  const address = k.__get_free_pages(GFP_KERNEL, 1);
  expect(kindOf(() => k.free_pages(address, 0))).toBe("wrong-size-free");
  expect(kindOf(() => k.free_pages(address + PAGE_SIZE, 0))).toBe("invalid-free");
  expect(kindOf(() => k.__free_pages(address, 1))).toBe("invalid-free");
  expect(k.inspect.pages().used).toBe(2);
  k.free_pages(address, 1);
  expect(kindOf(() => k.free_pages(address, 1))).toBe("double-free");
  k.verify();
});

describe("reclaim", () => {
  test("a caller that may sleep is served by a shrinker, and one that may not is not", () => {
    const k = start();
    const held = takeAll(() => k.alloc_pages(GFP_KERNEL | __GFP_NOWARN, 0));
    const before = held.length;
    k.register_shrinker({
      count_objects: () => held.length,
      scan_objects: ({ nr_to_scan }) => held.splice(0, nr_to_scan).map((page) => k.__free_pages(page, 0)).length,
    });
    expect(k.alloc_pages(GFP_NOWAIT, 0)).toBe(NULL);
    expect(k.alloc_pages(GFP_KERNEL, 0)).not.toBe(NULL);
    expect(before - held.length).toBe(128);
  });

  test.each([1, 0, SHRINK_STOP, Number.NaN, undefined])(
    "a shrinker that frees nothing but returns %s cannot hang it",
    (result) => {
      const k = start();
      exhaust(k);
      k.register_shrinker({
        count_objects: () => 500,
        scan_objects: () => k.kmalloc(1e5, GFP_KERNEL | __GFP_NOWARN) || result,
      });
      expect(k.alloc_pages(GFP_KERNEL, 0)).toBe(NULL);
    },
  );
});

test("verify finds any damaged word that a free block's entry in mem_map depends on", () => {
  for (const word of [0, 1, 2]) {
    const k = start({ debug: false });
    k.write32(k.virt_to_page(0x400000) + 4 * word, 0x777);
    expect(kindOf(k.verify)).toBe("heap-corruption");
  }
});

test("random calls never overlap, keep their alignment, zone and contents, and merge back", () => {
  const board = {
    ...oneBlock(0),
    maxOrder: 6,
    image: { start: 0, end: 1 * MiB },
    zones: { DMA: 1800 * KiB, NORMAL: 3 * MiB, HIGHMEM: 4 * MiB },
    reserved: [{ start: 2 * MiB + 12 * KiB, end: 2 * MiB + 32 * KiB }],
  };
  const zoneEnds = new Map([
    [GFP_DMA, board.zones.DMA],
    [0, board.zones.NORMAL],
    [__GFP_HIGHMEM, board.zones.HIGHMEM],
  ]);
  const step = fc.record({
    frees: fc.nat(2),
    order: fc.nat(7),
    zone: fc.constantFrom(...zoneEnds.keys()),
    effort: fc.constantFrom(GFP_KERNEL, GFP_ATOMIC),
    pick: fc.nat(),
  });
  const property = fc.property(fc.boolean(), fc.array(step, { minLength: 60, maxLength: 200 }), (debug, steps) => {
    const k = boot({ board, debug, stacks: false });
    const before = k.inspect.zones();
    const live = [];
    const withPage = (page, use) => [use(k.kmap(page)), k.kunmap(page)][0];
    const free = ({ page, order, stamp }) => {
      expect(withPage(page, k.read32)).toBe(stamp);
      k.__free_pages(page, order);
    };
    for (const [stamp, { frees, order, zone, effort, pick }] of steps.entries()) {
      if (frees === 0 && live.length > 0) free(live.splice(pick % live.length, 1)[0]);
      const page = k.alloc_pages(effort | zone | __GFP_NOWARN, order);
      if (page === NULL) continue;
      const from = k.page_to_pfn(page) * PAGE_SIZE;
      const to = from + (PAGE_SIZE << order);
      expect(from % (to - from)).toBe(0);
      expect(from >= board.image.end && to <= zoneEnds.get(zone)).toBe(true);
      expect([...live, ...board.reserved].some(({ start, end }) => from < end && start < to)).toBe(false);
      withPage(page, (address) => k.write32(address, stamp));
      live.push({ page, order, stamp, start: from, end: to });
    }
    k.verify();
    live.forEach(free);
    expect(k.inspect.zones()).toEqual(before);
    expectAllBack(k);
  });
  fc.assert(property, { seed: 1, numRuns: 40 });
});
