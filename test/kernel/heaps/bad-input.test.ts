import { createHeap, type HeapOptions, heapKinds, InputError, NULL } from "kmemu";
import { describe, expect, test } from "vitest";
import { kindOf, pattern, takeAll } from "../../support.js";
import { fill, GENERAL_KINDS, holes, snapshot } from "./helpers.js";

test.each([
  [{ kind: "ring", size: 64, fit: "best" }, 'fit does not apply to kind "ring", only to bitmap, table, list'],
  [{ kind: "implicit", size: 64, order: "lifo" }, 'order does not apply to kind "implicit"'],
  [{ kind: "segregated", size: 64, coalesce: "lazy" }, 'coalesce does not apply to kind "segregated"'],
  [{ kind: "buddy", size: 64, coalesce: "never" }, "coalesce must be one of eager, lazy"],
  [{ kind: "table", size: 64, fit: "good" }, "fit must be one of first, next"],
  [{ kind: "table", size: 64, fitt: "best" }, 'Unknown option "fitt"'],
  [{ kind: "toString", size: 64 }, "kind must be one of ring, stack"],
  [{ kind: "list" }, "size must be a whole number"],
  [{ kind: "list", size: Number.NaN }, "size must be a whole number"],
  [{ kind: "list", size: 2 ** 32 }, "RAM is at most 1024 MiB"],
  [{ kind: "table", size: 64, start: 0 }, "no block is at NULL"],
  [{ kind: "table", size: 64, align: 3 }, "align must be a power of two from 1"],
  [{ kind: "segregated", size: 64, align: 4 }, "align must be a power of two from 8"],
  [{ kind: "bitmap", size: 64, unit: 12, align: 8 }, "unit must be a multiple of align"],
  [{ kind: "pool", size: 64, blockSize: 0 }, "blockSize must be a whole number, 1 or more"],
  [{ kind: "pool", size: 64, blockSize: 65 }, "size must be at least 72 bytes"],
  [undefined, "Expected an object"],
])("the options %j are refused", (options, message) => {
  const create = (): unknown => createHeap(options as HeapOptions);
  expect(create).toThrow(InputError);
  expect(create).toThrow(message);
});

describe.each(heapKinds)("a %s heap", (kind) => {
  test("returns NULL for a size of 0 and for sizes near 2^31 and 2^32", () => {
    const heap = createHeap({ kind, size: 1024 });
    const block = heap.alloc(8);
    const before = snapshot(heap);
    expect([heap.alloc(0), heap.allocHandle(0)].map(Boolean)).toEqual([false, false]);
    for (const size of [2 ** 31 - 1, 2 ** 31, 0xfffffff9, 0xfffffffc, 0xffffffff, 2 ** 32, 2 ** 32 + 8, 2 ** 53]) {
      expect([heap.alloc(size), heap.realloc(block, size), heap.allocHandle(size)]).toEqual([NULL, NULL, NULL]);
    }
    expect(snapshot(heap)).toEqual(before);
  });

  test("reports a size or an address that is no count", () => {
    const { alloc, realloc, free, read32 } = createHeap({ kind, size: 1024 });
    const block = alloc(8);
    for (const value of [Number.NaN, -1, 1.5, undefined, "8", 8n] as number[]) {
      for (const call of [alloc, free, read32, (size: number) => realloc(block, size)]) {
        expect(kindOf(() => call(value))).toBe("bad-argument");
      }
    }
    expect(kindOf(() => free(block + 2 ** 32))).toBe("invalid-free");
  });

  test("serves a request a few bytes under its size inside the region, or not at all", () => {
    for (let size = 1000; size <= 1030; size++) {
      const heap = createHeap({ kind, start: 1001, size: 1027 });
      const block = heap.alloc(size);
      expect(block + size).toBeLessThanOrEqual(heap.start + heap.size);
      heap.verify();
    }
  });

  test("is refused a region too small for one block, and works in any other", () => {
    for (let size = 1; size < 80; size++) {
      for (const start of [1, 4, 4099]) {
        try {
          const heap = createHeap({ kind, start, size });
          expect(heap.alloc(1)).toBeGreaterThanOrEqual(start);
          heap.verify();
        } catch (error) {
          expect(String(error)).toMatch(/InputError: The option size must be at least/);
          expect(size).toBeLessThan(72);
        }
      }
    }
  });

  test.each([1, 24, 60])("that is full takes %i bytes again once such a block is freed", (size) => {
    const heap = createHeap({ kind, size: 3001 });
    const blocks = takeAll(() => heap.alloc(size));
    const victim = kind === "ring" ? blocks[0] : kind === "stack" ? blocks.at(-1) : blocks[7];
    heap.free(victim);
    expect(heap.alloc(size)).toBe(victim);
  });

  test("refuses a double free, also once the block has merged, and a realloc of it", () => {
    const heap = createHeap({ kind, size: 1024 });
    const blocks = [20, 20, 20].map(heap.alloc);
    for (const block of kind === "stack" ? blocks.toReversed() : blocks) heap.free(block);
    const before = snapshot(heap);
    for (const block of blocks) {
      expect(kindOf(() => heap.free(block))).toBe("double-free");
      expect(kindOf(() => heap.realloc(block, 8))).toBe("use-after-free");
    }
    expect(snapshot(heap)).toEqual(before);
  });

  test("refuses a pointer into a block whose data is a copy of real blocks, tags and all", () => {
    const original = createHeap({ kind, size: 1024 });
    const [, second] = [8, 8, 8].map(original.alloc);
    const heap = createHeap({ kind, size: 1024 });
    const block = heap.alloc(64);
    heap.writeBytes(block, original.readBytes(block, 64));
    const before = snapshot(heap);
    for (const address of [block + 8, block + 16, block + 32, second === block + 64 ? block + 4 : second]) {
      expect(kindOf(() => heap.free(address))).toBe("invalid-free");
    }
    expect(snapshot(heap)).toEqual(before);
  });

  test("keeps a block, and leaks nothing, when realloc fails", () => {
    const heap = createHeap({ kind, size: 1024 });
    const block = heap.alloc(40);
    heap.writeBytes(block, pattern(40));
    fill(heap);
    const before = heap.blocks();
    expect(heap.realloc(block, 200)).toBe(NULL);
    expect(heap.blocks()).toEqual(before);
    expect(heap.readBytes(block, 40)).toEqual(pattern(40));
  });

  test("takes NULL and 0 in realloc and free as C does", () => {
    const heap = createHeap({ kind, size: 1024 });
    heap.free(NULL);
    expect(heap.realloc(heap.realloc(NULL, 8), 0)).toBe(NULL);
    expect(heap.stats()).toMatchObject({ liveBlocks: 0, peakLiveBytes: 8 });
  });

  test("guards its region, but not the blocks in it", () => {
    const heap = createHeap({ kind, size: 1024 });
    expect(kindOf(() => heap.write32(heap.start + 1021, 1))).toBe("out-of-bounds");
    expect(kindOf(() => heap.readBytes(NULL + 8, 4))).toBe("null-dereference");
    heap.write32(heap.start + 512, 0xfffffffe);
    expect(heap.read32(heap.start + 512)).toBe(0xfffffffe);
  });
});

