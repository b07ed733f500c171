import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { createHeap, type Heap, type HeapOptions, NULL } from "kmemu";
import { describe, expect, test } from "vitest";
import { fill, GENERAL_KINDS, holes } from "./helpers.js";

interface Run {
  readonly heap: HeapOptions;
  readonly calls: [name: "alloc" | "free", argument: number, result?: number][];
  readonly freeBlocks: number[][];
}

const vectors = readFileSync(new URL("../../fixtures/heaps/fit-policies.json.gz", import.meta.url));
const { runs } = JSON.parse(gunzipSync(vectors).toString()) as { runs: Run[] };

test.each(runs)(
  "a table with $heap.fit fit, $heap.order order and $heap.coalesce coalescing matches the OSTEP simulator",
  ({ heap: options, calls, freeBlocks }) => {
    const heap = createHeap(options);
    expect(calls.map(([name, argument]) => heap[name](argument))).toEqual(calls.map(([, , result]) => result));
    expect(heap.freeBlocks().map(({ address, length }) => [address, length])).toEqual(freeBlocks);
  },
);

/** Fills a heap but for holes of these sizes, which lie apart and are freed in the order of `sequence`. */
function withHoles(heap: Heap, sizes: number[], sequence = [...sizes.keys()]): number[] {
  const blocks = sizes.map((size) => [heap.alloc(size), heap.alloc(16)][0]);
  fill(heap);
  for (const index of sequence) heap.free(blocks[index]);
  return blocks;
}

describe.each([
  { kind: "bitmap" },
  { kind: "table" },
  { kind: "list" },
  { kind: "implicit" },
  { kind: "explicit", order: "address" },
] as const)("in a $kind heap", (variant) => {
  const SIZES = [32, 160, 112, 320, 208, 48];

  test.each([
    ["first", 1],
    ["best", 2],
    ["worst", 3],
    ["last", 4],
  ] as const)("%s fit takes hole %i", (fit, index) => {
    const heap = createHeap({ ...variant, size: 2048, fit });
    const blocks = withHoles(heap, SIZES);
    expect(heap.alloc(96)).toBe(blocks[index]);
  });

  test("next fit goes on from where it stopped, and wraps around", () => {
    const heap = createHeap({ ...variant, size: 2048, fit: "next" });
    const blocks = withHoles(heap, SIZES);
    expect([320, 208, 160, 32].map(heap.alloc).slice(0, 3)).toEqual([blocks[3], blocks[4], blocks[1]]);
    expect(heap.blocks().find(({ payload }) => payload === blocks[2])?.requestedBytes).toBe(32);
  });

  test("nearest fit takes the hole closest to the last block taken, on either side", () => {
    const heap = createHeap({ ...variant, size: 2048, fit: "nearest" });
    const blocks = withHoles(heap, SIZES);
    expect([320, 112, 160].map(heap.alloc)).toEqual([blocks[3], blocks[2], blocks[1]]);
  });

  test("a failed search looks at every hole", () => {
    const heap = createHeap({ ...variant, size: 2048 });
    withHoles(heap, SIZES);
    const before = heap.stats();
    heap.alloc(400);
    const looked = variant.kind === "implicit" ? heap.blocks().length : SIZES.length;
    expect(heap.stats()).toMatchObject({
      searches: before.searches + 1,
      blocksSearched: before.blocksSearched + looked,
    });
  });
});

describe.each(["table", "list", "explicit"] as const)("the free list of a %s heap", (kind) => {
  test.each([
    ["address", [0, 1, 2]],
    ["lifo", [0, 2, 1]],
    ["fifo", [1, 2, 0]],
    ["size", [2, 0, 1]],
  ] as const)("keeps %s order", (order, expected) => {
    const heap = createHeap({ kind, size: 1024, order });
    const blocks = withHoles(heap, [64, 96, 32], [1, 2, 0]);
    const listed = heap.freeBlocks().map(({ address }) => blocks.findIndex((block) => block >= address));
    expect(listed).toEqual(expected);
  });
});

