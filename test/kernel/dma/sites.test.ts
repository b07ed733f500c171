// A line that a report must name ends in the name of its site.
import { DMA_BIT_MASK, DMA_FROM_DEVICE as FROM, GFP_KERNEL, KiB, DMA_TO_DEVICE as TO } from "kmemu";
import { runScenario } from "kmemu/harness";
import { expect, test } from "vitest";
import { sourceAt } from "../debug/cases.js";

/** A device that transfers 16 bytes a little while after it is given an address. */
function addEngine(k, direction, spec = { dmaMask: DMA_BIT_MASK(32) }) {
  const transfer = (dev, dma) => (direction === TO ? dev.dmaRead(dma, 16) : dev.dmaWrite(dma, new Uint8Array(16)));
  const write = (_offset, dma, dev) => dev.after(50, () => transfer(dev, dma));
  return k.addDevice({ name: "engine", ...spec, registers: { write } });
}

function expectSites(body, kind, names, cure) {
  const [report] = runScenario(body).reports;
  expect(report.kind).toBe(kind);
  for (const name of names) expect(sourceAt(report.sites[name]?.[0]), name).toMatch(new RegExp(`// ${name}$`));
  expect(report.message).toContain(`Cure: ${cure}`);
  expect(runScenario(body, { stacks: false }).reports[0].summary).toBe(report.summary);
}

test("a transfer of unsynced bytes names the mapping, the last sync, the write and the start", () => {
  const body = (k) => {
    const [dev, p] = [addEngine(k, TO), k.kzalloc(16, GFP_KERNEL)];
    const dma = k.dma_map_single(dev, p, 16, TO); // mapped
    k.dma_mapping_error(dev, dma);
    k.dma_sync_single_for_device(dev, dma, 16, TO); // synced
    k.write8(p, 1); // other
    k.iowrite32(dma, k.ioremap(dev.mmio, 4)); // started
    k.writel(dma, k.addDevice({ name: "bystander" }).mmio);
  };
  expectSites(body, "dma-ownership", ["mapped", "synced", "other", "started"], "Sync the bytes for the device");
});

test("a device that was never stopped names the line that freed its ring", () => {
  const body = (k) => {
    const dev = addEngine(k, FROM);
    const ring = k.dma_alloc_coherent(dev, 16, GFP_KERNEL); // mapped
    k.writel(ring.dma, dev.mmio); // started
    k.dma_free_coherent(dev, 16, ring.cpu, ring.dma); // freed
  };
  expectSites(body, "dma-unmapped", ["mapped", "started", "freed"], "Stop the device");
});

test("a transfer after an unmap names the unmap", () => {
  const body = (k) => {
    const [dev, p] = [addEngine(k, FROM), k.kmalloc(16, GFP_KERNEL)];
    const dma = k.dma_map_single(dev, p, 16, FROM);
    k.dma_mapping_error(dev, dma);
    k.writel(dma, dev.mmio); // started
    k.dma_unmap_single(dev, dma, 16, FROM); // other
    k.kfree(p); // freed
  };
  expectSites(body, "dma-unmapped", ["started", "other", "freed"], "Stop the device");
});

test("an address beyond the device's lines names the call that set the mask", () => {
  const body = (k) => {
    const dev = addEngine(k, FROM, {});
    k.dma_set_coherent_mask(dev, DMA_BIT_MASK(32)); // other
    k.dma_set_mask(dev, DMA_BIT_MASK(22));
    const { dma } = k.dma_alloc_coherent(dev, 16, GFP_KERNEL); // mapped
    k.writel(dma, dev.mmio); // started
  };
  expectSites(body, "dma-unreachable", ["other", "mapped", "started"], "Set the mask to what the device has");
});

test("a list that failed to map names the call, and says how it fails", () => {
  const body = (k) => {
    const [dev, list] = [addEngine(k, TO, {}), [{ address: k.kzalloc(300 * KiB, GFP_KERNEL), length: 300 * KiB }]];
    k.dma_map_sg(dev, list, 1, TO); // mapped
    k.writel(list[0].dma_address, dev.mmio); // started
  };
  expectSites(body, "dma-unchecked", ["mapped", "started"], "dma_map_sg returns 0 when it fails");
});

test("a transfer across the boundary names the mapping, and says to split it", () => {
  const body = (k) => {
    const dev = addEngine(k, FROM, { dmaBoundary: 4 * KiB });
    const { dma } = k.dma_alloc_coherent(dev, 8 * KiB, GFP_KERNEL); // mapped
    k.writel(dma + 4 * KiB - 8, dev.mmio); // started
  };
  expectSites(body, "dma-unreachable", ["mapped", "started"], "Split the transfer");
});
