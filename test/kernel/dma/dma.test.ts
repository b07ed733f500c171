import {
  boards,
  DMA_BIDIRECTIONAL,
  DMA_BIT_MASK,
  DMA_FROM_DEVICE,
  DMA_MAPPING_ERROR,
  DMA_TO_DEVICE,
  EIO,
  ENOMEM,
  GFP_DMA,
  GFP_HIGHUSER,
  GFP_KERNEL,
  KiB,
  MiB,
} from "kmemu";
import { describe, expect, test } from "vitest";
import { bugOf, expectAllBack, kindOf, pattern, start } from "../../support.js";

function withDevice(options, spec) {
  const k = start(options);
  const dev = k.addDevice({ name: "card", ...spec });
  const map = (address, size, direction) => {
    const dma = k.dma_map_single(dev, address, size, direction);
    expect(k.dma_mapping_error(dev, dma)).toBe(0);
    return dma;
  };
  return { k, dev, map };
}

describe("the bus", () => {
  test("carries register accesses to the device, and faults where none answers", () => {
    const writes = [];
    const { k, dev } = withDevice(
      {},
      { registers: { read: (offset) => -offset, write: (...args) => writes.push(args) } },
    );
    k.writel(7, dev.mmio + 8);
    expect([k.readl(dev.mmio + 4), writes]).toEqual([0xfffffffc, [[8, 7, dev]]]);
    const misuses = [
      () => k.readl(dev.mmio + 4096),
      () => k.readl(dev.mmio + 2),
      () => k.read32(dev.mmio),
      () => k.writel(dev.mmio, 7),
    ];
    expect(misuses.map(kindOf)).toEqual(["page-fault", "page-fault", "page-fault", "bad-argument"]);
  });

  test("refuses a transfer beyond the mask or across the boundary, even without debug", () => {
    const { k, dev } = withDevice({ debug: false }, { dmaBoundary: 64 * KiB });
    expect(bugOf(() => dev.dmaRead(4 * MiB - 1, 2)).message).toMatch(
      /^dma-unreachable: .* 22 address lines reach only 0x3fffff/,
    );
    expect(bugOf(() => dev.dmaWrite(2 * MiB - 1, [1, 2])).summary).toContain("cannot cross a 64 KiB boundary");
    expect(k.read8(2 * MiB - 1)).toBe(0);
  });

  test("takes time for a transfer", () => {
    const { k, dev } = withDevice({ debug: false });
    dev.dmaRead(2 * MiB, 64 * KiB);
    expect(k.jiffies()).toBe(512);
  });
});

test.each([
  ["xinu16", 22, 0x140000],
  ["xinu16", 32, 0x400000],
  ["pc32", 22, 0x1000],
  ["pc32", 64, 0x2c00000],
])("on %s, a device with %i lines gets zeroed coherent memory at %i", (board, lines, address) => {
  const { k, dev } = withDevice({ board: boards[board] }, { dmaMask: DMA_BIT_MASK(lines) });
  const buffer = k.dma_alloc_coherent(dev, 100, GFP_KERNEL);
  expect(buffer).toEqual({ cpu: address, dma: address });
  dev.dmaWrite(buffer.dma + 1, [5]);
  expect(k.read32(buffer.cpu)).toBe(0x500);
  k.dma_free_coherent(dev, 100, buffer.cpu, buffer.dma);
  expectAllBack(k);
});

test("a mask that ends inside ZONE_DMA is honoured to the last block", () => {
  const { k, dev } = withDevice({ board: boards.pc32 });
  expect([k.dma_set_mask(dev, DMA_BIT_MASK(12)), k.dma_set_mask_and_coherent(dev, DMA_BIT_MASK(22))]).toEqual([
    -EIO,
    0,
  ]);
  const buffers = Array.from({ length: 3 }, () => k.dma_alloc_coherent(dev, 1 * MiB, GFP_KERNEL)?.dma);
  expect(buffers).toEqual([2 * MiB, 3 * MiB, undefined]);
  expect(k.dmesg()).toContain("no free block lies below 0x400000");
});