test.each([
  { kind: "table" },
  { kind: "list" },
  { kind: "implicit" },
  { kind: "explicit" },
  { kind: "buddy" },
] as const)("a lazy $kind heap merges during a search, rather than take memory that was never used", (variant) => {
  const heap = createHeap({ ...variant, size: 4096, coalesce: "lazy" });
  const blocks = [56, 56, 56].map(heap.alloc);
  heap.free(blocks[0]);
  heap.free(blocks[1]);
  expect(holes(heap).filter(([offset]) => offset < 100)).toHaveLength(2);
  expect(heap.alloc(112)).toBe(blocks[0]);
});

test.each([...GENERAL_KINDS, "ring", "stack"] as const)("realloc grows a block of a %s heap in place", (kind) => {
  const heap = createHeap({ kind, size: 4096 });
  const block = heap.alloc(100);
  expect(heap.realloc(block, 1000)).toBe(block);
  const { freeBytes } = heap.stats();
  expect(heap.realloc(block, 10)).toBe(block);
  expect(heap.stats().freeBytes).toBeGreaterThan(freeBytes + 900);
});

test("a ring wraps around, and its oldest block can move to grow", () => {
  const heap = createHeap({ kind: "ring", start: 4, size: 100, align: 4 });
  const [a, b, c] = [36, 12, 28].map(heap.alloc);
  expect([a, b, c, heap.alloc(20)]).toEqual([8, 48, 64, NULL]);
  expect(heap.realloc(b, 16)).toBe(NULL);
  heap.free(a);
  expect(heap.realloc(b, 20)).toBe(8);
  expect(holes(heap)).toEqual([[24, 32]]);
});

test("a pool reuses the block freed last, and refuses a larger request", () => {
  const heap = createHeap({ kind: "pool", size: 96, blockSize: 20 });
  const blocks = [20, 1, 20].map(heap.alloc);
  expect(blocks.map((block) => block - heap.start)).toEqual([0, 24, 48]);
  expect(heap.alloc(21)).toBe(NULL);
  heap.free(blocks[0]);
  heap.free(blocks[1]);
  expect([20, 20, 20, 20].map(heap.alloc)).toEqual([blocks[1], blocks[0], heap.start + 72, NULL]);
});

test("full tables refuse a split, but take every free and serve an exact fit", () => {
  const heap = createHeap({ kind: "table", size: 1024, maxBlocks: 3 });
  const [a, b, c] = [8, 8, 8].map(heap.alloc);
  expect(c).toBe(NULL);
  heap.free(a);
  expect(heap.alloc(8)).toBe(a);
  heap.free(b);
  heap.verify();
});

test("stats measure waste inside blocks, between them and in metadata", () => {
  const heap = createHeap({ kind: "implicit", start: 4, size: 256 });
  const [a] = [56, 20, 10].map(heap.alloc);
  heap.free(a);
  expect(heap.stats()).toEqual({
    liveBlocks: 2,
    liveBytes: 30,
    freeBytes: 64 + 136,
    largestFreeBlock: 136,
    internalFragmentation: 10 / 40,
    externalFragmentation: 64 / 200,
    metadataBytes: 2 * 8 + 8,
    peakLiveBytes: 86,
    peakFootprintBytes: 120 + 8,
    utilization: 86 / 128,
    searches: 3,
    blocksSearched: 1 + 2 + 3,
  });
});

test.each(["bitmap", "table", "buddy"] as const)("a %s heap's footprint counts the tables beside it", (kind) => {
  const heap = createHeap({ kind, size: 65536 });
  fill(heap);
  const { peakFootprintBytes, metadataBytes, liveBytes } = heap.stats();
  expect(liveBytes).toBe(65536);
  expect(metadataBytes).toBeGreaterThan(0);
  expect(peakFootprintBytes).toBe(65536 + metadataBytes);
});
