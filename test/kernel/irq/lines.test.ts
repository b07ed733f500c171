import {
  EBUSY,
  EINVAL,
  ENOMEM,
  GFP_KERNEL,
  IRQ_HANDLED,
  IRQ_NONE,
  IRQ_WAKE_THREAD,
  IRQF_NO_AUTOEN,
  IRQF_ONESHOT,
  IRQF_SHARED,
  IRQF_TRIGGER_HIGH,
  IRQF_TRIGGER_RISING,
  NULL,
} from "kmemu";
import { runScenario } from "kmemu/harness";
import { describe, expect, test } from "vitest";
import { bugOf, kindOf, start } from "../../support.js";
import {
  addLevelDevice,
  expectClean,
  expectCleanSweep,
  firstReport,
  inHandler,
  kindsOf,
  lineAt,
  sweptKindsOf,
} from "./support.js";

const handled = () => IRQ_HANDLED;

describe("requesting and freeing", () => {
  test("every handler of a shared line is called with its own dev_id, until that one is freed", () => {
    const k = start();
    const a = k.addDevice({ name: "a" });
    const b = k.addDevice({ name: "b", irq: a.irq });
    const seen = [];
    for (const dev of [a, b]) {
      k.request_irq(dev.irq, (irq, id) => void seen.push(`${id.name}${irq}`), IRQF_SHARED, dev.name, dev);
    }
    b.raiseIrq();
    k.free_irq(a.irq, a);
    a.raiseIrq();
    k.free_irq(b.irq, b);
    expect(seen).toEqual(["a1", "b1", "b1"]);
    expect(k.addDevice({ name: "c" }).irq).toBe(3);
    expect(kindOf(() => k.addDevice({ name: "d", irq: 20 }))).toBe("bad-argument");
  });

  test.each([
    [0, IRQF_SHARED, -EBUSY],
    [IRQF_SHARED, 0, -EBUSY],
    [IRQF_SHARED, IRQF_SHARED | IRQF_ONESHOT, -EBUSY],
    [IRQF_SHARED | IRQF_TRIGGER_HIGH, IRQF_SHARED | IRQF_TRIGGER_RISING, -EBUSY],
    [IRQF_SHARED | IRQF_TRIGGER_HIGH, IRQF_SHARED, 0],
    [IRQF_SHARED, IRQF_SHARED | IRQF_NO_AUTOEN, -EINVAL],
  ])("after flags %i, a request with flags %i gives %i", (first, second, result) => {
    const k = start();
    k.request_irq(1, handled, first, "first", "a");
    expect(k.request_irq(1, handled, second, "second", "b")).toBe(result);
  });

  test("a request that Linux refuses gives -EINVAL, and installs nothing", () => {
    expectClean((k) => {
      expect([
        k.request_irq(1, handled, IRQF_SHARED, "no id", NULL),
        k.request_irq(1, null, 0, "no handler", null),
        k.request_irq(99, handled, 0, "no line", null),
        k.request_threaded_irq(1, null, handled, 0, "not one-shot", null),
      ]).toEqual(Array(4).fill(-EINVAL));
    });
  });

  test("request_threaded_irq can fail on purpose, and then installs nothing; request_irq cannot", () => {
    const k = start({ faults: { probability: 1 } });
    expect(k.request_irq(1, handled, 0, "a", null)).toBe(0);
    expect(k.request_threaded_irq(2, null, handled, IRQF_ONESHOT, "b", null)).toBe(-ENOMEM);
    expect(k.request_irq(2, handled, "c")).toBe(0);
  });

  test("freeing with another dev_id names the request", () => {
    const k = start();
    k.request_irq(1, handled, 0, "mine", 0x1000);
    const { kind, sites } = bugOf(() => k.free_irq(1, 0x2000));
    expect([kind, lineAt(sites.other)]).toEqual(["invalid-free", expect.stringContaining('"mine"')]);
    expect(kindOf(() => k.free_irq(1))).toBe("invalid-free");
  });

  test.each([
    ["free_irq", (k) => k.free_irq(1)],
    ["request_irq", (k) => k.request_irq(2, handled, 0, "b", null)],
    ["disable_irq", (k) => k.disable_irq(1)],
    ["synchronize_irq", (k) => k.synchronize_irq(1)],
  ])("%s may sleep, so it is not for the holder of a spinlock", (_, call) => {
    const k = start();
    k.request_irq(1, handled, "a");
    k.spin_lock_irqsave(k.spin_lock_init());
    expect(kindOf(() => call(k))).toBe("sleep-in-atomic");
  });

  test.each([
    ["is ready before the request, and freed after free_irq", "none", []],
    ["is made after the request", "late", ["null-dereference"]],
    ["is freed before free_irq", "early", ["use-after-free"]],
  ])("a sweep calls a shared handler whose state %s", (_, flaw, kinds) => {
    const found = sweptKindsOf((k) => {
      const dev = k.addDevice({ name: "quiet" });
      const block = k.kzalloc(8, GFP_KERNEL);
      if (block === NULL) return;
      let state = flaw === "late" ? NULL : block;
      k.request_irq(dev.irq, () => k.read32(state), IRQF_SHARED, "quiet", dev);
      state = block;
      if (flaw === "early") k.kfree(block);
      k.free_irq(dev.irq, dev);
      if (flaw !== "early") k.kfree(block);
    });
    expect(found).toEqual(kinds);
  });

  test.each([IRQ_WAKE_THREAD, -EINVAL])("a result of %i is a hazard, except in the short form", (result) => {
    const hazardsWith = (...rest) =>
      runScenario((k) => {
        const dev = k.addDevice({ name: "d" });
        k.request_irq(dev.irq, () => result, ...rest);
        dev.raiseIrq();
        k.free_irq(dev.irq);
      }).hazards.map(({ sites }) => lineAt(sites.at));
    expect(hazardsWith(0, "d", null)).toEqual([expect.stringContaining("request_irq")]);
    expect(hazardsWith("d")).toEqual([]);
  });
});