describe("streaming mappings", () => {
  test("use the buffer itself if the device can reach it, and a bounce buffer if not", () => {
    const { k, dev, map } = withDevice();
    const addresses = [GFP_DMA, 0].map((zone) => {
      const p = k.kmalloc(3000, GFP_KERNEL | zone);
      k.writeBytes(p, pattern(3000));
      const dma = map(p, 3000, DMA_BIDIRECTIONAL);
      expect(dev.dmaRead(dma, 3000)).toEqual(pattern(3000));
      dev.dmaWrite(dma + 2500, [1, 2, 3, 4]);
      k.dma_unmap_single(dev, dma, 3000, DMA_BIDIRECTIONAL);
      expect([k.read32(p + 2500), k.readBytes(p, 2500)]).toEqual([0x04030201, pattern(2500)]);
      k.kfree(p);
      return dma === p ? "direct" : dma;
    });
    expect(addresses).toEqual(["direct", 1 * MiB]);
    expectAllBack(k);
  });

  test("with bounceAll, data is stale until it is synced, and a partial sync copies only its part", () => {
    const { k, dev, map } = withDevice({ bounceAll: true, debug: false });
    const p = k.kzalloc(4096, GFP_KERNEL | GFP_DMA);
    const dma = map(p, 4096, DMA_BIDIRECTIONAL);
    dev.dmaWrite(dma, new Uint8Array(4096).fill(9));
    expect(k.read8(p + 3000)).toBe(0);
    k.dma_sync_single_for_cpu(dev, dma + 3000, 1, DMA_BIDIRECTIONAL);
    expect([...k.readBytes(p + 2999, 3)]).toEqual([0, 9, 0]);
    k.write8(p, 1);
    expect(dev.dmaRead(dma, 1)[0]).toBe(9);
    k.dma_sync_single_for_device(dev, dma, 1, DMA_BIDIRECTIONAL);
    expect(dev.dmaRead(dma, 1)[0]).toBe(1);
  });

  test("gather from addresses and from pages in high memory", () => {
    const { k, dev } = withDevice({ board: boards.pc32 }, { dmaMask: DMA_BIT_MASK(24) });
    const page = k.alloc_pages(GFP_HIGHUSER, 0);
    const list = [
      { address: k.kmalloc(8, GFP_KERNEL), length: 8 },
      { page, offset: 100, length: 4 },
    ];
    expect(k.dma_map_sg(dev, list, 2, DMA_FROM_DEVICE)).toBe(2);
    for (const { dma_address, dma_length } of list) dev.dmaWrite(dma_address, pattern(dma_length));
    k.dma_sync_sg_for_cpu(dev, list, 2, DMA_FROM_DEVICE);
    expect([k.readBytes(list[0].address, 8), k.readBytes(k.kmap(page) + 100, 4)]).toEqual([pattern(8), pattern(4)]);
    k.dma_sync_sg_for_device(dev, list, 2, DMA_FROM_DEVICE);
    k.dma_unmap_sg(dev, list, 2, DMA_FROM_DEVICE);
    const dma = k.dma_map_page(dev, page, 100, 4, DMA_TO_DEVICE);
    expect([k.dma_mapping_error(dev, dma), dev.dmaRead(dma, 4)]).toEqual([0, pattern(4)]);
    k.dma_unmap_page(dev, dma, 4, DMA_TO_DEVICE);
    expect(k.reports).toEqual([]);
  });

  test("fail when the bounce pool is full, holding nothing, and the log names who fills it", () => {
    const { k, dev, map } = withDevice();
    const piece = () => ({ address: k.kzalloc(100 * KiB, GFP_KERNEL), length: 100 * KiB });
    map(piece().address, 100 * KiB, DMA_TO_DEVICE);
    expect(k.dma_map_sg(dev, [piece(), piece()], 2, DMA_TO_DEVICE)).toBe(0);
    map(piece().address, 100 * KiB, DMA_TO_DEVICE);
    const failed = k.dma_map_single(dev, piece().address, 100 * KiB, DMA_TO_DEVICE);
    expect([failed, k.dma_mapping_error(dev, failed)]).toEqual([DMA_MAPPING_ERROR, -ENOMEM]);
    expect(k.dmesg()).toContain("card holds 100 of 128 slots in 2 mappings");
  });
});

test("a stale pointer into a DMA pool is caught after another block is taken", () => {
  const { k, dev } = withDevice();
  const pool = k.dma_pool_create("p", dev, 64, 0, 0);
  const stale = k.dma_pool_zalloc(pool, GFP_KERNEL);
  k.dma_pool_free(pool, stale.cpu, stale.dma);
  k.dma_pool_zalloc(pool, GFP_KERNEL);
  expect([() => k.read8(stale.cpu), () => k.dma_pool_free(pool, stale.cpu, stale.dma)].map(kindOf)).toEqual([
    "use-after-free",
    "double-free",
  ]);
});

test.each([
  [48, 16, 256],
  [100, 0, 128],
  [3000, 64, 4096],
  [5000, 8192, 0],
  [1, 0, 0],
])("a DMA pool of %i-byte blocks keeps alignment %i and boundary %i", (size, align, boundary) => {
  for (const debug of [true, false]) {
    const { k, dev } = withDevice({ debug });
    const pool = k.dma_pool_create("p", dev, size, align, boundary);
    const blocks = Array.from({ length: 150 }, () => k.dma_pool_zalloc(pool, GFP_KERNEL)).sort((a, b) => a.dma - b.dma);
    for (const [index, { dma }] of blocks.entries()) {
      expect(dma % (align || 1)).toBe(0);
      expect((dma % (boundary || 2 ** 32)) + size).toBeLessThanOrEqual(boundary || 4 * MiB);
      expect(dma + size).toBeLessThanOrEqual(blocks[index + 1]?.dma ?? 4 * MiB);
      expect(dev.dmaRead(dma, size).some(Boolean)).toBe(false);
    }
    for (const { cpu, dma } of blocks) k.dma_pool_free(pool, cpu, dma);
    k.dma_pool_destroy(pool);
    expectAllBack(k);
  }
});

test("dma_map_sg refuses an entry that cannot receive its bus address", () => {
  const { k, dev } = withDevice();
  const frozen = Object.freeze({ address: k.kzalloc(8, GFP_KERNEL), length: 8 });
  for (const entry of ["text", null, undefined, frozen])
    expect(kindOf(() => k.dma_map_sg(dev, [entry], 1, DMA_TO_DEVICE))).toBe("bad-argument");
});

test.each([true, false])("with debug %s, a DMA pool's block may fill the board's largest page block", (debug) => {
  const k = start({ debug, board: { ...boards.xinu16, maxOrder: 0 } });
  const pool = k.dma_pool_create("whole", k.addDevice({ name: "dev" }), 4096, 0, 0);
  expect(k.dma_pool_alloc(pool, GFP_KERNEL).cpu % 4096).toBe(0);
});
