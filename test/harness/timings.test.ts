import { GFP_KERNEL, NULL } from "kmemu";
import { runScenario, sweep } from "kmemu/harness";
import { describe, expect, test } from "vitest";
import { addSlow, go, onlyFinding } from "./timings-support.js";

describe("stalls", () => {
  const startsThenResets = (isBuggy) =>
    function* (k) {
      const [dev, done] = [addSlow(k), k.init_completion()];
      k.request_irq(dev.irq, () => k.complete(done), "slow");
      if (!isBuggy) k.reinit_completion(done);
      k.writel(1, dev.mmio);
      if (isBuggy) k.reinit_completion(done);
      yield* k.wait_for_completion(done);
      k.free_irq(dev.irq);
    };

  test("let a device finish before the driver is ready for it, which no late interrupt can", () => {
    expect(sweep(startsThenResets(true), { failures: true, interrupts: true }).ok).toBe(true);
    expect(onlyFinding(startsThenResets(true), { stalls: true })).toMatchObject({
      kind: "deadlock",
      token: expect.stringMatching(/^t\d+$/),
      when: expect.stringMatching(/^the CPU stalls until the next event before .*timings.test.ts/),
    });
    expect(sweep(startsThenResets(false)).ok).toBe(true);
  });

  test("bring on an interrupt that is then held back into the middle of an update", () => {
    const body = function* (k) {
      const dev = addSlow(k);
      const increment = () => k.write32(k.etext, k.read32(k.etext) + 1);
      k.request_irq(dev.irq, increment, "slow");
      k.writel(1, dev.mmio);
      increment();
      yield* k.msleep(1);
      expect(k.read32(k.etext)).toBe(2);
      k.free_irq(dev.irq);
    };
    expect(onlyFinding(body, { stalls: true }).token).toMatch(/^t\d+-i1h1$/);
  });

  test("fire a timer between a free and del_timer_sync, however far off it is", () => {
    const body = (k) => {
      const state = k.kzalloc(8, GFP_KERNEL);
      const timer = k.timer_setup(() => k.write32(state, 1));
      k.mod_timer(timer, k.jiffies() + 5_000_000);
      k.kfree(state);
      k.del_timer_sync(timer);
    };
    expect(onlyFinding(body, { stalls: true, tickLimit: 1000 }).kind).toBe("use-after-free");
  });

  test("wake a sleeper, which may then take over at each later point", () => {
    const body = function* (k) {
      const increment = () => k.write32(k.etext, k.read32(k.etext) + 1);
      const sleeper = go(k, function* () {
        yield* k.msleep(5);
        increment();
      });
      yield* k.msleep(1);
      increment();
      yield* k.join(sleeper);
      expect(k.read32(k.etext)).toBe(2);
    };
    expect(onlyFinding(body, { stalls: true }).token).toMatch(/^t\d+-p\d+$/);
  });

  test("are tried on an error path", () => {
    const body = (k) => {
      const state = k.kzalloc(8, GFP_KERNEL);
      if (state === NULL) return;
      const timer = k.timer_setup(() => k.write32(state, 1));
      k.mod_timer(timer, k.jiffies() + 100);
      const more = k.kmalloc(8, GFP_KERNEL);
      if (more === NULL) return [k.kfree(state), k.del_timer_sync(timer)];
      k.del_timer_sync(timer);
      [more, state].forEach(k.kfree);
    };
    expect(onlyFinding(body, { failures: true, stalls: true }).token).toMatch(/^f2-t/);
  });

  test("see a store to coherent memory that comes after the doorbell", () => {
    const body = function* (k) {
      let fetched = 0;
      const dev = addSlow(k, (device, dma) => {
        [fetched] = device.dmaRead(dma, 1);
      });
      const ring = k.dma_alloc_coherent(dev, 8, GFP_KERNEL);
      k.write8(ring.cpu, 1);
      k.writel(ring.dma, dev.mmio);
      k.write8(ring.cpu, 0);
      k.write8(ring.cpu, 1);
      yield* k.msleep(1);
      k.dma_free_coherent(dev, 8, ring.cpu, ring.dma);
      expect(fetched).toBe(1);
    };
    expect(onlyFinding(body, { stalls: true })).toMatchObject({ kind: "assertion", runs: 2 });
  });

  test("take no more runs for a long stretch that no device can notice, or for a long poll", () => {
    const runsWith = (length, turn) =>
      sweep(
        (k) => {
          const dev = k.addDevice({
            name: "quiet",
            registers: { write: (_, __, device) => device.after(5000, () => {}) },
          });
          k.writel(1, dev.mmio);
          for (let index = 0; index < length; index++) turn(k, dev, index);
        },
        { stalls: true },
      );
    const store = (k, _, index) => k.write32(k.etext, index);
    const poll = (k, dev) => [k.readl(dev.mmio), k.udelay(1)];
    expect(runsWith(200, store).runs).toBe(runsWith(5, store).runs);
    expect(runsWith(200, poll).runs).toBe(runsWith(5, poll).runs);
    const narrowPoll = (k, dev) => [k.readb(dev.mmio), k.ioread16(dev.mmio), k.rmb(), k.ndelay(1)];
    expect(runsWith(200, narrowPoll).runs).toBe(runsWith(5, narrowPoll).runs);
    const fencedPoll = (k, dev) => [k.readl(dev.mmio), k.mb(), k.smp_mb(), k.smp_rmb(), k.udelay(1)];
    expect(runsWith(200, fencedPoll).runs).toBe(runsWith(5, fencedPoll).runs);
    expect(runsWith(200, poll).summary).toContain("the later turns of loops that poll");
  });
});

