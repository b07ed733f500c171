import { DMA_BIT_MASK, DMA_TO_DEVICE, GFP_KERNEL, KiB } from "kmemu";
import { expect, test } from "vitest";
import { start } from "../../support.js";

const POOL = 0x100000;

/** Returns a function that maps a new buffer, which lies beyond the device's reach, and gives its place in the pool. */
function bouncer(dmaBoundary, debug) {
  const k = start({ debug });
  const dev = k.addDevice({ name: "isa", dmaMask: DMA_BIT_MASK(22), dmaBoundary });
  return (size) => {
    const dma = k.dma_map_single(dev, k.kzalloc(size, GFP_KERNEL), size, DMA_TO_DEVICE);
    expect(k.dma_mapping_error(dev, dma)).toBe(0);
    if (size <= dmaBoundary) expect(dev.dmaRead(dma, size)).toHaveLength(size);
    return dma - POOL;
  };
}

test.each([
  [4 * KiB, false],
  [16 * KiB, true],
  [64 * KiB, false],
])("a bounce buffer skips the slots that would cross a boundary of %i bytes", (boundary, debug) => {
  const map = bouncer(boundary, debug);
  expect([map(boundary - 2 * KiB), map(2 * KiB + 1), map(2 * KiB)]).toEqual([0, boundary, boundary - 2 * KiB]);
});

test("a bounce buffer as large as the boundary starts on one", () => {
  const map = bouncer(8 * KiB, false);
  expect([map(1), map(8 * KiB)]).toEqual([0, 8 * KiB]);
});

test("a bounce buffer larger than the boundary takes the first free slots", () => {
  const map = bouncer(8 * KiB, false);
  expect([map(1), map(8 * KiB + 1)]).toEqual([0, 2 * KiB]);
});
