import { createHeap, heapKinds, MiB, NULL } from "kmemu";
import { describe, expect, test } from "vitest";
import { kindOf } from "../../support.js";
import { GENERAL_KINDS } from "./helpers.js";

describe("handles", () => {
  test("pins nest, and a pinned block neither moves nor is freed", () => {
    const heap = createHeap({ kind: "table", size: 1024 });
    const [first, handle] = [16, 16, 16].map(heap.allocHandle);
    heap.freeHandle(first);
    const address = heap.pin(handle);
    heap.pin(handle);
    heap.unpin(handle);
    expect(heap.blocks()[1]).toMatchObject({ payload: address, handle, pinned: true });
    expect(heap.reallocHandle(handle, 100)).toBe(false);
    expect(kindOf(() => heap.freeHandle(handle))).toBe("invalid-free");
    expect(heap.compact()).toEqual({ blocks: 1, bytes: 16 });
    expect(heap.deref(handle)).toBe(address);
    heap.unpin(handle);
    expect(kindOf(() => heap.unpin(handle))).toBe("bad-argument");
    expect(heap.reallocHandle(handle, 100)).toBe(true);
  });

  test("a handle and an address are not taken for each other", () => {
    const heap = createHeap({ kind: "list", size: 1024 });
    const handle = heap.allocHandle(16);
    expect(() => heap.free(heap.deref(handle))).toThrow("use freeHandle");
    expect(kindOf(() => heap.free(handle))).toBe("invalid-free");
    expect(kindOf(() => heap.freeHandle(heap.alloc(8)))).toBe("invalid-free");
    expect(kindOf(() => heap.deref(NULL))).toBe("null-dereference");
    heap.freeHandle(handle);
    expect(kindOf(() => heap.freeHandle(handle))).toBe("double-free");
    expect(kindOf(() => heap.deref(handle))).toBe("use-after-free");
  });

  test("a full handle table refuses a block, and leaks nothing", () => {
    const heap = createHeap({ kind: "list", size: 1024, maxHandles: 2 });
    const handles = [8, 8, 8].map(heap.allocHandle);
    expect([handles[2], heap.stats().liveBlocks]).toEqual([NULL, 2]);
    heap.freeHandle(handles[0]);
    expect(heap.allocHandle(8)).toBe(handles[0]);
  });
});

describe.each(heapKinds)("collecting a %s heap", (kind) => {
  test("frees a cycle that no root reaches, and keeps what interior pointers and handles reach", () => {
    const heap = createHeap({ kind, size: 4096 });
    const makeCycle = (): void => {
      const [a, b] = [16, 16].map(heap.alloc);
      heap.write32(a, b);
      heap.write32(b + 12, a);
    };
    if (kind !== "stack") makeCycle();
    const [root, child, held] = [16, 32, 8].map(heap.alloc);
    heap.write32(root + 4, child + 31);
    heap.write32(heap.deref(heap.allocHandle(8)), held);
    if (kind === "stack") makeCycle();

    expect(heap.collect(new Set([NULL, root + 1]))).toEqual({ blocks: 2, bytes: 32 });
    expect(heap.stats().liveBlocks).toBe(4);
    heap.verify();
  });

  test("refuses roots that are no addresses", () => {
    const heap = createHeap({ kind, size: 4096 });
    const block = heap.alloc(8);
    for (const roots of [block, undefined, [undefined]])
      expect(kindOf(() => heap.collect(roots as never))).toBe("bad-argument");
    expect(heap.stats().liveBlocks).toBe(1);
  });
});

test.each(GENERAL_KINDS)("a %s heap frees garbage between live blocks", (kind) => {
  const heap = createHeap({ kind, size: 4096 });
  const blocks = [10, 20, 30, 40].map(heap.alloc);
  expect(heap.collect([blocks[0], blocks[2], blocks[3] + 40])).toEqual({ blocks: 2, bytes: 60 });
});

test("a ring keeps garbage that is newer than a live block", () => {
  const heap = createHeap({ kind: "ring", size: 4096 });
  const blocks = [10, 20, 30].map(heap.alloc);
  expect(heap.collect([blocks[1]])).toEqual({ blocks: 1, bytes: 10 });
});

test("marking follows a chain of 100,000 blocks", () => {
  const heap = createHeap({ kind: "segregated", size: MiB });
  let head = NULL;
  for (let count = 0; count < 100_000; count++) {
    const node = heap.alloc(4);
    heap.write32(node, head);
    head = node;
  }
  expect(heap.collect([head]).blocks).toBe(0);
  expect(heap.collect([]).blocks).toBe(100_000);
});
