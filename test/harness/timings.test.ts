import { GFP_ATOMIC, GFP_KERNEL, InputError, NULL } from "kmemu";
import { runScenario, sweep } from "kmemu/harness";
import { scenario } from "kmemu/vitest";
import { describe, expect, test } from "vitest";

const kinds = (found) => found.map(({ kind }) => kind);
const go = (k, body, priority = 20) => {
  const pid = k.create(body, 4096, priority, "p");
  k.resume(pid);
  return pid;
};

/** A device that, 50 ticks after any register write, does `work` and raises its interrupt. */
const addSlow = (k, work = (_dev, _value) => {}) =>
  k.addDevice({
    name: "slow",
    registers: { write: (_, value, dev) => dev.after(50, () => [work(dev, value), dev.raiseIrq()]) },
  });

/** The sweep's one finding, which its token must bring back. */
function onlyFinding(body, options) {
  const { findings, coverage } = sweep(body, options);
  expect([findings.length, coverage.complete]).toEqual([1, true]);
  const [finding] = findings;
  const replayed = runScenario(body, { replay: finding.token });
  expect([replayed.warning, replayed.reports[0]?.summary]).toEqual([undefined, finding.report.summary]);
  return finding;
}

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

test("a wait whose condition was false at its last wake-up names that wake-up", () => {
  const { reports } = runScenario(function* (k) {
    const queue = k.init_waitqueue_head();
    k.schedule_work(
      k.INIT_WORK(function waker() {
        k.wake_up(queue);
      }),
    );
    yield* k.wait_event(queue, () => false);
  });
  expect(reports[0].sites.other[0]).toContain("(waker)");
});

test("a timer that is left pending is told how to end", () => {
  const { reports } = runScenario((k) =>
    k.mod_timer(
      k.timer_setup(() => {}),
      1000,
    ),
  );
  expect(reports[0].message).toContain("timer_shutdown_sync");
});

test("a few reads of one word are not taken for a poll", () => {
  const { findings } = sweep(function* (k) {
    k.write32(k.etext, k.etext);
    const work = k.INIT_WORK(() => k.write32(k.etext, 0));
    k.schedule_work(work);
    for (let look = 0; look < 6; look++) k.read32(k.etext);
    if (k.read32(k.etext) !== 0) k.read32(k.read32(k.etext));
    yield* k.flush_work(work);
  });
  expect(findings).toMatchObject([{ kind: "null-dereference" }]);
});

test("a sleeping thread can still be stopped by a managed action at shutdown", () => {
  const { reports } = runScenario(function* (k) {
    const thread = k.kthread_run(
      function* () {
        while (!k.kthread_should_stop()) yield* k.msleep(10);
      },
      null,
      "poll",
    );
    k.devm_add_action(k.addDevice({ name: "d" }), () => k.kthread_stop(thread));
    yield* k.msleep(25);
  });
  expect(reports).toEqual([]);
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

describe("preemption", () => {
  const racing = (guard, priority = 20) =>
    function* (k) {
      const increment = () => guard(k, () => k.write32(k.etext, k.read32(k.etext) + 1));
      const other = go(k, increment, priority);
      increment();
      yield* k.join(other);
      expect(k.read32(k.etext)).toBe(2);
    };
  const unguarded = (_, work) => work();

  test("finds the point at which another task loses an update", () => {
    expect(onlyFinding(racing(unguarded), { preemption: true })).toMatchObject({
      kind: "assertion",
      runs: 1,
      when: expect.stringMatching(/^process 1 \(p\) takes over before /),
    });
  });

  test("does not happen with interrupts masked, or for a less urgent process", () => {
    const masked = (k, work) => {
      const mask = k.disable();
      work();
      k.restore(mask);
    };
    for (const body of [racing(masked), racing(unguarded, 10)]) expect(sweep(body, { preemption: true }).ok).toBe(true);
  });

  test("tries each of several ready tasks", () => {
    const body = function* (k) {
      const pids = [
        go(k, function* () {
          yield* k.msleep(1);
        }),
        go(k, () => expect(k.read32(k.etext)).toBe(0)),
      ];
      k.write32(k.etext, 1);
      k.write32(k.etext, 0);
      for (const pid of pids) yield* k.join(pid);
    };
    expect(onlyFinding(body, { preemption: true }).token).toMatch(/^p\d+r1$/);
  });

  test("does not take a task that polls for the one that it preempted for a deadlock, and says so", () => {
    const body = function* (k) {
      const poller = go(k, () => {
        while (k.read32(k.etext) === 0) k.udelay(100);
      });
      k.write32(k.etext, 1);
      yield* k.join(poller);
    };
    expect(sweep(body, { preemption: true, tickLimit: 100_000 })).toMatchObject({
      ok: true,
      summary: expect.stringContaining("could not give the CPU back"),
    });
  });

  test.each([
    [GFP_KERNEL, ["use-after-free"]],
    [GFP_ATOMIC, []],
  ])("runs the shrinkers in an allocation with flags %i if it may reclaim", (gfp, found) => {
    const body = (k) => {
      let cached = k.kzalloc(8, GFP_KERNEL);
      const shrinker = {
        count_objects: () => Number(cached !== NULL),
        scan_objects() {
          k.kfree(cached);
          cached = NULL;
          return 1;
        },
      };
      k.register_shrinker(shrinker);
      const borrowed = cached;
      const copy = k.kmalloc(8, gfp);
      k.memcpy(copy, borrowed, 8);
      k.unregister_shrinker(shrinker);
      [copy, cached].forEach(k.kfree);
    };
    expect(kinds(sweep(body, { preemption: true }).findings)).toEqual(found);
  });
});

describe("when the body ends", () => {
  test("a device that is still at work finishes, in memory that is gone", () => {
    const body = (k) => {
      const dev = addSlow(k, (device, dma) => device.dmaWrite(dma, [1]));
      const buffer = k.dma_alloc_coherent(dev, 8, GFP_KERNEL);
      k.writel(buffer.dma, dev.mmio);
      k.dma_free_coherent(dev, 8, buffer.cpu, buffer.dma);
    };
    expect(kinds(runScenario(body).reports)).toEqual(["dma-unmapped"]);
  });

  test("a device that ticks for ever does not keep the run going, and a pending timer is still a leak", () => {
    const body = (k) => {
      const dev = k.addDevice({ name: "clock" });
      const tick = () => dev.after(1000, tick);
      tick();
      k.mod_timer(
        k.timer_setup(() => {}),
        5,
      );
    };
    expect(kinds(runScenario(body).reports)).toEqual(["leak"]);
  });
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

test.each(["t0", "p3r0", "r1", "i1", "t1-f1", "m-1", "e1", "t1e0"])("%s is no token", (replay) => {
  expect(() => runScenario(() => {}, { replay })).toThrow(InputError);
});

test.each(["t9", "p9", "m1", "x1"])("the token %s gives a warning if the run has no such moment", (replay) => {
  expect(runScenario((k) => k.udelay(1), { replay }).warning).toContain("never reached");
});

const seen = [];
scenario.each([
  [8, 8],
  [100, 128],
])(
  "kmalloc of %i bytes has room for %i",
  (k, size, room) => {
    const block = k.kmalloc(size, GFP_KERNEL);
    if (block !== NULL) expect(k.ksize(block)).toBe(room);
    k.kfree(block);
    seen.push(size);
  },
  { failures: true },
);
test("scenario.each runs every case", () => expect([...new Set(seen)]).toEqual([8, 100]));
