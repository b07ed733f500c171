import { NULL } from "kmemu";
import { expect, test } from "vitest";
import { bugOf, kindOf, start } from "../../support.js";
import { bugs, sourceAt } from "../debug/cases.js";

test.each([true, false])("with debug %s, each width reaches the device through ioremap, or without it", (debug) => {
  const k = start({ debug });
  const writes = [];
  const registers = { read: (offset) => 0x44332200 + offset, write: (offset, value) => writes.push([offset, value]) };
  const dev = k.addDevice({ name: "card", registers });
  for (const base of [dev.mmio + 16, k.ioremap(dev.mmio + 16, 8)]) {
    const reads = [k.readb(base + 1), k.readw(base + 2), k.readl(base + 4)];
    expect(reads).toEqual([0x22, 0x4433, 0x44332214]);
    expect([k.ioread8(base + 1), k.ioread16(base + 2), k.ioread32(base + 4)]).toEqual(reads);
    for (const call of ["writeb", "writew", "writel", "iowrite8", "iowrite16", "iowrite32"]) k[call](0x12345, base + 4);
    expect(writes.splice(0)).toEqual([0x45, 0x2345, 0x12345, 0x45, 0x2345, 0x12345].map((value) => [20, value]));
  }
});

test("a device is told the size of an access only if it is less than a word", () => {
  const k = start();
  const sizes = [];
  const registers = { read: (...args) => sizes.push(args.slice(2)), write: (...args) => sizes.push(args.slice(3)) };
  const { mmio } = k.addDevice({ name: "card", registers });
  for (const read of [k.readb, k.readw, k.readl]) read(mmio);
  for (const write of [k.writeb, k.writew, k.writel]) write(0, mmio);
  expect(sizes).toEqual([[1], [2], [], [1], [2], []]);
});

test("ioremap can fail, and a write through its NULL is a null dereference", () => {
  const k = start({ faults: { nth: 1 } });
  const base = k.ioremap(k.addDevice({ name: "card" }).mmio, 16);
  k.iounmap(base);
  expect([base, kindOf(() => k.writel(1, base + 4))]).toEqual([NULL, "null-dereference"]);
});

test("ioremap refuses RAM, and more than the device has", () => {
  const k = start();
  const { mmio } = k.addDevice({ name: "card" });
  for (const args of [[0x400000, 4], [mmio + 4, 4096], [mmio]])
    expect(kindOf(() => k.ioremap(...args))).toBe("bad-argument");
});

test("a stale window stays stale after the registers are mapped again, and the report names the iounmap", () => {
  const k = start();
  const { mmio } = k.addDevice({ name: "card" });
  const stale = k.ioremap(mmio, 16);
  k.iounmap(stale); // !
  k.ioremap(mmio, 16);
  const report = bugOf(() => k.readl(stale));
  expect([report.kind, sourceAt(report.sites.freed[0]).endsWith("// !")]).toEqual(["use-after-free", true]);
});

test("a pending interrupt is taken at a barrier", () => {
  const k = start();
  const dev = k.addDevice({ name: "card" });
  const seen = [];
  const barriers = ["barrier", "mb", "rmb", "wmb", "dma_rmb", "dma_wmb", "smp_mb", "smp_rmb", "smp_wmb"];
  let current = "";
  k.request_irq(dev.irq, () => seen.push(current), "card");
  for (current of barriers) {
    dev.raiseIrq();
    k[current]();
  }
  expect(seen).toEqual(barriers);
});

function withWindow(body) {
  return (k, bug) => {
    const base = k.ioremap(k.addDevice({ name: "card" }).mmio, 16); // !
    body(k, bug, base);
  };
}

bugs("leak", { "an ioremap with no iounmap": withWindow((k, bug, base) => bug || k.iounmap(base)) });

bugs("out-of-bounds", {
  "a register past the mapped length": withWindow((k, bug, base) => {
    k.writew(1, base + (bug ? 16 : 14)); // !
    k.iounmap(base);
  }),
});

bugs("double-free", {
  "a second iounmap": withWindow((k, bug, base) => {
    if (bug) k.iounmap(base);
    k.iounmap(base); // !
  }),
});

bugs("invalid-free", {
  "an iounmap of the registers' physical address": withWindow((k, bug, base) => {
    k.iounmap(bug ? k.addDevice({ name: "other" }).mmio : base); // !
  }),
});

bugs("sleep-in-atomic", {
  "an iounmap with interrupts masked": withWindow((k, bug, base) => {
    const flags = k.local_irq_save();
    if (bug) k.iounmap(base); // !
    k.local_irq_restore(flags);
    k.iounmap(base);
  }),
});
