import { boot } from "kmemu";
import { sweep } from "kmemu/harness";
import { expect, test } from "vitest";
import { compileText, loading, moduleSource, runModule } from "./support.js";

const HEADERS = `#include <kmemu/device.h>
#include <linux/iopoll.h>
#include <linux/jiffies.h>
#include <linux/sched.h>
#include <linux/slab.h>
static int loop; module_param(loop, int, 0);
static int calls;
static u32 busy(void __iomem *regs) { calls++; return readl(regs) & 1; }`;

/** Each waits for the card. A turn that calls `SPOIL` takes the same time, but cannot be foreseen. */
const LOOPS = [
  "while (ioread32(regs) & 1) SPOIL;",
  "while (*(volatile u8 *)regs & 1) { tries++; SPOIL; }",
  "while (busy(regs)) { cpu_relax(); SPOIL; }",
  "while (busy(regs) && ++tries < 1000000) { udelay(1); SPOIL; }",
  "for (tries = 700; tries && busy(regs); tries--) { udelay(10); SPOIL; }",
  "while (busy(regs) && tries++ != 333) SPOIL;",
  "while (busy(regs)) { msleep(1); wide++; SPOIL; }",
  "for (wide = 0xffffff00; busy(regs); wide++) { usleep_range(20, 40); SPOIL; }",
  "while (busy(regs) && time_before(seen = jiffies, end)) { tries++; SPOIL; }",
  "while (busy(regs) && time_before(seen = jiffies, end + 99)) { cond_resched(); SPOIL; }",
  "while (time_before(jiffies, end)) { tries++; cpu_relax(); SPOIL; }",
  "tries = readl_poll_timeout(regs, seen, (SPOIL, !(seen & 1)), 10, 1000000);",
  "tries = readl_poll_timeout_atomic(regs, seen, (SPOIL, !(seen & 1)), 3, 7000);",
  "tries = readl_poll_timeout(regs, seen, (SPOIL, !(seen & 1)), 0, 9000);",
  "while (busy(regs)) { if (++tries % 500 == 0) wide += tries; udelay(5); SPOIL; }",
];

function poller(spoil) {
  const body = `
    void __iomem *regs = (void __iomem *)kmemu_device_mmio(kmemu_find_device("card"));
    int tries = 0, noise = 0, junk; u64 wide = 0; unsigned long seen = 0, end = jiffies + 12;
    writel(1, regs);
    switch (loop) { ${LOOPS.map((text, index) => `case ${index}: ${text} break;`).join("\n")} }
    pr_info("%d %d %llx %lu at %lld\\n", tries, calls, wide, seen, ktime_get());`;
  return compileText(moduleSource(body, `${HEADERS}\n#define SPOIL (junk = ++noise ${spoil} 5)`));
}
const [plain, spoilt] = ["+", "^"].map(poller);

/** A card that is busy for `ticks` after a write, or for `reads` reads. */
function addCard(k, { ticks = 15_000, reads = Number.POSITIVE_INFINITY }) {
  const card = { isBusy: false, reads: 0 };
  function write(_offset, _value, dev) {
    card.isBusy = true;
    dev.after(ticks, () => {
      card.isBusy = false;
    });
  }
  k.addDevice({ name: "card", registers: { read: () => Number(++card.reads < reads && card.isBusy), write } });
  return card;
}

function observe(module, loop, timing) {
  const k = boot();
  const card = addCard(k, timing);
  k.run(loading(module, { params: { loop } })(k));
  return [/\S+ \S+ \S+ \S+ at \d+/.exec(k.dmesg())[0], card.reads];
}

test.each([...LOOPS.entries()])("loop %i sees the same whether or not its turns are skipped: %s", (loop) => {
  for (const timing of [{}, { reads: 77 }]) expect(observe(plain, loop, timing)).toEqual(observe(spoilt, loop, timing));
});

test.each([...LOOPS.entries()])("loop %i gives a sweep only a few runs: %s", (loop) => {
  const { findings, runs, summary } = sweep((k) => {
    addCard(k, { ticks: loop === LOOPS.length - 1 ? 2000 : 100_000 });
    return loading(plain, { params: { loop } })(k);
  });
  expect(findings).toEqual([]);
  expect(runs).toBeLessThan(40);
  expect(summary).toContain("the later turns of loops that poll");
});

test("a poll that never ends meets the tick limit at its line", () => {
  const module = compileText(moduleSource("while (!calls) cpu_relax();", HEADERS));
  const [{ kind, sites }] = runModule(module).reports;
  expect([kind, sites.at[0]]).toEqual(["deadlock", expect.stringContaining("m.c:11:")]);
});
