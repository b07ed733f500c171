import { boot, createHeap, DMA_BIT_MASK, DMA_TO_DEVICE, GFP_ATOMIC, GFP_DMA, GFP_KERNEL, NULL, record } from "kmemu";
import { expect, test } from "vitest";
import { dataOf, lastWhy, liveAt } from "./support.js";

/** Returns the subject, and a function that gives the explanation of the call in its argument. */
function explained(subject) {
  const recording = record(subject);
  return [subject, (_result) => lastWhy(recording), recording];
}

test("the page allocator tells of splits, exact fits and merges", () => {
  const [k, why] = explained(boot());
  expect(why(k.__get_free_pages(GFP_KERNEL | GFP_DMA, 2))).toBe(
    "The memory must come from zone DMA. No order-2 block in DMA: split the order-6 block at 0x140000.",
  );
  expect(why(k.__get_free_pages(GFP_KERNEL | GFP_DMA, 2))).toContain("first free order-2 block in DMA, at 0x144000");
  expect(why(k.free_pages(0x140000, 2))).toContain("its buddy at 0x144000 is not a free block of that order");
  expect(why(k.free_pages(0x144000, 2))).toContain("4 free buddies in turn, into the order-6 block at 0x140000");
});

test("a fall back to a lower zone, and a failure, name their causes", () => {
  const [k, why] = explained(boot());
  for (let block = 0; block < 3; block++) k.alloc_pages(GFP_KERNEL, 9);
  expect(why(k.alloc_pages(GFP_KERNEL, 9))).toMatch(
    /NORMAL, with 512 pages free, would fall below its watermark.*in DMA/,
  );
  expect(why(k.alloc_pages(GFP_ATOMIC, 9))).toMatch(/may not sleep.*Page allocation failure.*NORMAL: .*watermark/);
  expect(why(k.alloc_pages(GFP_KERNEL, 10))).toContain("the largest block is of order 9");
});

test("kmalloc tells of its size class, new slabs and the free list, and kfree of the quarantine", () => {
  const [k, why] = explained(boot({ debug: false }));
  expect(why(k.kmalloc(100, GFP_KERNEL))).toMatch(/^The size class for 100 bytes is kmalloc-128.*new slab.*split/);
  expect(why(k.kmalloc(100, GFP_KERNEL))).toContain("the head of the CPU's free list, in the slab at 0x400000");
  expect(why(k.kfree(0x400080))).toBe("The object went to the head of the free list of the slab at 0x400000.");
  expect(why(k.kfree(NULL))).toBe("NULL is ignored.");
  const [checked, whyChecked] = explained(boot());
  expect(whyChecked(checked.kfree(checked.kmalloc(8, GFP_KERNEL)))).toContain("in quarantine");
});

test("Xinu's calls tell of first fit, last fit and merging", () => {
  const [k, why] = explained(boot());
  const [small, middle] = [k.getmem(16), k.getmem(64), k.getmem(64)];
  expect(why(k.freemem(small, 16))).toContain("neither neighbour is free");
  expect(why(k.getmem(100))).toMatch(/^First fit, after 1 smaller block: cut 104 bytes from the low end/);
  expect(why(k.freemem(middle, 64))).toContain("merged with the free block below, into 80 bytes at 0xc00000");
  expect(why(k.getstk(4096))).toContain("from the high end");
  expect(why(k.getmem(2 ** 23))).toMatch(/^No block on Xinu's free list/);
});

test("a mapping says whether it bounces, and lives until its unmap", () => {
  const [k, why, recording] = explained(boot({ debug: false }));
  const dev = k.addDevice({ name: "isa", dmaMask: DMA_BIT_MASK(22) });
  const dma = k.dma_map_single(dev, k.kmalloc(512, GFP_KERNEL), 512, DMA_TO_DEVICE);
  expect(why(dma)).toBe("0x400000 is beyond isa's DMA mask, so the bytes go through the bounce buffer at 0x100000.");
  k.dma_unmap_single(dev, dma, 512, DMA_TO_DEVICE);
  const { mappings } = dataOf(recording).kernel;
  expect([1, 2, 3].map((step) => liveAt(mappings, step).map(({ link }) => link))).toEqual([[], [dma], []]);
});

test("an injected fault is told apart from a shortage", () => {
  const [k, why] = explained(boot({ faults: { nth: 1 } }));
  expect(why(k.kmalloc(8, GFP_KERNEL))).toBe("kmalloc failed on purpose: this run injects a fault here.");
});

test("a heap tells of its search, its splits, its merges and its fragmentation", () => {
  const [heap, why] = explained(createHeap({ kind: "table", start: 4096, size: 1000, fit: "best" }));
  const blocks = [400, 8, 200, 8, 384].map((size) => heap.alloc(size));
  heap.free(blocks[0]);
  expect(why(heap.free(blocks[2]))).toBe(
    "Freed 200 bytes at 0x1198: nothing merged. It is number 2 of 2 in list order.",
  );
  expect(why(heap.alloc(500))).toContain("600 bytes free, and its largest free block is 400 bytes: it is fragmented");
  expect(why(heap.alloc(120))).toMatch(
    /^Best fit looked at 2 blocks and chose the free block of 200 bytes at 0x1198. Split/,
  );
  expect(why(heap.realloc(blocks[2], 160))).toMatch(/^Resized in place/);
  expect(why(heap.free(blocks[1]))).toContain("merged with the free space below, into a free block of 408 bytes");
});

test("calls in tasks, waits and handlers are steps of their own, in order", () => {
  const [k, , recording] = explained(boot());
  const dev = k.addDevice({ name: "button" });
  k.request_irq(dev.irq, () => k.kmalloc(8, GFP_ATOMIC), "button");
  const pool = k.mkbufpool(64, 1);
  k.run(function* () {
    const buffer = yield* k.getbuf(pool);
    dev.raiseIrq();
    k.freebuf(buffer);
  });
  const { calls, sites } = dataOf(recording);
  expect(calls.map(({ text }) => text.split("(")[0])).toEqual(["Start", "mkbufpool", "getbuf", "kmalloc", "freebuf"]);
  expect(calls[3].context).toContain("button");
  expect(sites[calls[2].site][0]).toMatch(/^test\/viewer\/why.test.ts:\d+/);
});
