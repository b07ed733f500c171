import { readFileSync } from "node:fs";
import { compile } from "kmemu/c";
import { sweep } from "kmemu/harness";
import { expect, test } from "vitest";
import { addAdder, RING_DRIVER } from "./ring-support.js";
import { loading } from "./support.js";

function sweepDriver(define, options) {
  const module = compile([RING_DRIVER], { define });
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
  const lines = readFileSync(RING_DRIVER, "utf8").split("\n");
  const line = lines.findIndex((text) => text.split("//")[1]?.includes(bug)) + 1;
  const [{ report }] = sweepDriver({ [bug]: 1 }, { failures: true }).findings;
  expect(report.kind, report.message).toBe(kind);
  const innermost = Object.values(report.sites).map(([frame]) => frame);
  expect(innermost.join("\n")).toContain(`ring-driver.c:${line}:`);
});
