import {
  boards,
  boot,
  DMA_TO_DEVICE,
  GFP_ATOMIC,
  GFP_KERNEL,
  type HeapOptions,
  heapKinds,
  type Kernel,
  type KernelHeap,
  KiB,
  MiB,
  NULL,
} from "kmemu";
import { describe, expect, test } from "vitest";
import { bugOf, exhaust, expectAllBack, kindOf, pattern, start } from "../../support.js";

function heapOn(k: Kernel, options: HeapOptions): KernelHeap {
  const heap = k.createHeap(options);
  if (heap === null) throw new Error("expected room for the heap");
  return heap;
}

describe.each(heapKinds)("a %s heap on a kernel", (kind) => {
  test.each([true, false])("with debug %s, is read and written by the kernel, and gives its pages back", (debug) => {
    const k = start({ debug });
    const dirty = k.alloc_pages_exact(256 * KiB, GFP_KERNEL);
    k.free_pages_exact(k.memset(dirty, 0xa5, 256 * KiB), 256 * KiB);
    const heap = heapOn(k, { kind, size: 20 * KiB });
    const block = heap.alloc(24);
    k.write32(block, 0xcafe);
    expect(heap.read32(heap.realloc(block, 60))).toBe(0xcafe);
    heap.write32(heap.deref(heap.allocHandle(8)), 1);
    k.verify();
    heap.destroy();
    expectAllBack(k);
  });

  test("has its overruns, stale pointers and bad frees reported", () => {
    const k = start();
    const heap = heapOn(k, { kind, size: 8 * KiB });
    const block = heap.alloc(20);
    const bugs = [
      kindOf(() => k.write8(block + 20, 1)),
      kindOf(() => k.read32(block)),
      kindOf(() => heap.free(block + 8)),
      kindOf(() => k.kfree(block)),
    ];
    heap.free(block);
    bugs.push(
      kindOf(() => heap.write32(block, 1)),
      kindOf(() => heap.free(block)),
    );
    expect(bugs.join(" ")).toBe(
      "out-of-bounds uninitialized-read invalid-free invalid-free use-after-free double-free",
    );
    expect(k.reports.map((report) => report.kind)).toEqual(bugs);
    heap.verify();
  });

  test("can lie in its caller's block, which is the caller's again afterwards", () => {
    const k = start();
    const own = k.kmalloc(6000, GFP_KERNEL);
    const heap = heapOn(k, { kind, start: own, size: 6000 });
    const block = heap.alloc(20);
    k.write32(block, 1);
    expect(kindOf(() => k.write8(block + 20, 1))).toBe("out-of-bounds");
    expect(kindOf(() => k.kfree(own))).toBe("invalid-free");
    heap.free(block);
    expect(kindOf(() => k.read32(block))).toBe("use-after-free");
    heap.destroy();
    k.memset(own, 0, 6000);
    k.kfree(own);
    k.shutdown();
    expect(k.reports).toHaveLength(3);
  });
});

test("a region that the zones cannot serve comes from Xinu's heap, or else there is none", () => {
  const k = start();
  const heap = heapOn(k, { kind: "list", size: 3 * MiB });
  expect(heap.start).toBe(k.minheap);
  expect([3 * MiB, 2 ** 31, 2 ** 32 + 8].map((size) => k.createHeap({ kind: "list", size }))).toEqual([
    null,
    null,
    null,
  ]);
  heap.destroy();
  expect(k.inspect.memlist()).toEqual([{ address: k.minheap, length: 4 * MiB }]);
  expectAllBack(k);
});

test("a board without zones has heaps too", () => {
  const k = start({ board: boards.xinuClassic });
  k.getmem(8);
  const heap = heapOn(k, { kind: "buddy", size: 4 * KiB, align: 64 });
  expect(heap.alloc(4 * KiB) % 64).toBe(0);
  expect(heap.stats().liveBlocks).toBe(1);
});

test("a heap whose tables find no room keeps nothing", () => {
  const k = start();
  const refill = exhaust(k);
  expect(k.createHeap({ kind: "table", size: 4 * MiB })).toBeNull();
  expect(k.inspect.memlist()).toEqual([{ address: k.minheap, length: 4 * MiB }]);
  refill();
  expectAllBack(k);
});

