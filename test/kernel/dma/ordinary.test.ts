// What Linux's own drivers do, or its DMA API allows, gives neither a report nor a hazard.
import {
  __GFP_NOWARN,
  __GFP_ZERO,
  DMA_BIDIRECTIONAL as BOTH,
  boards,
  DMA_FROM_DEVICE as FROM,
  GFP_DMA,
  GFP_KERNEL,
  MiB,
  PAGE_SIZE,
  struct,
  DMA_TO_DEVICE as TO,
} from "kmemu";
import { runScenario, sweep } from "kmemu/harness";
import { describe, expect, test } from "vitest";
import { kindOf, start } from "../../support.js";
import { addWideDevice, allocatorNames, map } from "../debug/cases.js";

function mapped(direction, work) {
  return (k, dev) => {
    const p = k.kzalloc(256, GFP_KERNEL);
    const dma = map(k, dev, p, 256, direction);
    work(k, dev, p, dma);
    k.dma_unmap_single(dev, dma, 256, direction);
    k.kfree(p);
  };
}

const ORDINARY = {
  "a receive buffer that was only read is reused with no sync for the device": mapped(FROM, (k, dev, p, dma) => {
    for (const value of [1, 2]) {
      dev.dmaWrite(dma, [value]);
      k.dma_sync_single_for_cpu(dev, dma, 64, FROM);
      expect(k.read8(p)).toBe(value);
    }
  }),
  "a transmit buffer is read, then written and synced": mapped(TO, (k, dev, p, dma) => {
    k.write8(p + 9, k.read8(p) + 7);
    k.dma_sync_single_range_for_device(dev, dma, 8, 4, TO);
    expect(dev.dmaRead(dma, 16)[9]).toBe(7);
  }),
  "a descriptor in a two-way buffer is changed in place, synced, and polled": mapped(BOTH, (k, dev, p, dma) => {
    k.write16(p + 2, k.read16(p + 2) | 0x8000);
    k.dma_sync_single_for_device(dev, dma, 16, BOTH);
    k.dma_sync_single_for_cpu(dev, dma, 16, BOTH);
    expect(k.read16(p)).toBe(0);
    k.dma_sync_single_for_device(dev, dma, 16, FROM);
    dev.dmaWrite(dma, [dev.dmaRead(dma, 16)[3]]);
    k.dma_sync_single_for_cpu(dev, dma, 16, BOTH);
    expect(k.read16(p)).toBe(0x80);
  }),
  "a long buffer is written byte by byte, then synced": mapped(TO, (k, dev, p, dma) => {
    for (let offset = 0; offset < 256; offset++) k.write8(p + offset, offset);
    k.dma_sync_single_for_device(dev, dma, 256, TO);
    expect(dev.dmaRead(dma, 256)[255]).toBe(255);
  }),
  "one buffer is mapped each way at once": mapped(TO, (k, dev, p) => {
    k.dma_unmap_single(dev, map(k, dev, p, 256, FROM), 256, FROM);
  }),
  "a page's mapping is ended as a single one, and the other way round"(k, dev) {
    const p = k.get_zeroed_page(GFP_KERNEL);
    const dma = k.dma_map_page(dev, k.virt_to_page(p), 0, 100, TO);
    k.dma_mapping_error(dev, dma);
    k.dma_unmap_single(dev, dma, 100, TO);
    k.dma_unmap_page(dev, map(k, dev, p, 100, TO), 100, TO);
    k.free_pages(p, 0);
  },
  "one entry covers two pages that were allocated apart"(k, dev) {
    const pages = Array.from({ length: 8 }, () => k.alloc_pages(GFP_KERNEL | __GFP_ZERO, 0));
    const pfns = pages.map((page) => k.page_to_pfn(page));
    const page = pages[pfns.findIndex((pfn) => pfns.includes(pfn + 1))];
    const list = [{ page, length: 2 * PAGE_SIZE }];
    k.dma_map_sg(dev, list, 1, FROM);
    dev.dmaWrite(list[0].dma_address + PAGE_SIZE - 1, [1, 2]);
    k.dma_unmap_sg(dev, list, 1, FROM);
    expect(k.read8(k.page_address(page) + PAGE_SIZE)).toBe(2);
    for (const each of pages) k.__free_pages(each, 0);
  },
  "all of a vmalloc block's last page is mapped and sent"(k, dev) {
    const area = k.vzalloc(5000);
    const list = [{ page: k.vmalloc_to_page(area + PAGE_SIZE), length: PAGE_SIZE }];
    k.dma_map_sg(dev, list, 1, TO);
    dev.dmaRead(list[0].dma_address, PAGE_SIZE);
    k.dma_unmap_sg(dev, list, 1, TO);
    k.vfree(area);
  },
  "one entry of a list is synced as a single mapping"(k, dev) {
    const list = [{ address: k.kmalloc(64, GFP_KERNEL), length: 64 }];
    k.dma_map_sg(dev, list, 1, FROM);
    dev.dmaWrite(list[0].dma_address, [3]);
    k.dma_sync_single_for_cpu(dev, list[0].dma_address, 64, FROM);
    expect(k.read8(list[0].address)).toBe(3);
    k.dma_unmap_sg(dev, list, 1, FROM);
    k.kfree(list[0].address);
  },
  "small kmalloc blocks receive while their neighbours are written"(k, dev) {
    const [before, p, after] = [8, 8, 8].map((size) => k.kmalloc(size, GFP_KERNEL));
    const dma = map(k, dev, p, 8, FROM);
    for (const other of [before, after]) k.write32(other, 1);
    dev.dmaWrite(dma, [1]);
    k.dma_unmap_single(dev, dma, 8, FROM);
    for (const block of [before, p, after]) k.kfree(block);
  },
  "a device uses a Xinu buffer by its address"(k, dev) {
    const buffer = k.run(k.getbuf(k.mkbufpool(64, 1)));
    dev.dmaWrite(buffer, [4]);
    expect([k.read8(buffer), dev.dmaRead(buffer, 1)[0]]).toEqual([4, 4]);
    k.freebuf(buffer);
  },
  "a driver tries a large ring quietly, and is refused"(k, dev) {
    expect(k.dma_alloc_coherent(dev, 8 * MiB, GFP_KERNEL | __GFP_NOWARN)).toBe(null);
  },
};