describe("edges and levels", () => {
  test("a handler runs again for as long as its line is asserted", () => {
    const k = start();
    const { dev, signal } = addLevelDevice(k);
    const seen = [];
    function clearLowestBit() {
      const causes = k.readl(dev.mmio);
      seen.push(causes);
      k.writel(causes & -causes, dev.mmio);
    }
    signal(7);
    k.request_irq(dev.irq, clearLowestBit, "level");
    k.udelay(10);
    expect(seen).toEqual([7, 6, 4]);
  });

  test("a shared line stays asserted until the last device lets go", () => {
    const k = start();
    const a = k.addDevice({ name: "a" });
    const b = k.addDevice({ name: "b", irq: a.irq });
    const holders = [a, a, b];
    for (const dev of holders) dev.assertIrq();
    k.request_irq(a.irq, () => holders.shift().deassertIrq(), "both");
    expect(holders).toEqual([]);
  });

  test.each([
    ["edges come as one", (dev) => [dev.raiseIrq(), dev.raiseIrq()], 1],
    ["a level that stays comes", (dev) => dev.assertIrq(), 1],
    ["a level that has gone is lost", (dev) => [dev.assertIrq(), dev.deassertIrq()], 0],
  ])("at the last enable_irq, %s", (_, meanwhile, calls) => {
    const k = start();
    const dev = k.addDevice({ name: "d" });
    const seen = [];
    k.request_irq(dev.irq, () => void seen.push(dev.deassertIrq()), IRQF_NO_AUTOEN, "d", dev);
    k.disable_irq_nosync(dev.irq);
    k.run(k.disable_irq(dev.irq));
    meanwhile(dev);
    k.enable_irq(dev.irq);
    k.enable_irq(dev.irq);
    k.udelay(5);
    expect(seen).toHaveLength(0);
    k.enable_irq(dev.irq);
    expect(seen).toHaveLength(calls);
    expect(kindOf(() => k.enable_irq(dev.irq))).toBe("irq-imbalance");
  });

  test("a handler may disable its line only without waiting", () => {
    expectClean((k) => inHandler(k, (irq) => k.disable_irq_nosync(irq)));
    const { kind, message } = firstReport((k) => inHandler(k, (irq) => k.disable_irq(irq)));
    expect([kind, message]).toEqual(["sleep-in-atomic", expect.stringContaining("disable_irq_nosync")]);
  });
});

