import { GFP_KERNEL } from "kmemu";
import { sweep } from "kmemu/harness";
import { describe, expect, test } from "vitest";
import { addSlow, go } from "./timings-support.js";

test("a handler's hazard is listed once, whichever line it interrupts", () => {
  const { hazards } = sweep(function* (k) {
    const dev = addSlow(k);
    k.request_irq(dev.irq, () => 77, 0, "d", null);
    k.writel(1, dev.mmio);
    k.readl(dev.mmio);
    yield* k.msleep(1);
    k.free_irq(dev.irq, null);
  });
  expect(hazards).toHaveLength(1);
});

test("a sweep whose runs all hang stops early, and says so", () => {
  const { runs, summary, coverage } = sweep(
    function* (k) {
      for (let turn = 0; turn < 20; turn++) k.kfree(k.kmalloc(8, GFP_KERNEL));
      for (;;) yield* k.msleep(1);
    },
    { tickLimit: 20_000 },
  );
  expect([runs, coverage.complete]).toEqual([3, false]);
  expect(summary).toContain("run after run hangs");
});

test("turning stalls off leaves the other sweeps on", () => {
  expect(sweep((k) => k.kfree(k.kmalloc(8, GFP_KERNEL)), { stalls: false }).runs).toBe(2);
});

describe("a sweep's summary", () => {
  const body = (k) => k.kfree(k.kmalloc(8, GFP_KERNEL));

  test("says what was tried, and why the rest was not", () => {
    expect(sweep(body).summary.split("\n")).toEqual([
      "0 findings in all 2 runs",
      "  Tried: the plain run, 1 failed call.",
      "  Not tried:",
      "  - interrupt timings, as no interrupt was raised",
      expect.stringMatching(/^ {2}- stalls, as /),
      expect.stringMatching(/^ {2}- preemptions, as /),
      expect.stringContaining("a second CPU"),
    ]);
    expect(sweep(body, { stalls: true, debug: false }).summary).toMatch(
      /failed calls, which were not asked for.*as it was off/s,
    );
  });

  test("names the calls that were made and that no sweep fails", () => {
    const { summary } = sweep((k) => {
      const { irq } = k.addDevice({ name: "d" });
      k.request_irq(irq, () => {}, "d");
      k.free_irq(irq);
      k.copy_to_user(0, k.etext, 0);
    });
    expect(summary).toContain("  - failures of request_irq, copy_to_user\n");
  });

  test.each([
    ["copy_to_user", (k) => k.copy_to_user(0, 0, 4)],
    ["copy_from_user", (k) => k.copy_from_user(0, 0, 4)],
    ["request_irq", (k) => k.request_irq(5, null, "d")],
  ])("names %s even if the call ends the run", (call, body) => {
    const { ok, summary } = sweep(body);
    expect([ok, summary]).toEqual([false, expect.stringContaining(`  - failures of ${call}\n`)]);
  });

  test("counts a takeover by a task that a stall woke as a preemption", () => {
    const { summary } = sweep(
      function* (k) {
        const sleeper = go(k, () => k.sleepms(5));
        yield* k.schedule();
        k.udelay(1);
        k.udelay(1);
        yield* k.join(sleeper);
      },
      { stalls: true },
    );
    expect(summary).toMatch(/Tried: .* preemption/);
  });
});
