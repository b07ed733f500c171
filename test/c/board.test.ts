import { addDisk, boot, DMA_FROM_DEVICE, GFP_KERNEL } from "kmemu";
import { runScenario } from "kmemu/harness";
import { describe, expect, test } from "vitest";
import * as words from "../../c/check/values/word-states.js";
import { DEVICE, EVERY_BYTE, FRAME, LIVE, NOTED, START, WATCHED, WRITTEN } from "../../kernel/debug/shadow.js";
import { compileText, moduleSource, runModule } from "./support.js";

const JOBS = ["read", "write", "write unwritten", "wait", "count", "publish", "call", "follow"];
const SOURCE = moduleSource(
  `volatile unsigned *word = (unsigned *)at;
  unsigned unset, sum = 0;
  switch (job) {
  case 0: for (int i = 0; i < 3; i++) sum = word[i * step]; printk("read %u\\n", sum); break;
  case 1: for (int i = 0; i < 3; i++) word[i * step] = 7; break;
  case 2: *word = unset; break;
  case 3: while (!*word) {} break;
  case 4: for (int i = 0; i < step; i++) sum += i; break;
  case 5: word[0] = (unsigned)&published; word[1] = (unsigned)&variable; break;
  case 6: ((void (*)(void))word[0])(); break;
  case 7: sum = *(int *)word[1]; break;
  }`,
  `static unsigned job, at, step, variable;
module_param(job, uint, 0); module_param(at, uint, 0); module_param(step, uint, 0);
static void published(void) {}`,
);
const SECTOR_REGISTER = 8;
const module = compileText(SOURCE);

function* work(k, job, at, step = 0, which = module) {
  yield* k.loadModule(which, { params: { job: JOBS.indexOf(job), at, step } });
  yield* k.unloadModule(which.name);
}

function firstReport(scenario) {
  return runScenario(scenario).reports[0];
}

describe("machine code on the board", () => {
  test.each([true, false])("a pointer into an ioremap window reaches the registers, with debug %s", (debug) => {
    const k = boot({ debug });
    const window = k.ioremap(addDisk(k).dev.mmio, 64) + SECTOR_REGISTER;
    k.run(work(k, "write", window));
    expect(k.readl(window)).toBe(7);
    k.run(work(k, "read", window));
    expect(k.dmesg()).toContain("read 7");
  });

  test("an access past an ioremap window is reported", () => {
    const report = firstReport((k) => work(k, "read", k.ioremap(addDisk(k).dev.mmio, 8), 1));
    expect(report.kind).toBe("out-of-bounds");
    expect(report.summary).toContain("ioremap");
  });

  test("unwritten bits may go to RAM, but not to a device", () => {
    const k = boot();
    k.run(work(k, "write unwritten", k.kmalloc(4, GFP_KERNEL)));
    const report = firstReport((k) => work(k, "write unwritten", addDisk(k).dev.mmio));
    expect(report.summary).toMatch(/^a write to a device depends on bits that nobody wrote, .* unset/);
  });

  test.each(["read", "write"])("a loop that goes on to %s a device's buffer breaks the rules of DMA", (job) => {
    const report = firstReport(function* (k) {
      const { dev } = addDisk(k);
      const buffer = k.kzalloc(1024, GFP_KERNEL);
      k.dma_mapping_error(dev, k.dma_map_single(dev, buffer + 512, 512, DMA_FROM_DEVICE));
      yield* work(k, job, buffer, 64);
    });
    expect(report.kind).toBe("dma-ownership");
  });

  test.each(["read", "write"])("a pointer of no known origin is checked by address when it is used to %s", (job) => {
    const report = firstReport((k) => work(k, job, k.kzalloc(8, GFP_KERNEL), 1));
    expect(report.summary).toContain("just past the end of the 8-byte kmalloc block");
  });

  test("a timer fires while code spins on a word", () => {
    const k = boot({ tickLimit: 1_000_000 });
    const flag = k.kzalloc(4, GFP_KERNEL);
    const timer = k.timer_setup(() => k.write32(flag, 1));
    k.mod_timer(timer, k.jiffies() + 20_000);
    k.run(work(k, "wait", flag));
    expect(k.read32(flag)).toBe(1);
  });

  test.each([true, false])("time is in proportion to the instructions, with debug %s", (debug) => {
    const ticksFor = (turns) => {
      const k = boot({ debug });
      k.run(work(k, "count", 0, turns));
      return k.jiffies();
    };
    const perTurn = (ticksFor(30_000) - ticksFor(10_000)) / 20_000;
    expect(perTurn).toBeGreaterThan(8);
    expect(perTurn).toBeLessThan(24);
    expect(perTurn).toBeCloseTo(Math.round(perTurn), 0.7);
  });

  test.each([
    ["call", /which was published of module m until that was unloaded/],
    ["follow", /variable variable of module m, which has been unloaded/],
  ])("to %s a pointer into an unloaded module is reported", (job, summary) => {
    const other = compileText(SOURCE, {}, "other.c");
    const report = firstReport(function* (k) {
      const slots = k.kzalloc(8, GFP_KERNEL);
      yield* work(k, "publish", slots);
      yield* work(k, job, slots, 0, other);
    });
    expect(report.kind).toBe("use-after-free");
    expect(report.summary).toMatch(summary);
    expect(report.sites.at[0]).toContain("other.c:");
  });

  test("a pointer that TypeScript writes has no origin, though an older one had the same value", () => {
    const other = compileText(SOURCE, {}, "other.c");
    const report = firstReport(function* (k) {
      const slots = k.kzalloc(8, GFP_KERNEL);
      yield* work(k, "publish", slots);
      k.write32(slots + 4, k.read32(slots + 4));
      yield* work(k, "follow", slots, 0, other);
    });
    expect(report.kind).toBe("use-after-free");
    expect(report.summary).not.toContain("variable variable");
  });

  test("code runs on across the pages of a long function", () => {
    const { log } = runModule(
      compileText(moduleSource(`int n = 0; for (int i = 0; i < 3; i++) { ${"n++;".repeat(800)} } printk("%d\\n", n);`)),
    );
    expect(log).toContain("2400");
  });

  test("the words of states are made of the shadow's flags", () => {
    const flags = {
      ALL_LIVE: LIVE,
      ALL_WRITTEN: WRITTEN,
      ALL_START: START,
      ALL_DMA: DEVICE | WATCHED,
      ALL_FRAME: FRAME,
      ALL_NOTED: NOTED,
      WRITTEN_AND_NOTED: WRITTEN | NOTED,
    };
    expect({ ...words }).toEqual(
      Object.fromEntries(Object.entries(flags).map(([name, flag]) => [name, flag * EVERY_BYTE])),
    );
  });
});