describe("threaded handlers", () => {
  test("a one-shot line stays masked while its thread sleeps, and free_irq waits for the thread", () => {
    expectCleanSweep(function* (k) {
      const { dev, signal } = addLevelDevice(k);
      const state = k.kzalloc(4, GFP_KERNEL);
      if (state === NULL) return;
      function* thread() {
        yield* k.usleep_range(50, 50);
        k.writel(1, dev.mmio);
        k.write32(state, k.read32(state) + 1);
        return IRQ_HANDLED;
      }
      if (k.request_threaded_irq(dev.irq, null, thread, IRQF_ONESHOT, "slow", dev) !== 0) return k.kfree(state);
      signal();
      k.udelay(1);
      yield* k.free_irq(dev.irq, dev);
      expect(k.read32(state)).toBe(1);
      k.kfree(state);
    });
  });

  test("free_irq waits for a thread that woke its caller and has more to do", () => {
    expectCleanSweep(function* (k) {
      const dev = k.addDevice({ name: "d" });
      const done = k.init_completion();
      const state = k.kzalloc(4, GFP_KERNEL);
      if (state === NULL) return;
      const thread = () => [k.complete(done), k.write32(state, 1)];
      if (k.request_threaded_irq(dev.irq, null, thread, IRQF_ONESHOT, "d", dev) !== 0) return k.kfree(state);
      dev.after(10, dev.raiseIrq);
      yield* k.wait_for_completion(done);
      yield* k.free_irq(dev.irq, dev);
      k.kfree(state);
    });
  });

  test("wake-ups that come while the thread runs make it run once more, and synchronize_irq waits for that", () => {
    const k = start();
    const dev = k.addDevice({ name: "d" });
    const ends = [];
    function* thread() {
      yield* k.usleep_range(100, 100);
      ends.push(k.jiffies());
    }
    k.request_threaded_irq(dev.irq, () => IRQ_WAKE_THREAD, thread, 0, "d", dev);
    for (const ticks of [10, 20, 30]) dev.after(ticks, dev.raiseIrq);
    k.run(k.usleep_range(50, 50));
    k.run(k.synchronize_irq(dev.irq));
    expect(ends).toEqual([110, 210]);
  });

  test("free_irq needs yield* for a threaded handler, and takes it or leaves it for any other", () => {
    expectClean(function* (k) {
      for (const irq of [1, 2]) k.request_irq(irq, handled, 0, "hard", null);
      k.free_irq(1, null);
      yield* k.free_irq(2, null);
    });
    const { kind, sites } = firstReport(function* (k) {
      k.request_threaded_irq(1, null, handled, IRQF_ONESHOT, "threaded", null);
      k.free_irq(1, null);
      yield* k.msleep(1);
    });
    expect([kind, lineAt(sites.at)]).toEqual(["lost-wait", expect.stringContaining("free_irq")]);
  });

  describe.each([true, false])("with debug %s", (debug) => {
    test.each(["disable_irq", "synchronize_irq", "free_irq"])("%s from the thread itself is a deadlock", (call) => {
      function* body(k) {
        const dev = k.addDevice({ name: "d" });
        k.request_threaded_irq(dev.irq, null, (irq) => k[call](irq, dev), IRQF_ONESHOT, "d", dev);
        dev.raiseIrq();
        yield* k.wait_for_completion(k.init_completion());
      }
      expect(runScenario(body, { debug }).reports[0].message).toMatch(/^deadlock.*the thread function of IRQ 1/s);
    });
  });
});

