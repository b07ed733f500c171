// With no injected faults, the commonest calls take fast paths. Faults that never strike turn those off.
import {
  __GFP_COMP,
  __GFP_HIGHMEM,
  __GFP_NOWARN,
  __GFP_ZERO,
  boards,
  boot,
  GFP_ATOMIC,
  GFP_DMA,
  GFP_KERNEL,
  MiB,
  NULL,
} from "kmemu";
import { expect, test } from "vitest";
import { bugOf } from "../support.js";

const BOARDS = {
  xinu16: boards.xinu16,
  "two CPUs": { ...boards.xinu16, cpus: 2 },
  "three small zones": {
    name: "small",
    ram: 4 * MiB,
    maxOrder: 4,
    image: { start: 0, end: MiB },
    zones: { DMA: 1.5 * MiB, NORMAL: 3 * MiB, HIGHMEM: 4 * MiB },
  },
};
const FLAGS = [GFP_KERNEL, GFP_KERNEL, GFP_KERNEL, GFP_ATOMIC, GFP_KERNEL | __GFP_ZERO, GFP_KERNEL | GFP_DMA];
const PAGE_FLAGS = [...FLAGS, GFP_KERNEL | __GFP_COMP, GFP_KERNEL | __GFP_HIGHMEM];

/** Gives what `use` returns and all of RAM, with the fast paths and without. */
function bothWays(board, use) {
  return [undefined, { probability: 0 }].map((faults) => {
    const buffer = new SharedArrayBuffer(board.ram);
    const result = use(boot({ board, buffer, debug: false, seed: 7, faults }));
    return { result, ram: Buffer.from(buffer) };
  });
}

/** Makes random calls, in waves that fill memory and empty it. Gives every result, and the time of each. */
function churn(k) {
  const below = (limit) => Math.floor(k.random() * limit);
  const pick = (list) => list[below(list.length)] | __GFP_NOWARN;
  const small = () => [k.kmalloc(1 + below(1 << below(15)), pick(FLAGS)), k.kfree];
  const ways = [
    small,
    small,
    small,
    (order) => [k.alloc_pages(pick(PAGE_FLAGS), order), (page) => k.__free_pages(page, order)],
    (order) => [k.__get_free_pages(pick(PAGE_FLAGS), order), (address) => k.free_pages(address, order)],
    () => [k.alloc_page(pick(PAGE_FLAGS)), k.__free_page],
  ];
  const live = [];
  const results = [];
  for (let call = 0; call < 30_000; call++) {
    const isFilling = call % 10_000 < 6000;
    if (live.length === 0 || below(10) < (isFilling ? 7 : 3)) {
      const [block, free] = ways[below(ways.length)](below(4));
      if (block !== NULL) live.push(() => free(block));
      results.push(block);
    } else live.splice(below(live.length), 1)[0]();
    if (call % 100 === 0) k.printk(`call ${call}`);
  }
  k.verify();
  return { results, log: k.dmesg(), pages: k.inspect.pages() };
}

test.each(Object.entries(BOARDS))("the fast paths change no address, time or byte of RAM, on %s", (_name, board) => {
  const [fast, plain] = bothWays(board, churn);
  expect(fast.result).toEqual(plain.result);
  // Among the tables of several CPUs are counts of how often each lock was taken.
  const start = board.cpus > 1 ? board.image.end : 0;
  expect(fast.ram.subarray(start).equals(plain.ram.subarray(start))).toBe(true);
});

test("the fast paths refuse what the plain ones refuse, in the same words", () => {
  const [fast, plain] = bothWays(boards.xinu16, (k) => {
    const page = k.alloc_pages(GFP_KERNEL, 1);
    const address = k.page_address(page);
    const object = k.kmalloc(64, GFP_KERNEL);
    const [freedPage, freedObject] = [k.alloc_page(GFP_KERNEL), k.kmalloc(64, GFP_KERNEL)];
    k.__free_page(freedPage);
    k.kfree(freedObject);
    const spoilt = (good) => [good + 0.5, -good - 1, String(good), BigInt(good), undefined, Number.NaN];
    return [
      ...spoilt(64).map((size) => () => k.kmalloc(size, GFP_KERNEL)),
      ...spoilt(GFP_KERNEL).flatMap((gfp) => [() => k.kmalloc(64, gfp), () => k.alloc_pages(gfp, 0)]),
      ...spoilt(1).flatMap((order) => [() => k.alloc_pages(GFP_KERNEL, order), () => k.__free_pages(page, order)]),
      ...[...spoilt(object), object + 2 ** 32, freedObject, address].map((bad) => () => k.kfree(bad)),
      ...[...spoilt(page), page + 2 ** 32, page + 2 ** 30, page + 4, NULL].map((bad) => () => k.__free_pages(bad, 1)),
      ...[...spoilt(address), address + 2 ** 32, address + 8].map((bad) => () => k.free_pages(bad, 1)),
      () => k.kmalloc(GFP_KERNEL, 64),
      () => k.__free_pages(page, 0),
      () => k.__free_page(freedPage),
    ].map((call) => bugOf(call).message);
  });
  expect(fast.result).toEqual(plain.result);
});

/** Allocates, uses and frees blocks, sometimes wrongly, and leaks the rest. Gives every address and every report. */
function misuse(k) {
  const below = (limit) => Math.floor(k.random() * limit);
  const blocks = [];
  const results = [];
  for (let call = 0; call < 800; call++) {
    const action = below(20);
    // Mostly one of the newest, which is likely to be still a row in the checker's records.
    const block = blocks.at(-1 - below(Math.min(blocks.length, 6)));
    try {
      if (block === undefined || action < 10) blocks.push(k.kmalloc(1 + below(1 << below(14)), GFP_KERNEL));
      else if (action < 18) k.kfree(block);
      else if (action < 19) k.write8(block + below(64), 1);
      else results.push(k.ksize(block));
    } catch (error) {
      results.push(error.message);
    }
    if (call % 100 === 0) k.printk(`call ${call}`);
  }
  const log = k.dmesg();
  k.shutdown();
  return { blocks, results, log, reports: k.reports.map(({ message, sites }) => ({ message, sites })) };
}

test.each(["slub", "slab", "slob"])(
  "the checker's short cut changes no address, report or site, on %s",
  (allocator) => {
    const [fast, plain] = [undefined, { probability: 0 }].map((faults) => misuse(boot({ allocator, seed: 7, faults })));
    expect(fast).toEqual(plain);
    const text = JSON.stringify(fast.reports);
    for (const word of ["double-free", "use-after-free", "leak", "fast-paths.test.ts"]) expect(text).toContain(word);
  },
);
