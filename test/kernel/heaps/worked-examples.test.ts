import { createHeap, type Heap, KiB, MiB, NULL } from "kmemu";
import { describe, expect, test } from "vitest";
import { buddyOf } from "../../../kernel/heaps/kinds/buddy.js";
import { pattern } from "../../support.js";
import { fill, holes } from "./helpers.js";

function used(heap: Heap): number[][] {
  return heap
    .blocks()
    .flatMap(({ address, length, state }) => (state === "used" ? [[address - heap.start, length]] : []));
}

describe("the buddy system", () => {
  test("1 MiB serves 100, 200, 200 and 130 KiB, and two free blocks that are not buddies stay apart", () => {
    const heap = createHeap({ kind: "buddy", size: MiB });
    const blocks = [100, 200, 200, 130].map((size) => heap.alloc(size * KiB));
    expect(blocks.map((block) => (block - heap.start) / KiB)).toEqual([0, 256, 512, 768]);
    expect(used(heap).map(([, length]) => length / KiB)).toEqual([128, 256, 256, 256]);

    heap.free(blocks[1]);
    heap.free(blocks[2]);
    expect(holes(heap).map((hole) => hole.map((bytes) => bytes / KiB))).toEqual([
      [128, 128],
      [512, 256],
      [256, 256],
    ]);
    expect(heap.alloc(512 * KiB)).toBe(NULL);
  });

  test("128 units split for 16, 32 and 8, and merge again", () => {
    const heap = createHeap({ kind: "buddy", size: 128, minBlock: 8 });
    const [a, b, c] = [16, 32, 8].map(heap.alloc);
    expect([a, b, c].map((block) => block - heap.start)).toEqual([0, 32, 16]);
    expect(holes(heap).join(" ")).toBe("24,8 64,64");
    heap.free(a);
    heap.free(c);
    expect(holes(heap).join(" ")).toBe("0,32 64,64");
  });

  test("a buddy's address differs in the one bit that is the block's size", () => {
    expect(buddyOf(0b1100101010101101, 16)).toBe(0b1100101010111101);
  });

  test("65,537 bytes take a block of 131,072", () => {
    const heap = createHeap({ kind: "buddy", size: MiB });
    heap.alloc(65_537);
    expect(used(heap)).toEqual([[0, 131_072]]);
  });

  test("over sizes drawn evenly, about a quarter is wasted inside blocks", () => {
    const heap = createHeap({ kind: "buddy", size: 16 * MiB });
    for (let size = 1; size <= 4096; size++) heap.alloc(size);
    expect(heap.stats().internalFragmentation).toBeCloseTo(0.25, 2);
  });
});

test.each([
  { kind: "bitmap", size: 16, unit: 1 },
  { kind: "table", size: 16, align: 1 },
] as const)("a $kind heap whose used map is 1111010001110000 has three holes and three blocks", (options) => {
  const heap = createHeap(options);
  const blocks = [4, 1, 1, 3, 3].map(heap.alloc);
  heap.free(blocks[1]);
  heap.free(blocks[3]);
  const map = heap.blocks().map(({ state, length }) => (state === "used" ? "1" : "0").repeat(length));
  expect(map.join("")).toBe("1111010001110000");
  expect(holes(heap).join(" ")).toBe("4,1 6,3 12,4");
  expect(used(heap).join(" ")).toBe("0,4 5,1 9,3");
});

test.each(["implicit", "explicit", "segregated"] as const)(
  "in a heap of kind %s, a block freed between two free ones makes one of the three, with no search",
  (kind) => {
    const heap = createHeap({ kind, size: 1024 });
    const [below, middle, above] = [40, 100, 64].map(heap.alloc);
    const three = used(heap);
    fill(heap);
    heap.free(below);
    heap.free(above);
    const { blocksSearched } = heap.stats();
    heap.free(middle);
    expect(holes(heap)).toEqual([[three[0][0], three[0][1] + three[1][1] + three[2][1]]]);
    expect(heap.stats().blocksSearched).toBe(blocksSearched);
  },
);

describe.each(["explicit", "list", "table"] as const)("three neighbours freed in a LIFO %s heap", (kind) => {
  function freeThree(coalesce: "lazy" | "never"): { heap: Heap; first: number } {
    const heap = createHeap({ kind, size: 1024, order: "lifo", coalesce });
    const blocks = [100, 100, 100].map(heap.alloc);
    const three = used(heap);
    fill(heap);
    blocks.forEach((block, index) => {
      heap.free(block);
      expect(holes(heap)).toEqual(three.slice(0, index + 1).reverse());
    });
    return { heap, first: blocks[0] };
  }

  test("each join the front of the list, and a larger request merges them", () => {
    const { heap, first } = freeThree("lazy");
    expect(heap.alloc(300)).toBe(first);
  });

  test("never serve a larger request without coalescing", () => {
    expect(freeThree("never").heap.alloc(300)).toBe(NULL);
  });
});

test.each(["bitmap", "table", "list", "implicit", "explicit", "segregated", "buddy"] as const)(
  "compacting a %s heap joins three holes, keeps contents, and leaves a pinned block where it is",
  (kind) => {
    const heap = createHeap({ kind, size: 1024 + 8 });
    const handles = Array.from({ length: 8 }, () => heap.allocHandle(120));
    for (const handle of handles) heap.writeBytes(heap.deref(handle), pattern(120, handle));
    for (const index of [6, 4, 1]) heap.freeHandle(handles.splice(index, 1)[0]);
    const pinnedAt = heap.pin(handles[1]);
    expect(heap.alloc(200)).toBe(NULL);

    heap.compact();
    expect(heap.alloc(200)).not.toBe(NULL);
    expect(heap.deref(handles[1])).toBe(pinnedAt);
    for (const handle of handles) expect(heap.readBytes(heap.deref(handle), 120)).toEqual(pattern(120, handle));
    heap.verify();
  },
);
