// Small drivers whose devices work on their own time, each with one mistake that it makes only when `bug` is true.
// A line that a finding must name ends in the name of its site.
import { addDisk, boards, DISK, DMA_BIT_MASK, DMA_FROM_DEVICE as FROM, GFP_DMA, GFP_KERNEL, KiB } from "kmemu";
import { runScenario, sweep } from "kmemu/harness";
import { expect, test } from "vitest";
import { map, sourceAt } from "../kernel/debug/cases.js";
import { findings, startProcess } from "../kernel/locks/support.js";

const EVERY_TIMING = { interrupts: true, stalls: true, preemption: true };

function expectSite(report, site) {
  expect(sourceAt(report.sites[site]?.[0]), report.message).toMatch(new RegExp(`// ${site}$`));
}

/** As `findings`, for a sweep of every timing. Its first finding must name the marked line. */
function sweptFindings(kind, site, cases) {
  for (const [title, body] of Object.entries(cases)) {
    test(`a sweep finds ${title}, at its line`, () => {
      const found = sweep((k) => body(k, true), EVERY_TIMING).findings;
      expect(new Set(found.map((finding) => finding.kind))).toEqual(new Set([kind]));
      expectSite(found[0].report, site);
    });
    test(`${title} has a corrected twin that is clean at every timing`, () => {
      const result = sweep((k) => body(k, false), EVERY_TIMING);
      expect([result.findings, result.hazards, result.coverage.complete]).toEqual([[], [], true]);
    });
  }
}

/** A device that writes 256 bytes a little while after it is given an address. */
function addReceiver(k, spec = {}) {
  const write = (_offset, dma, dev) => dev.after(50, () => dev.dmaWrite(dma, new Uint8Array(256).fill(0x5a)));
  return k.addDevice({ name: "receiver", ...spec, registers: { write } });
}

function* clearThenReceive(k, bug) {
  const [dev, buffer] = [addReceiver(k), k.kzalloc(256, GFP_KERNEL)];
  const dma = map(k, dev, buffer, 256, FROM);
  k.dma_sync_single_for_cpu(dev, dma, 256, FROM);
  k.memset(buffer, 0, 256); // other
  if (!bug) k.dma_sync_single_for_device(dev, dma, 256, FROM);
  k.writel(dma, dev.mmio); // started
  yield* k.msleep(1);
  k.dma_unmap_single(dev, dma, 256, FROM);
  expect(k.read8(buffer)).toBe(0x5a);
  k.kfree(buffer);
}

test("receiving into a buffer that was cleared and not handed back names the clearing and the start", () => {
  const [report] = runScenario((k) => clearThenReceive(k, true)).reports;
  expect(report?.kind).toBe("dma-ownership");
  for (const site of ["other", "started"]) expectSite(report, site);
});

test("once a cleared receive buffer is handed back, the clearing is only a hazard", () => {
  const { reports, hazards } = runScenario((k) => clearThenReceive(k, false));
  expect([reports, hazards.map(({ kind }) => kind)]).toEqual([[], ["dma-direction"]]);
});

findings(
  "dma-unreachable",
  ["at"],
  {
    *"a mask of 24 bits for a device with 20, though its buffer happens to be in reach,"(k, bug) {
      const dev = addReceiver(k, { dmaMask: DMA_BIT_MASK(20) });
      k.dma_set_mask_and_coherent(dev, DMA_BIT_MASK(bug ? 24 : 20)); // at
      const { cpu, dma } = k.dma_alloc_coherent(dev, 256, GFP_KERNEL);
      k.writel(dma, dev.mmio);
      yield* k.msleep(1);
      expect(k.read8(cpu)).toBe(0x5a);
      k.dma_free_coherent(dev, 256, cpu, dma);
    },
  },
  { list: "hazards", board: boards.pc32 },
);

findings("dma-unreachable", ["mapped", "started"], {
  *"a disk read into a mapping that straddles 64 KiB"(k, bug) {
    const { dev } = addDisk(k);
    const area = k.__get_free_pages(GFP_KERNEL | GFP_DMA, 5);
    const dma = k.dma_map_single(dev, area + 64 * KiB - (bug ? 512 : 1024), 1024, FROM); // mapped
    expect(k.dma_mapping_error(dev, dma)).toBe(0);
    k.writel(0, dev.mmio + DISK.SECTOR);
    k.writel(2, dev.mmio + DISK.COUNT);
    k.writel(dma, dev.mmio + DISK.ADDRESS);
    k.writel(DISK.COMMAND_READ, dev.mmio + DISK.COMMAND); // started
    yield* k.msleep(1);
    k.dma_unmap_single(dev, dma, 1024, FROM);
    k.free_pages(area, 5);
  },
});