test.each([
  ["ring", 1],
  ["stack", 0],
] as const)("a %s refuses a free out of order, and names the block that is next", (kind, index) => {
  const heap = createHeap({ kind, size: 1024 });
  const blocks = [8, 8].map(heap.alloc);
  const before = snapshot(heap);
  expect(kindOf(() => heap.free(blocks[index]))).toBe("invalid-free");
  expect(() => heap.free(blocks[index])).toThrow(`must free 0x${blocks[1 - index].toString(16)} first`);
  expect(snapshot(heap)).toEqual(before);
});

test.each(GENERAL_KINDS)("a realloc in a %s heap that moves to the block below keeps the contents", (kind) => {
  const heap = createHeap({ kind, size: 1024 });
  const [below, block] = [250, 40].map(heap.alloc);
  heap.writeBytes(block, pattern(40));
  fill(heap);
  const { liveBlocks } = heap.stats();
  heap.free(below);
  expect(heap.realloc(block, 200)).toBe(below);
  expect(heap.readBytes(below, 40)).toEqual(pattern(40));
  expect(heap.stats().liveBlocks).toBe(liveBlocks - 1);
  heap.verify();
});

test("the last block of a buddy heap that is no power of two never merges with what lies beyond", () => {
  const heap = createHeap({ kind: "buddy", size: 128 + 64 + 16 + 5 });
  for (const block of takeAll(() => heap.alloc(16))) heap.free(block);
  expect(holes(heap).join(" ")).toBe("192,16 128,64 0,128");
});

test.each(["ring", "stack", "list", "implicit", "explicit", "segregated"] as const)(
  "an overrun into the next header of a %s heap is found by verify",
  (kind) => {
    const heap = createHeap({ kind, size: 1024 });
    const [block] = [24, 24].map(heap.alloc);
    heap.writeBytes(block, new Uint8Array(32).fill(0x41));
    expect(kindOf(heap.verify)).toBe("heap-corruption");
  },
);

test.each(["pool", "list", "explicit", "segregated", "buddy"] as const)(
  "a free block of a %s heap that is made to point to itself is reported",
  (kind) => {
    const heap = createHeap({ kind, size: 1024 });
    const [block, , other] = [24, 24, 24, 24].map(heap.alloc);
    heap.free(block);
    heap.free(other);
    heap.write32(block, kind === "list" || kind === "segregated" ? block - 4 : block);
    expect(kindOf(heap.freeBlocks)).toBe("heap-corruption");
  },
);
