// Which memory a device may be given. A line that a finding must name ends in the name of its site.
import { boards, DMA_FROM_DEVICE as FROM, GFP_KERNEL, PAGE_SIZE } from "kmemu";
import { expect, test } from "vitest";
import { addWideDevice, map } from "../debug/cases.js";
import { expectClean, findings } from "../locks/support.js";

function receive(k, dev, buffer, sizeBytes) {
  const dma = k.dma_map_single(dev, buffer, sizeBytes, FROM); // at
  expect(k.dma_mapping_error(dev, dma)).toBe(0);
  dev.dmaWrite(dma, new Uint8Array(sizeBytes));
  k.dma_unmap_single(dev, dma, sizeBytes, FROM);
}

findings("dma-bad-memory", ["at"], {
  "mapping a static buffer"(k, bug) {
    const block = k.kmalloc(8, GFP_KERNEL);
    receive(k, addWideDevice(k), bug ? k.etext : block, 8);
    k.kfree(block);
  },
  "mapping a receive buffer that is already mapped to receive"(k, bug) {
    const [dev, buffer] = [addWideDevice(k), k.kzalloc(256, GFP_KERNEL)];
    const first = map(k, dev, buffer, 256, FROM);
    if (!bug) k.dma_unmap_single(dev, first, 256, FROM);
    receive(k, dev, buffer, 256);
    k.kfree(buffer);
  },
});

findings(
  "dma-ownership",
  ["at"],
  {
    "a heap's block that shares a 32-byte cache line with its headers"(k, bug) {
      const heap = k.createHeap({ kind: "explicit", size: 8192, align: bug ? 8 : 32 });
      const sizeBytes = bug ? 40 : 96;
      const [, buffer] = [12, sizeBytes, 12].map((size) => heap.alloc(size));
      receive(k, addWideDevice(k), buffer, sizeBytes);
      heap.destroy();
    },
  },
  { list: "hazards", board: { ...boards.xinu16, cacheLine: 32 } },
);

test("each whole page of a vmalloc block may be mapped to receive, though the block ends inside the last", () => {
  expectClean((k) => {
    const [dev, area] = [addWideDevice(k), k.vzalloc(5000)];
    for (const offset of [0, PAGE_SIZE]) {
      const dma = k.dma_map_page(dev, k.vmalloc_to_page(area + offset), 0, PAGE_SIZE, FROM);
      expect(k.dma_mapping_error(dev, dma)).toBe(0);
      dev.dmaWrite(dma, [7]);
      k.dma_unmap_page(dev, dma, PAGE_SIZE, FROM);
      expect(k.read8(area + offset)).toBe(7);
    }
    k.vfree(area);
  });
});

test("on Xinu's own board, a device writes a getmem block by its address", () => {
  const body = (k) => {
    const buffer = k.getmem(64);
    addWideDevice(k).dmaWrite(buffer, new Uint8Array(64).fill(7));
    expect(k.read8(buffer + 63)).toBe(7);
    k.freemem(buffer, 64);
  };
  expectClean(body, { board: boards.xinuClassic });
});