describe("a longer stall", () => {
  /** A device that takes `steps` events over each command, and interrupts at the last `interrupts` of them. */
  function addStepper(k, steps, interrupts) {
    const step = (dev, left) =>
      dev.after(10, () => {
        if (left <= interrupts) dev.raiseIrq();
        if (left > 1) step(dev, left - 1);
      });
    return k.addDevice({ name: "stepper", registers: { write: (_, __, dev) => step(dev, steps) } });
  }
  const resetsLate = (steps, interrupts) =>
    function* (k) {
      const [dev, done] = [addStepper(k, steps, interrupts), k.init_completion()];
      let left = interrupts;
      k.request_irq(dev.irq, () => --left === 0 && k.complete(done), "stepper");
      k.writel(1, dev.mmio);
      k.reinit_completion(done);
      yield* k.wait_for_completion(done);
      k.free_irq(dev.irq);
    };

  test.each([
    [2, 1],
    [9, 1],
    [2, 2],
    [7, 3],
  ])("gets through %i events and %i interrupts, and replays", (steps, interrupts) => {
    const body = resetsLate(steps, interrupts);
    const { findings } = sweep(body, { stalls: true });
    expect(findings).toMatchObject([{ kind: "deadlock", token: expect.stringMatching(`^t\\d+e${interrupts}$`) }]);
    expect(runScenario(body, { replay: findings[0].token }).reports).toMatchObject([{ kind: "deadlock" }]);
  });

  test("has a limit, which the summary names", () => {
    expect(sweep(resetsLate(5, 5), { stalls: true }).summary).toContain("stalls through more than 3 interrupts");
  });
});

test("work that an interrupt queues can take over between a test and a use that no device notices", () => {
  const { findings } = sweep(
    function* (k) {
      const dev = addSlow(k);
      const buffer = k.kzalloc(8, GFP_KERNEL);
      const work = k.INIT_WORK(() => k.kfree(buffer));
      k.request_irq(dev.irq, () => [k.write32(k.etext, 1), k.schedule_work(work)], "d");
      k.writel(1, dev.mmio);
      if (k.read32(k.etext) === 0) k.write32(buffer, 7);
      yield* k.msleep(1);
      k.free_irq(dev.irq);
    },
    { stalls: true },
  );
  expect(findings).toMatchObject([{ kind: "use-after-free" }]);
});

test.each([
  ["after", ["use-after-free"]],
  ["before", []],
])("a handler whose managed state is taken %s its line is swept between the two releases", (order, kinds) => {
  const { findings } = sweep(
    function* (k) {
      const dev = addSlow(k);
      let state = order === "before" ? k.devm_kzalloc(dev, 8, GFP_KERNEL) : null;
      k.devm_request_irq(dev, dev.irq, () => k.write32(state, 1), 0, "d", null);
      state ??= k.devm_kzalloc(dev, 8, GFP_KERNEL);
      k.writel(1, dev.mmio);
      yield* k.device_release_driver(dev);
    },
    { stalls: true },
  );
  expect(findings.map(({ kind }) => kind)).toEqual(kinds);
});
