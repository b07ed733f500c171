import { boot, DMA_TO_DEVICE, GFP_KERNEL, KernelBug, SYSERR } from "kmemu";
import { runScenario } from "kmemu/harness";
import { describe, expect, test } from "vitest";
import { addWideDevice, allocatorNames, map, sourceAt } from "./cases.js";

const hex = (address) => `0x${address.toString(16)}`;

function useAfterFree(k) {
  const p = k.kmalloc(24, GFP_KERNEL);
  k.kfree(p);
  k.read32(p + 8);
}

describe.each(allocatorNames)("a report, on %s", (allocator) => {
  const reportsOf = (body, options = {}) => runScenario(body, { allocator, ...options }).reports;

  test("names the rule, the block and the offset, and ends with the cure", () => {
    const [{ summary, message, address }] = reportsOf(useAfterFree);
    const block = `the freed 24-byte kmalloc block at ${hex(address - 8)}`;
    expect(summary).toBe(`4-byte read at ${hex(address)} is at offset 8 of ${block}`);
    expect(message.split("\n")[0]).toBe(`use-after-free: ${summary}`);
    expect(message.split("\n").at(-1)).toMatch(/^ {2}Cure: Free it later/);
  });

  test("gives the lines that allocated, freed and touched the block, and none of kmemu's", () => {
    const [{ sites, message }] = reportsOf(useAfterFree);
    const lines = [sites.allocated, sites.freed, sites.at].map(([frame]) => sourceAt(frame).trim());
    expect(lines).toEqual(["const p = k.kmalloc(24, GFP_KERNEL);", "k.kfree(p);", "k.read32(p + 8);"]);
    for (const frame of Object.values(sites).flat()) expect(frame).toContain("reports.test.ts");
    expect(message).toContain(`Freed at     ${sites.freed[0]}`);
  });

  test("draws the memory, with a mark under the first bad byte", () => {
    const [{ message }] = reportsOf((k) => k.write32(k.memset(k.getmem(13), 0, 4) + 10, 1));
    expect(message.split("\n").slice(2, 6)).toEqual([
      "  0x00c00000  ####???? ?????... ........ ........",
      "                            ^",
      "  0x00c00020  ........ ........ ........ ........",
      "              # written   ? never written   . not allocated",
    ]);
  });

  test("keeps its kind and summary, but has no sites, without stacks", () => {
    const [{ kind, summary }] = reportsOf(useAfterFree);
    const [bare] = reportsOf(useAfterFree, { stacks: false });
    expect([bare.kind, bare.summary, bare.sites]).toEqual([kind, summary, {}]);
  });

  test("is listed, logged and thrown, and the refused write changes nothing", () => {
    const k = boot({ allocator });
    const p = k.kzalloc(6, GFP_KERNEL);
    expect(() => k.write32(p + 4, 0xffffffff)).toThrow(KernelBug);
    expect(k.read16(p + 4)).toBe(0);
    expect(String(k.dmesg())).toContain(`BUG: out-of-bounds: ${k.reports[0].summary}`);
  });

  test("is added but not thrown by a Xinu call", () => {
    const k = boot({ allocator });
    expect(k.freemem(k.getmem(64), 30)).toBe(SYSERR);
    expect(k.reports.map(({ summary }) => summary)).toEqual([
      "freemem with a size that rounds to 32 bytes, for the 64-byte getmem block at 0xc00000",
    ]);
  });

  test("gives both readings of an address that is in a freed block and just past a live one", () => {
    const [{ kind, message }] = reportsOf((k) => {
      const live = k.getmem(64);
      k.freemem(k.getmem(64), 64);
      k.write8(live + 64, 1);
    });
    expect(kind).toBe("use-after-free");
    expect(message).toContain("also at offset 64, just past the end of the 64-byte getmem block at 0xc00000");
  });

  test("names the block that a pointer has run off before it is freed", () => {
    const [{ summary }] = reportsOf((k) => k.kfree(k.kmalloc(20, GFP_KERNEL) + 20));
    expect(summary).toContain("just past the end of the 20-byte kmalloc block");
  });

  test("lists the objects that keep a cache busy", () => {
    let objects = [];
    const [{ message }] = reportsOf((k) => {
      const cache = k.kmem_cache_create("node", 40, 0, 0);
      objects = [1, 2].map(() => k.kmem_cache_alloc(cache, GFP_KERNEL));
      k.kmem_cache_destroy(cache);
    });
    expect(message).toContain('cache "node" still has 2 live objects');
    for (const p of objects) expect(message).toContain(`${hex(p)}, allocated at `);
  });

  test("groups leaks by the line that took them", () => {
    const reports = reportsOf((k) => {
      for (const size of [10, 20, 30]) k.kmalloc(size, GFP_KERNEL);
      map(k, addWideDevice(k), k.kmalloc(10, GFP_KERNEL), 10, DMA_TO_DEVICE);
    });
    expect(reports.map(({ summary }) => summary)).toEqual([
      "kmalloc block (3 of them), 60 bytes, left behind at shutdown",
      "kmalloc block, 10 bytes, left behind at shutdown",
      "DMA mapping for card, 10 bytes, left behind at shutdown",
    ]);
    expect(sourceAt(reports[2].sites.allocated[0])).toContain("dma_map_single");
  });

  test("names the driver's block and the mapping's line when a bounced transfer goes wrong", () => {
    const [{ message, sites }] = reportsOf((k) => {
      const dev = k.addDevice({ name: "isa" });
      dev.dmaRead(map(k, dev, k.kzalloc(64, GFP_KERNEL), 32, DMA_TO_DEVICE), 40);
    });
    expect(message).toContain("40-byte read by isa at bus address 0x100000 runs past the end of the 32-byte mapping");
    expect(message).toContain("The memory is at offset 32 of the 64-byte kmalloc block");
    expect(sourceAt(sites.mapped[0])).toContain("dma_map_single");
  });

  test("says so when a device is given a bounced buffer's own address", () => {
    const body = (k) => {
      const [dev, p] = [addWideDevice(k), k.kzalloc(64, GFP_KERNEL)];
      map(k, dev, p, 64, DMA_TO_DEVICE);
      dev.dmaRead(p, 64);
    };
    expect(reportsOf(body, { bounceAll: true })[0].summary).toContain("own address, but its mapping is at 0x100000");
  });
});