sweptFindings("deadlock", "at", {
  *"two semaphores that two processes take in opposite orders"(k, bug) {
    const [a, b] = [k.semcreate(1), k.semcreate(1)];
    function* takeBoth(outer, inner) {
      yield* k.wait(outer);
      yield* k.wait(inner); // at
      for (const semaphore of [inner, outer]) k.signal(semaphore);
    }
    const pids = [
      startProcess(k, () => takeBoth(a, b)),
      startProcess(k, () => (bug ? takeBoth(b, a) : takeBoth(a, b))),
    ];
    for (const pid of pids) yield* k.join(pid);
  },
  *"a periodic timer's lock that a task takes with interrupts on"(k, bug) {
    const lock = k.spin_lock_init();
    const timer = k.timer_setup(() => {
      k.spin_lock(lock);
      k.spin_unlock(lock);
      k.mod_timer(timer, k.jiffies() + 300);
    });
    k.mod_timer(timer, k.jiffies() + 300);
    for (let round = 0; round < 2; round++) {
      const flags = (bug ? k.spin_lock : k.spin_lock_irqsave)(lock); // at
      k.write32(k.etext, round);
      (bug ? k.spin_unlock : k.spin_unlock_irqrestore)(lock, flags);
      yield* k.msleep(1);
    }
    k.del_timer_sync(timer);
  },
});

findings(
  "deadlock",
  ["at", "other"],
  {
    "a timer that holds a handler's lock, unmasked, as the interrupt comes"(k, bug) {
      const [dev, lock] = [k.addDevice({ name: "card" }), k.spin_lock_init()];
      const handler = () => k.spin_unlock_irqrestore(lock, k.spin_lock_irqsave(lock)); // other
      const timer = k.timer_setup(() => {
        (bug ? k.spin_lock : k.spin_lock_irq)(lock); // at
        dev.raiseIrq();
        k.udelay(5);
        (bug ? k.spin_unlock : k.spin_unlock_irq)(lock);
      });
      k.request_irq(dev.irq, handler, "card");
      k.mod_timer(timer, k.jiffies() + 1);
      k.udelay(20);
      k.free_irq(dev.irq);
    },
  },
  { list: "hazards" },
);

const RING_SLOTS = 4;
const RING_BYTES = 4 * RING_SLOTS;
const STOP = 0;

/** A device that fills the next slot of a ring, and interrupts, every 100 ticks. Its register takes the ring, or STOP. */
function addSampler(k) {
  let ringAddress = STOP;
  function sample(dev, slot) {
    if (ringAddress === STOP) return;
    dev.dmaWrite(ringAddress + 4 * slot, [1, 0, 0, 0]);
    dev.raiseIrq();
    dev.after(100, () => sample(dev, (slot + 1) % RING_SLOTS));
  }
  function write(_offset, value, dev) {
    ringAddress = value;
    dev.after(100, () => sample(dev, 0));
  }
  return k.addDevice({ name: "sampler", registers: { write } });
}

/** Lets a sampler run for a while, with a handler that empties its ring. Returns the steps that take it down. */
function* runSampler(k) {
  const dev = addSampler(k);
  const ring = k.dma_alloc_coherent(dev, RING_BYTES, GFP_KERNEL);
  k.request_irq(dev.irq, () => void k.memset(ring.cpu, 0, RING_BYTES), "sampler");
  k.writel(ring.dma, dev.mmio);
  yield* k.usleep_range(450, 450);
  return {
    stop: () => k.writel(STOP, dev.mmio),
    freeIrq: () => k.free_irq(dev.irq),
    freeRing: () => k.dma_free_coherent(dev, RING_BYTES, ring.cpu, ring.dma), // freed
  };
}

sweptFindings("use-after-free", "freed", {
  *"a ring that is freed before its handler"(k, bug) {
    const { stop, freeIrq, freeRing } = yield* runSampler(k);
    for (const step of bug ? [stop, freeRing, freeIrq] : [stop, freeIrq, freeRing]) step();
  },
});

findings("dma-unmapped", ["freed"], {
  *"a ring that is freed while its device still runs"(k, bug) {
    const { stop, freeIrq, freeRing } = yield* runSampler(k);
    if (!bug) stop();
    freeIrq();
    freeRing();
  },
});
