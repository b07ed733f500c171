import { addEdu, boot } from "kmemu";
import { compileProgram, runProgram } from "kmemu/c";
import { sweep } from "kmemu/harness";
import { expect, test } from "vitest";
import { compileText, filesWith, loading, moduleSource, runModule } from "./support.js";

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

/** A card that is busy for `ticks` after a write, or for `reads` reads, or for `jiffies` by its own look at the time. */
function addCard(k, { ticks = 15_000, reads = Number.POSITIVE_INFINITY, jiffies }) {
  const card = { isBusy: false, reads: 0 };
  function write(_offset, _value, dev) {
    card.isBusy = true;
    dev.after(ticks, () => {
      card.isBusy = false;
    });
  }
  const isInTime = () => jiffies === undefined || k.jiffies() < jiffies;
  const read = () => Number(++card.reads < reads && isInTime() && card.isBusy);
  k.addDevice({ name: "card", registers: { read, write } });
  return card;
}

function observe(module, loop, timing) {
  const k = boot();
  const card = addCard(k, timing);
  k.run(loading(module, { params: { loop } })(k));
  return [/\S+ \S+ \S+ \S+ at \d+/.exec(k.dmesg())[0], card.reads];
}

test.each([...LOOPS.entries()])("loop %i sees the same whether or not its turns are skipped: %s", (loop) => {
  for (const timing of [{}, { reads: 77 }, { jiffies: 11 }])
    expect(observe(plain, loop, timing)).toEqual(observe(spoilt, loop, timing));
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

test("a 64-bit poll of edu ends in the turn in which its transfer does, and gives a sweep only a few runs", () => {
  const body = `
    struct device *dev = kmemu_find_device("edu");
    void __iomem *regs = (void __iomem *)kmemu_device_mmio(dev);
    dma_addr_t bus; int tries = 0;
    void *page = dma_set_mask_and_coherent(dev, DMA_BIT_MASK(28)) ? NULL : dma_alloc_coherent(dev, 8, &bus, GFP_KERNEL);
    if (!page) return -ENOMEM;
    writeq(bus, regs + 0x80); writeq(0x40000, regs + 0x88); writeq(8, regs + 0x90); writeq(1, regs + 0x98);
    while (readq(regs + 0x98) & 1) { udelay(50); tries++; }
    pr_info("%d tries\\n", tries);
    dma_free_coherent(dev, 8, page, bus);`;
  const module = compileText(moduleSource(body, `${HEADERS}\n#include <linux/dma-mapping.h>`));
  const scenario = (k) => {
    addEdu(k);
    return loading(module)(k);
  };
  const k = boot();
  k.run(scenario(k));
  expect(k.dmesg()).toContain("2000 tries");
  const { findings, runs, summary } = sweep(scenario);
  expect([findings, runs < 40]).toEqual([[], true]);
  expect(summary).toContain("the later turns of loops that poll");
});

test("a poll that never ends meets the tick limit at its line", () => {
  const module = compileText(moduleSource("while (!calls) cpu_relax();", HEADERS));
  const [{ kind, sites }] = runModule(module).reports;
  expect([kind, sites.at[0]]).toEqual(["deadlock", expect.stringContaining("m.c:11:")]);
});

test("a process that polls a mapped register gives a sweep only a few runs, and its own memory gives none", () => {
  const before = `#include <kmemu/device.h>
    #include <linux/fs.h>
    #include <linux/miscdevice.h>
    #include <linux/mm.h>
    static int map(struct file *file, struct vm_area_struct *vma) {
      unsigned long pfn = kmemu_device_mmio(kmemu_find_device("card")) >> PAGE_SHIFT;
      return io_remap_pfn_range(vma, vma->vm_start, pfn, PAGE_SIZE, pgprot_noncached(vma->vm_page_prot));
    }
    static const struct file_operations fops = { .owner = THIS_MODULE, .mmap = map };
    static struct miscdevice misc = { .minor = MISC_DYNAMIC_MINOR, .name = "card", .fops = &fops };
    module_misc_device(misc);`;
  const driver = compileText(`#include <linux/module.h>\n${before}`);
  const source = `#include <fcntl.h>
    #include <sys/mman.h>
    int table[500], tries;
    int main(void) {
      volatile unsigned *regs = mmap(0, 4096, PROT_READ | PROT_WRITE, MAP_SHARED, open("/dev/card", O_RDWR), 0);
      if (regs == MAP_FAILED) return 1;
      *regs = 1;
      for (int i = 0; i < 500; i++) table[i] = i;
      while (*regs & 1) tries++;
      return tries < 1000;
    }`;
  const program = compileProgram(filesWith({ "p.c": source }));
  const statuses = [];
  const { findings, runs, summary } = sweep((k) => {
    addCard(k, { ticks: 100_000 });
    return loading(driver, {
      *use() {
        statuses.push(yield* runProgram(k, program));
      },
    })(k);
  });
  expect([findings, statuses[0]]).toEqual([[], 0]);
  expect(runs).toBeLessThan(40);
  expect(summary).toContain("the later turns of loops that poll");
});

test("an interrupt that is held back through a poll is tried in its first turns, and after it", () => {
  const before = `${HEADERS}
    #include <linux/interrupt.h>
    static int *data;
    static irqreturn_t handle(int irq, void *id) { calls += *data; return IRQ_HANDLED; }`;
  const body = `
    struct device *dev = kmemu_find_device("bell");
    void __iomem *regs = (void __iomem *)kmemu_device_mmio(dev);
    data = kzalloc(4, GFP_KERNEL);
    if (request_irq(kmemu_device_irq(dev), handle, 0, "bell", NULL)) return -EBUSY;
    writel(1, regs);
    while (readl(regs) & 1) cpu_relax();
    kfree(data);
    free_irq(kmemu_device_irq(dev), NULL);`;
  const module = compileText(moduleSource(body, before));
  function scenario(k) {
    let reads = 0;
    const registers = { read: () => Number(++reads < 500), write: (_offset, _value, dev) => dev.raiseIrq() };
    k.addDevice({ name: "bell", registers });
    return loading(module)(k);
  }
  const { findings, runs } = sweep(scenario, { interrupts: true });
  expect(findings.map(({ report }) => report.kind)).toEqual(["use-after-free"]);
  expect(runs).toBeLessThan(40);
});

/** Sweeps `code`, which has edu's registers, while a timer is pending. That fails if `watched` is 1. */
function sweepArmed(code, watched = "armed") {
  const before = `${HEADERS}
    #include <linux/dma-mapping.h>
    #include <linux/timer.h>
    static volatile int armed;
    static void __iomem *regs;
    static struct timer_list timer;
    static void fire(struct timer_list *unused) { BUG_ON(${watched} == 1); }`;
  const body = `
    regs = (void __iomem *)kmemu_device_mmio(kmemu_find_device("edu"));
    timer_setup(&timer, fire, 0);
    mod_timer(&timer, jiffies + 100);
    ${code}
    del_timer_sync(&timer);`;
  const module = compileText(moduleSource(body, before));
  function scenario(k) {
    addEdu(k);
    return loading(module)(k);
  }
  return sweep(scenario, { stalls: true }).findings;
}

test.each([
  ["only follows a poll", "for (int i = 0; i < 3; i++) readl(regs); for (int i = LAST + 6; i >= LAST; i--) armed = i;"],
  [
    "writes 64 bits each time",
    "for (int i = LAST + 6; i >= LAST; i--) { readl(regs); writeq(i, regs + 0x88); armed = i; }",
  ],
])("a sweep tries every turn of a loop that %s", (_, loop) => {
  const endingAt = (last) => sweepArmed(`${loop.replaceAll("LAST", last)} armed = 0;`);
  expect(endingAt(0)).toHaveLength(1);
  expect(endingAt(2)).toEqual([]);
});

test("a sweep has a point just before a writeq", () => {
  const holding = (value) => sweepArmed(`writeq(${value}, regs + 0x88); writeq(0, regs + 0x88);`, "readq(regs + 0x88)");
  expect([holding(1).length, holding(2).length]).toEqual([1, 0]);
});

test("a sweep tries the turn of a poll in which readq's answer changes", () => {
  const endingWith = (value) =>
    sweepArmed(`
      u64 command;
      dma_addr_t bus;
      dma_set_mask_and_coherent(kmemu_find_device("edu"), DMA_BIT_MASK(28));
      dmam_alloc_coherent(kmemu_find_device("edu"), 8, &bus, GFP_KERNEL);
      mod_timer(&timer, jiffies + 1000);
      writeq(bus, regs + 0x80); writeq(0x40000, regs + 0x88); writeq(8, regs + 0x90); writeq(1, regs + 0x98);
      do { command = readq(regs + 0x98); armed = command & 1 ? 0 : ${value}; armed = 0; mdelay(10); } while (command & 1);`);
  expect([endingWith(1).length, endingWith(2).length]).toEqual([1, 0]);
});
