import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { DMA_BIT_MASK } from "kmemu";
import { compile } from "kmemu/c";
import { sweep } from "kmemu/harness";
import { expect, test } from "vitest";
import { loading } from "./support.js";

const PATH = fileURLToPath(new URL("ring-driver.c", import.meta.url));
const [REG_RING, REG_HEAD, REG_ENABLE] = [0, 4, 12];
const RING_SIZE = 2;
const DESC_BYTES = 16;

/** The card of ring-driver.c. */
function addAdder(k) {
  const card = { ring: 0, tail: 0, status: 0, enabled: 0 };
  function finish(dev) {
    const at = card.ring + (card.tail++ % RING_SIZE) * DESC_BYTES;
    const desc = Buffer.from(dev.dmaRead(at, DESC_BYTES));
    const data = dev.dmaRead(desc.readUInt32LE(0), desc.readUInt16LE(8));
    desc.writeUInt16LE(1, 10);
    desc.writeUInt32LE(
      data.reduce((sum, byte) => sum + byte, 0),
      12,
    );
    dev.dmaWrite(at, desc);
    card.status = 1;
    dev.raiseIrq();
  }
  function read(offset) {
    if (offset === REG_ENABLE) return card.enabled;
    const { status } = card;
    card.status = 0;
    return status;
  }
  function write(offset, value, dev) {
    if (offset === REG_RING) card.ring = value;
    if (offset === REG_HEAD) dev.after(2000, () => finish(dev));
    if (offset === REG_ENABLE) card.enabled = value;
  }
  k.addDevice({ name: "adder", dmaMask: DMA_BIT_MASK(32), registers: { read, write } });
}

function sweepDriver(define, options) {
  const module = compile([PATH], { define });
  return sweep((k) => {
    addAdder(k);
    return loading(module)(k);
  }, options);
}

test("a driver with a ring, a handler, a timer, work and a thread raises no alarm", () => {
  const { findings, runs } = sweepDriver({}, { budget: 300 });
  expect(findings.map(({ report }) => report.message)).toEqual([]);
  expect(runs).toBe(300);
});

test.each([
  ["BUG_OWNERSHIP", "dma-ownership"],
  ["BUG_SLEEP", "sleep-in-atomic"],
  ["BUG_UNMASKED", "deadlock"],
  ["BUG_WALK", "use-after-free"],
  ["BUG_LEAK", "leak"],
  ["BUG_TWICE", "double-free"],
  ["BUG_INDEX", "out-of-bounds"],
  ["BUG_RETURN", "use-after-free"],
  ["BUG_BLANK", "uninitialized-read"],
  ["BUG_TIMER", "use-after-free"],
])("a sweep of the driver names %s at its line, as %s", (bug, kind) => {
  const lines = readFileSync(PATH, "utf8").split("\n");
  const line = lines.findIndex((text) => text.split("//")[1]?.includes(bug)) + 1;
  const [{ report }] = sweepDriver({ [bug]: 1 }, { failures: true }).findings;
  expect(report.kind, report.message).toBe(kind);
  const innermost = Object.values(report.sites).map(([frame]) => frame);
  expect(innermost.join("\n")).toContain(`ring-driver.c:${line}:`);
});