test("two heaps share one block, the rest of which stays open, and a third lies in a block of theirs", () => {
  const k = start();
  const own = k.kmalloc(8 * KiB, GFP_KERNEL);
  const [low, high] = [0, 2 * KiB].map((offset) => heapOn(k, { kind: "table", start: own + offset, size: 2 * KiB }));
  k.write32(own + 5 * KiB, 7);
  const inner = heapOn(k, { kind: "pool", start: high.alloc(KiB), size: KiB });
  k.write32(inner.alloc(4), 1);
  for (const heap of [inner, low, high]) heap.destroy();
  expect(k.read32(own + 5 * KiB)).toBe(7);
  k.kfree(own);
  expectAllBack(k);
});

test("a region that its caller does not own is refused, as are options that do not apply", () => {
  const k = start();
  const own = k.kmalloc(100, GFP_KERNEL);
  const at = (address: number): string => kindOf(() => k.createHeap({ kind: "list", start: address, size: 200 }));
  expect([own, NULL, k.vmalloc(200), k.etext - 200].map(at)).toEqual([
    "out-of-bounds",
    "null-dereference",
    "bad-argument",
    "protection-fault",
  ]);
  expect(bugOf(() => k.createHeap({ kind: "ring", size: 64, fit: "best" } as never)).summary).toMatch("does not apply");
});

test("a heap and its blocks that are left behind are reported as leaks", () => {
  const k = boot();
  const heap = heapOn(k, { kind: "explicit", size: 8 * KiB });
  const block = heap.alloc(100);
  k.shutdown();
  expect(k.reports).toMatchObject([{ kind: "leak", address: block }, { kind: "leak" }]);
  expect(k.reports[0].sites.allocated?.[0]).toMatch("kernel.test.ts");
  expect(kindOf(() => heap.alloc(8))).toBe("use-after-free");
});

test("a destroyed heap refuses use", () => {
  const heap = heapOn(start({ debug: false }), { kind: "list", size: 8 * KiB });
  heap.destroy();
  expect([() => heap.alloc(8), heap.stats, heap.destroy].map(kindOf)).toEqual([
    "use-after-free",
    "use-after-free",
    "double-free",
  ]);
});

test("a block of another heap is refused", () => {
  const k = start();
  const [one, other] = [1, 2].map(() => heapOn(k, { kind: "list", size: 8 * KiB }));
  expect(kindOf(() => one.free(other.alloc(8)))).toBe("invalid-free");
});

test("the checker follows a block that compaction moves, and refuses to move one that a device can reach", () => {
  const k = start();
  const dev = k.addDevice({ name: "dev", dmaMask: 0xffffffff });
  const heap = heapOn(k, { kind: "segregated", size: 8 * KiB });
  const [first, second] = [200, 40].map(heap.allocHandle);
  const stale = heap.deref(second);
  k.writeBytes(stale, pattern(40));
  heap.freeHandle(first);
  const dma = k.dma_map_single(dev, stale, 40, DMA_TO_DEVICE);
  k.dma_mapping_error(dev, dma);
  expect(kindOf(heap.compact)).toBe("dma-freed-while-mapped");
  k.dma_unmap_single(dev, dma, 40, DMA_TO_DEVICE);
  heap.compact();
  expect(k.readBytes(heap.deref(second), 40)).toEqual(pattern(40));
  expect(kindOf(() => k.read8(stale))).toBe("use-after-free");
});

test("creating a heap may sleep, but allocating from one does not", () => {
  const k = start();
  const heap = heapOn(k, { kind: "list", size: 8 * KiB });
  const mask = k.disable();
  expect([heap.alloc(8), heap.allocHandle(8), k.kmalloc(8, GFP_ATOMIC)]).not.toContain(NULL);
  expect(kindOf(() => k.createHeap({ kind: "list", size: KiB }))).toBe("sleep-in-atomic");
  k.restore(mask);
});

test("injected faults reach createHeap and alloc", () => {
  expect(start({ faults: { nth: 1 } }).createHeap({ kind: "list", size: KiB })).toBeNull();
  expect(heapOn(start({ faults: { nth: 2 } }), { kind: "list", size: KiB }).alloc(8)).toBe(NULL);
});

test("the kernel's verify finds a damaged heap", () => {
  const k = start({ debug: false });
  const heap = heapOn(k, { kind: "implicit", size: KiB });
  k.memset(heap.alloc(8), 0, 16);
  expect(kindOf(k.verify)).toBe("heap-corruption");
});

test.each(heapKinds)("nothing that a %s heap wrote is left in the RAM of the next boot", (kind) => {
  const first = boot();
  const heap = heapOn(first, { kind, size: 64 * KiB });
  const [oldest] = [60, 30_000, 60].map(heap.alloc);
  if (kind !== "stack") heap.free(oldest);
  first.shutdown();
  expect(start({ debug: false }).readBytes(heap.start, heap.size).some(Boolean)).toBe(false);
});
