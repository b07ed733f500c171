import { boot, createHeap, GFP_KERNEL, KiB, MiB, record } from "kmemu";
import { expect, test } from "vitest";
import { startRecorder } from "../../viewer/recorder.js";
import { dataOf, liveAt } from "./support.js";

/** A buddy heap whose calls are named, and give their reasons. */
function buddyExercise(options = {}) {
  const heap = createHeap({ kind: "buddy", size: MiB, ...options });
  const recorder = startRecorder(heap, {}, { origin: heap.start, unitBytes: KiB, suffix: "K" });
  const blocks = new Map();
  return {
    take(name, size) {
      blocks.set(name, heap.alloc(size * KiB));
      recorder.label({ name });
      return recorder.why().join(" ");
    },
    free(name) {
      heap.free(blocks.get(name));
      return recorder.why().join(" ");
    },
  };
}

const latest = (data, spans) => liveAt(spans, data.stepCount - 1);

test("a buddy heap tells what it split, and why two free neighbours stay apart", () => {
  const { take, free } = buddyExercise();
  expect(take("A", 100)).toBe(
    "100K rounds up to a block of 128K, which wastes 28K. None was free, so the block of 1024K at 0 was split in half " +
      "3 times. Each split leaves the upper buddy free: 512K at 512K, 256K at 256K, 128K at 128K.",
  );
  expect(take("B", 200)).toContain("One was free at 256K, so nothing was split.");
  take("C", 200);
  take("D", 130);
  expect(free("B")).toContain("Its buddy, 256K at 0, is split into smaller blocks, so nothing merges.");
  expect(free("C")).toMatch(/256K at 768K, is in use by D.* 256K at 256K touches it, but they are not buddies/);
  expect(take("E", 512)).toContain("256K at 256K and 256K at 512K touch, but they are not buddies");
  expect(free("D")).toContain("Its buddy, 256K at 512K, was free, so they merged into 512K at 512K.");
  expect(free("A")).toMatch(
    /3 free buddies in turn \(128K at 128K, then 256K at 256K, then 512K at 512K\).*whole heap/,
  );
});

test("a lazy buddy heap, and one whose size is no power of two, say why a block does not merge", () => {
  const lazy = buddyExercise({ coalesce: "lazy" });
  lazy.take("A", 512);
  expect(lazy.free("A")).toContain("is free, but a lazy heap merges only when a request needs it");
  expect(lazy.take("B", 1024)).toContain("the buddies that had been left unmerged were merged");
  const odd = buddyExercise({ size: 768 * KiB });
  odd.take("A", 256);
  expect(odd.free("A")).toContain("it would lie beyond the heap's end");
});

test("a block keeps its name when realloc or compaction moves it, and its successor does not get it", () => {
  const heap = createHeap({ kind: "table", size: 4096 });
  const recorder = startRecorder(heap);
  const [a, b] = ["A", "B", "C"].map((name) => {
    const handle = heap.allocHandle(64);
    recorder.label({ name });
    return handle;
  });
  const names = () => {
    const data = recorder.data();
    return latest(data, data.heaps[0].blocks).flatMap(({ owner, name }) => (owner === "free" ? [] : [name]));
  };
  heap.reallocHandle(a, 128);
  expect(names()).toEqual(["B", "C", "A"]);
  heap.freeHandle(b);
  heap.compact();
  heap.alloc(64);
  expect(names()).toEqual(["C", "A", undefined]);
});

test("a name goes to the object and not to its new slab, and kmalloc's blocks know what was asked for", () => {
  const k = boot({ debug: false });
  const recorder = startRecorder(k);
  k.kmalloc(100, GFP_KERNEL);
  recorder.label({ name: "p" });
  k.kmalloc(9000, GFP_KERNEL);
  const { pages, objects } = recorder.data().kernel;
  expect(objects).toMatchObject([{ name: "p", asked: 100, size: 128 }]);
  expect(pages.filter(({ name, asked }) => name ?? asked)).toMatchObject([{ asked: 9000, size: 16 * KiB }]);
});

test("pages are not fragmented by one kmalloc, but are when every other one is freed", () => {
  const k = boot({ debug: false, stacks: false });
  const recording = record(k);
  const fragmentation = () => dataOf(recording).series.find(({ title }) => title === "Fragmentation of pages").values;
  k.kmalloc(100, GFP_KERNEL);
  expect(fragmentation()).toEqual([0]);
  const pages = Array.from({ length: 1024 }, () => k.__get_free_pages(GFP_KERNEL, 0));
  for (const page of pages.filter((address) => address % (8 * KiB) === 0)) k.free_pages(page, 0);
  expect(fragmentation().at(-1)).toBeCloseTo((100 * 512) / k.inspect.pages().free, 0);
});

test("k.createHeap is about the heap's region, and not its tables", () => {
  const k = boot();
  const recording = record(k);
  const heap = k.createHeap({ kind: "table", size: 65536 });
  expect(dataOf(recording).calls[1]).toMatchObject({ focus: heap.start, focusBytes: 65536 });
});

test("a hazard is listed at its step, apart from the reports", () => {
  const k = boot();
  const recording = record(k);
  k.kmalloc(8, GFP_KERNEL);
  k.kmalloc(64 * MiB, GFP_KERNEL);
  k.kmalloc(8, GFP_KERNEL);
  expect(dataOf(recording)).toMatchObject({ reports: [], hazards: [{ step: 2, summary: k.hazards[0].summary }] });
});

test("a buddy heap is not fragmented by one small block, but is by free blocks that are not buddies", () => {
  const heap = createHeap({ kind: "buddy", size: 1024 });
  const recording = record(heap);
  const fragmentation = () => dataOf(recording).series.find(({ unit }) => unit === "percent").values;
  heap.free(heap.alloc(16));
  expect(fragmentation()).toEqual([0]);
  const [, b, c] = [1, 2, 3, 4].map(() => heap.alloc(256));
  heap.free(b);
  heap.free(c);
  expect(fragmentation()).toEqual([0, 100]);
});

test.each(["slub", "slab", "slob"] as const)(
  "a cache's and getmem's blocks know what was asked for, under %s",
  (allocator) => {
    for (const debug of [false, true]) {
      const k = boot({ allocator, debug });
      const recording = record(k);
      const cache = k.kmem_cache_create("odd", 203, 64, 0);
      k.kmem_cache_alloc(cache, GFP_KERNEL);
      k.kmem_cache_zalloc(cache, GFP_KERNEL);
      k.getmem(13);
      const { objects, xinu } = dataOf(recording).kernel;
      expect([...objects, ...xinu].flatMap(({ asked }) => asked ?? [])).toEqual([203, 203, 13]);
    }
  },
);