describe("storms", () => {
  function expectStorm(body, words) {
    const { kind, summary, sites } = firstReport(body);
    expect([kind, summary]).toEqual(["deadlock", expect.stringContaining(words)]);
    expect(lineAt(sites.other)).toMatch(/request_(threaded_)?irq/);
  }

  /** Has `event` happen `count` times, `period` ticks apart. */
  function repeat(dev, count, period, event) {
    dev.after(period, () => {
      event();
      if (count > 1) repeat(dev, count - 1, period, event);
    });
  }

  const levelDriver = (clearedBits, isThreaded) =>
    function* (k) {
      const { dev, signal } = addLevelDevice(k);
      const clear = () => k.writel(k.readl(dev.mmio) & clearedBits, dev.mmio);
      if (isThreaded) k.request_threaded_irq(dev.irq, null, clear, IRQF_ONESHOT, "level", dev);
      else k.request_irq(dev.irq, clear, 0, "level", dev);
      signal(3);
      yield* k.msleep(1);
      yield* k.free_irq(dev.irq, dev);
    };

  test.each([false, true])("a level that is never cleared is a storm (threaded: %s)", (isThreaded) => {
    expectStorm(levelDriver(1, isThreaded), "still asserted");
    expectClean(levelDriver(3, isThreaded));
  });

  test("a handler that leaves a level to its thread, without IRQF_ONESHOT, never lets the thread run", () => {
    expectStorm((k) => {
      const { dev, signal } = addLevelDevice(k);
      const clear = () => k.writel(1, dev.mmio);
      k.request_threaded_irq(dev.irq, () => IRQ_WAKE_THREAD, clear, 0, "level", dev);
      signal();
      k.udelay(1);
    }, "still asserted");
  });

  test("a handler that raises its own edge is a storm, and the line is then disabled", () => {
    const k = start();
    const dev = k.addDevice({ name: "d" });
    k.request_irq(dev.irq, dev.raiseIrq, "d");
    dev.raiseIrq();
    expect(lineAt(bugOf(() => k.udelay(1)).sites.other)).toContain("request_irq");
    k.free_irq(dev.irq);
    expect(k.reports).toHaveLength(1);
  });

  test("edges that nobody claims are a storm, unless they are rare or some are claimed", () => {
    const driver = (period, claimEvery) =>
      function* (k) {
        const dev = k.addDevice({ name: "d" });
        let calls = 0;
        k.request_irq(dev.irq, () => (++calls % claimEvery === 0 ? IRQ_HANDLED : IRQ_NONE), 0, "d", dev);
        repeat(dev, 101_000, period, dev.raiseIrq);
        yield* k.msleep(102 * period);
        k.free_irq(dev.irq, dev);
      };
    expectStorm(driver(10, 1_000_000), "nobody cared");
    expectClean(driver(10, 500));
    expectClean(driver(200_000, 1_000_000), { tickLimit: 1e11 });
  });

  test("a model that raises an edge at each tick while a cause is set storms if the handler leaves one", () => {
    const driver = (clearedBits) =>
      function* (k) {
        let causes = 3;
        const dev = k.addDevice({
          name: "d",
          registers: { read: () => causes, write: (_, bits) => (causes &= ~bits) },
        });
        k.request_irq(dev.irq, () => k.writel(k.readl(dev.mmio) & clearedBits, dev.mmio), "d");
        repeat(dev, 120_000, 1, () => causes !== 0 && dev.raiseIrq());
        yield* k.msleep(130);
        k.free_irq(dev.irq);
      };
    expectStorm(driver(1), "leaves the cause set");
    expectClean(driver(3));
  });

  test("a FIFO that interrupts at each tick is read by its handler alone, though entries repeat", () => {
    let [taken, handled] = [0, 0];
    function* body(k) {
      const dev = k.addDevice({ name: "fifo", registers: { read: () => 1 + Math.floor(taken++ / 300) } });
      k.request_irq(dev.irq, () => [k.readl(dev.mmio), handled++], "fifo");
      repeat(dev, 101_000, 1, dev.raiseIrq);
      yield* k.msleep(110);
      k.free_irq(dev.irq);
    }
    expect([kindsOf(body, { stacks: false }), taken, handled]).toEqual([[], 101_000, 101_000]);
  });

  test.each(["level", "written back", "cleared by reading", "counting", "no registers"])(
    "a device that interrupts at each tick, and is dealt with each time, is no storm: %s",
    (style) => {
      const COUNT = 120_000;
      let calls = 0;
      function* body(k) {
        let cause = 0;
        function read() {
          const value = style === "counting" ? calls : cause;
          if (style === "cleared by reading") cause = 0;
          return value;
        }
        const dev = k.addDevice({ name: "fast", registers: { read, write: () => dev.deassertIrq() } });
        function handler() {
          calls++;
          if (style === "written back") k.writel(k.readl(dev.mmio), dev.mmio);
          else if (style !== "no registers") [k.readl(dev.mmio), k.writel(0, dev.mmio)];
          return 0;
        }
        k.request_irq(dev.irq, handler, "fast");
        repeat(dev, COUNT, 1, () => {
          cause = 1;
          if (style === "level") dev.assertIrq();
          else dev.raiseIrq();
        });
        yield* k.msleep(300);
        k.free_irq(dev.irq);
      }
      expect([kindsOf(body, { stacks: false }), calls]).toEqual([[], COUNT]);
    },
  );
});