describe.each(allocatorNames.flatMap((name) => [false, true].map((bounceAll) => [name, bounceAll])))(
  "on %s, with bounceAll %s",
  (allocator, bounceAll) => {
    test.each(Object.entries(ORDINARY))("%s", (_title, body) => {
      const { reports, hazards } = runScenario((k) => body(k, addWideDevice(k)), { allocator, bounceAll });
      expect([...reports, ...hazards].map(({ message }) => message)).toEqual([]);
    });
  },
);

test("the mask alone chooses the zone of coherent memory", () => {
  const k = start({ board: boards.xinu16 });
  expect(k.dma_alloc_coherent(addWideDevice(k), 64, GFP_KERNEL | GFP_DMA).dma).toBe(0x400000);
});

test("a device model reads and writes a struct by DMA, and is checked as it does", () => {
  const Descriptor = struct({ buffer: "u32", length: "u16", status: "u8" });
  const k = start();
  const dev = addWideDevice(k);
  const { cpu, dma } = k.dma_alloc_coherent(dev, 2 * Descriptor.size, GFP_KERNEL);
  const [forCpu, forDevice] = [Descriptor.at(k, cpu, 1), Descriptor.at(dev, dma, 1)];
  forCpu.buffer = 0xfedcba98;
  forDevice.length = 0x11234;
  forDevice.status = -1;
  expect([forDevice.buffer, forCpu.length, forCpu.status]).toEqual([0xfedcba98, 0x1234, 0xff]);
  const misuses = [() => Descriptor.at(dev, dma, 2).buffer, () => (forDevice.status = "1"), () => Descriptor.at(dma)];
  expect(misuses.map(kindOf)).toEqual(["dma-unmapped", "bad-argument", "bad-argument"]);
});

describe.each([BOTH, FROM])("a poll of a receive buffer's status word, in direction %i", (direction) => {
  function kindsFound(syncedBytes) {
    function* body(k) {
      const [dev, p] = [addWideDevice(k), k.kzalloc(256, GFP_KERNEL)];
      const dma = map(k, dev, p, 256, direction);
      dev.after(2500, () => dev.dmaWrite(dma, new Uint8Array(200).fill(1)));
      for (;;) {
        k.dma_sync_single_for_cpu(dev, dma, syncedBytes, direction);
        if (k.read16(p) !== 0) break;
        k.dma_sync_single_for_device(dev, dma, syncedBytes, FROM);
        yield* k.msleep(1);
      }
      k.dma_rmb();
      k.read16(p + syncedBytes - 2);
      k.dma_unmap_single(dev, dma, 256, direction);
      k.kfree(p);
    }
    return [...new Set(sweep(body, { stalls: true }).findings.map(({ report }) => report.kind))];
  }

  test("may have the device write between its sync and its read", () => expect(kindsFound(16)).toEqual([]));
  test("is a bug if it relies on that one sync for several cache lines", () =>
    expect(kindsFound(200)).toEqual(["dma-ownership"]));
});
