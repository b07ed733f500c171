import type { Device } from "../../hal/device.js";
import { hex } from "../../hal/format.js";
import { type BusAddress, PAGE_SIZE, type PhysicalAddress } from "../../hal/units.js";
import type { Kernel } from "../../kernel/boot/kernel.js";
import type { MemoryCore } from "../../kernel/boot/memory.js";
import type { DmaBuffer } from "../../kernel/dma/coherent.js";
import { DMA_MAPPING_ERROR } from "../../kernel/dma/direction.js";
import type { ScatterEntry } from "../../kernel/dma/streaming.js";
import { intercept } from "./intercept.js";
import { Layer } from "./layer.js";
import type { Timeline } from "./timeline.js";

/** By `DmaDirection`. */
const DIRECTIONS = ["both ways", "to device", "from device"];

/** Follows what is lent to devices, from the arguments and results of the DMA calls. */
export function watchDma(timeline: Timeline, k: Kernel, core: MemoryCore): Layer<symbol> {
  const layer = new Layer<symbol>(timeline);
  /** The same buffer may be mapped several times, so a bus address has a stack of keys. */
  const keys = new Map<Device, Map<BusAddress, symbol[]>>();
  const pools = new WeakMap<object, { readonly dev: Device; readonly sizeBytes: number }>();
  const frameStart = (page: number): PhysicalAddress => core.pages.map.toPfn(page) * PAGE_SIZE;

  function open(dev: Device, start: PhysicalAddress, dma: BusAddress, size: number, manner: string): void {
    const key = Symbol();
    const ofDevice = keys.get(dev) ?? new Map<BusAddress, symbol[]>();
    keys.set(dev, ofDevice.set(dma, [...(ofDevice.get(dma) ?? []), key]));
    layer.open({ start, size, owner: "dma", label: `${dev.name}, ${manner}`, link: dma }, timeline.frame, key);
    timeline.frame.focus = start;
  }

  function close(dev: Device, dma: BusAddress, sentence: string): void {
    const key = keys.get(dev)?.get(dma)?.pop();
    if (key === undefined) return;
    timeline.frame.focus = layer.get(key)?.start;
    timeline.frame.note(sentence, 0);
    layer.close(key);
  }

  function mapped(dev: Device, start: PhysicalAddress, dma: BusAddress, size: number, direction: number): BusAddress {
    if (dma === DMA_MAPPING_ERROR) return dma;
    const cause = core.settings.bounceAll ? "bounceAll is on" : `${hex(start)} is beyond ${dev.name}'s DMA mask`;
    timeline.frame.note(
      dma === start
        ? `${dev.name} can reach ${hex(start)}, so the bus address is the buffer's own.`
        : `${cause}, so the bytes go through the bounce buffer at ${hex(dma)}.`,
    );
    open(dev, start, dma, size, DIRECTIONS[direction]);
    return dma;
  }

  function unmapped(dev: Device, dma: BusAddress): void {
    close(dev, dma, `The mapping at ${hex(dma)} ends, and its buffer is the CPU's again.`);
  }

  function lent(dev: Device | undefined, buffer: DmaBuffer | null, size: number): DmaBuffer | null {
    if (dev !== undefined && buffer !== null) open(dev, buffer.cpu, buffer.dma, size, "coherent");
    return buffer;
  }

  const startOf = (entry: ScatterEntry): PhysicalAddress =>
    "page" in entry ? frameStart(entry.page) + (entry.offset ?? 0) : entry.address;

  intercept(k, "dma_map_single", (map) => (dev, address, size, direction) => {
    return mapped(dev, address, map(dev, address, size, direction), size, direction);
  });
  intercept(k, "dma_map_page", (map) => (dev, page, offset, size, direction) => {
    const dma = map(dev, page, offset, size, direction);
    return mapped(dev, frameStart(page) + offset, dma, size, direction);
  });
  intercept(k, "dma_map_sg", (map) => (dev, list, count, direction) => {
    const mappedCount = map(dev, list, count, direction);
    for (const entry of list.slice(0, mappedCount)) {
      mapped(dev, startOf(entry), entry.dma_address ?? DMA_MAPPING_ERROR, entry.length, direction);
    }
    return mappedCount;
  });
  for (const name of ["dma_unmap_single", "dma_unmap_page"] as const) {
    intercept(k, name, (unmap) => (dev, dma, size, direction) => {
      unmap(dev, dma, size, direction);
      unmapped(dev, dma);
    });
  }
  intercept(k, "dma_unmap_sg", (unmap) => (dev, list, count, direction) => {
    unmap(dev, list, count, direction);
    for (const entry of list.slice(0, count)) unmapped(dev, entry?.dma_address ?? DMA_MAPPING_ERROR);
  });

  intercept(k, "dma_alloc_coherent", (take) => (dev, size, gfp) => lent(dev, take(dev, size, gfp), size));
  intercept(k, "dma_free_coherent", (free) => (dev, size, cpu, dma) => {
    free(dev, size, cpu, dma);
    close(dev, dma, `${dev.name} may no longer use the buffer.`);
  });
  intercept(k, "dma_pool_create", (create) => (name, dev, sizeBytes, align, boundary) => {
    const pool = create(name, dev, sizeBytes, align, boundary);
    if (pool !== null) pools.set(pool, { dev, sizeBytes });
    return pool;
  });
  for (const name of ["dma_pool_alloc", "dma_pool_zalloc"] as const) {
    intercept(k, name, (take) => (pool, gfp) => {
      const block = take(pool, gfp);
      if (block !== null) timeline.frame.note(`Took a free block from the pages of pool ${pool.name}.`);
      return lent(pools.get(pool)?.dev, block, pools.get(pool)?.sizeBytes ?? 0);
    });
  }
  intercept(k, "dma_pool_free", (free) => (pool, cpu, dma) => {
    free(pool, cpu, dma);
    const dev = pools.get(pool)?.dev;
    if (dev !== undefined) close(dev, dma, `The block goes back to pool ${pool.name}, which keeps its page.`);
  });
  return layer;
}
