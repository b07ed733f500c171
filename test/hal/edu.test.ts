import { readFileSync } from "node:fs";
import { addDisk, addEdu, boot, DMA_BIT_MASK, EDU, GFP_KERNEL } from "kmemu";
import { describe, expect, test } from "vitest";
import { pciFunctionOf } from "../../hal/pci/function.js";

/** Recorded from QEMU 7.2. */
const RECORDING = JSON.parse(readFileSync(new URL("../fixtures/edu-recording.json", import.meta.url), "utf8"));
const MiB = 1 << 20;

function withCard() {
  const k = boot();
  const { dev } = addEdu(k);
  k.dma_set_mask_and_coherent(dev, DMA_BIT_MASK(28));
  const page = k.dma_alloc_coherent(dev, 4096, GFP_KERNEL);
  k.memset(page.cpu, 0, 4096);
  function start(source, destination, count, command = EDU.DMA_START) {
    k.writel(source, dev.mmio + EDU.DMA_SOURCE);
    k.writel(destination, dev.mmio + EDU.DMA_DESTINATION);
    k.writel(count, dev.mmio + EDU.DMA_COUNT);
    k.writel(command, dev.mmio + EDU.DMA_COMMAND);
  }
  return { k, dev, page, start, pci: pciFunctionOf(dev) };
}

describe("the edu device", () => {
  test("it does what QEMU's did, step for step", () => {
    const { k, dev, page, pci } = withCard();
    const seen = RECORDING.map((step) => {
      const [action, at, value] = step;
      if (action === "read") return [action, at, k.readl(dev.mmio + at)];
      if (action === "line") return [action, (pci.readConfig(6, 2) >> 3) & 1];
      if (action === "load")
        return [action, at, Buffer.from(k.readBytes(page.cpu + at, value.length / 2)).toString("hex")];
      if (action === "write") k.writel(value, dev.mmio + at);
      else if (action === "writeAddress") k.writel(page.dma + value, dev.mmio + at);
      else if (action === "store") k.writeBytes(page.cpu + at, Buffer.from(value, "hex"));
      else k.mdelay(at);
      return step;
    });
    expect(seen).toEqual(RECORDING);
    expect(k.reports).toEqual([]);
  });

  test("its configuration space is QEMU's, but for what firmware sets", () => {
    const { dev, pci } = withCard();
    const words = Array.from({ length: 20 }, (_, index) => pci.readConfig(4 * index, 4));
    const [command, bar, line] = [0x00100006, dev.mmio, 0x100 + dev.irq];
    expect(words).toEqual([
      0x11e81234,
      command,
      0x00ff0010,
      0,
      bar,
      0,
      0,
      0,
      0,
      0,
      0,
      0x11001af4,
      0,
      0x40,
      0,
      line,
      0x00800005,
      0,
      0,
      0,
    ]);
    pci.writeConfig(0x10, 4, 0xffffffff);
    expect(pci.readConfig(0x10, 4)).toBe(0xfff00000);
  });

  test("narrow accesses never reach it, and what it does not decode reads as all ones", () => {
    const { k, dev } = withCard();
    k.writeb(1, dev.mmio + EDU.LIVENESS);
    k.writew(1, dev.mmio + EDU.LIVENESS);
    expect([k.readl(dev.mmio + EDU.LIVENESS), k.readb(dev.mmio), k.readw(dev.mmio)]).toEqual([0, 0, 0]);
    for (const offset of [0x60, 0x64, 0x84, EDU.BUFFER, MiB - 4]) expect(k.readl(dev.mmio + offset)).toBe(0xffffffff);
  });

  test("its whole BAR can be mapped, and the next device lies where it would anyway", () => {
    const { k, dev } = withCard();
    expect(addDisk(k).dev.mmio).toBe(0x70001000);
    const [base, other] = [k.ioremap(dev.mmio, MiB), k.ioremap(dev.mmio, 4)];
    expect([k.readl(base), k.readl(base + MiB - 4), k.readl(other)]).toEqual([0x010000ed, 0xffffffff, 0x010000ed]);
    expect(() => k.readl(base + MiB)).toThrow(/out-of-bounds/);
    k.iounmap(base);
    expect(() => k.readl(base + MiB - 4)).toThrow(/use-after-free/);
  });

  test.each([
    ["dma-unreachable", /28 address lines/, ({ start }) => start(1 << 28, EDU.BUFFER, 4)],
    ["out-of-bounds", /card's buffer/, ({ start, page }) => start(page.dma, EDU.BUFFER + 1, 4096)],
    ["out-of-bounds", /card's buffer/, ({ start, page }) => start(EDU.BUFFER, page.dma, 4)],
  ])("a transfer that QEMU would get wrong is %s, at the line that starts it", (kind, summary, misuse) => {
    const card = withCard();
    card.start(card.page.dma, EDU.BUFFER, 4096);
    card.k.mdelay(101);
    expect(card.k.reports).toEqual([]);
    misuse(card);
    card.k.mdelay(101);
    expect(card.k.reports).toMatchObject([{ kind, summary: expect.stringMatching(summary) }]);
    expect(card.k.reports[0].sites.at[0]).toContain("edu.test.ts");
    expect(card.k.readl(card.dev.mmio + EDU.DMA_COMMAND)).toBe(0);
  });
});

test.each([
  [null, /pci must be/],
  [{ vendor: 1 }, /pci.device must be/],
  [{ vendor: 0xffff, device: 1 }, /pci.vendor must be/],
  [{ vendor: 1, device: 1, barBytes: 5000 }, /power of two/],
  [{ vendor: 1, device: 1, bar: 4096 }, /the fields of pci/],
])("addDevice refuses a pci of %j", (pci, message) => {
  expect(() => boot().addDevice({ name: "card", pci })).toThrow(message);
});
