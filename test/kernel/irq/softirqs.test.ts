import { HZ, time_after, time_after_eq, time_before, time_before_eq } from "kmemu";
import { runScenario } from "kmemu/harness";
import { describe, expect, test } from "vitest";
import { kindOf, start } from "../../support.js";
import { expectClean, firstReport, inHandler, kindsOf, lineAt } from "./support.js";

/** Each has `work` run soon, as a softirq. */
const SOFTIRQS = {
  timer: (k, work) => k.mod_timer(k.timer_setup(work), k.jiffies() + 1),
  tasklet: (k, work) => k.tasklet_schedule(k.tasklet_setup(work)),
};

describe.each(Object.entries(SOFTIRQS))("a %s", (_, soon) => {
  test("is held back until the last local_bh_enable", () => {
    const k = start();
    const seen = [];
    k.local_bh_disable();
    k.local_bh_disable();
    soon(k, () => seen.push("softirq"));
    k.udelay(5);
    k.local_bh_enable();
    k.udelay(5);
    expect([seen, k.in_softirq(), k.in_interrupt(), k.in_irq()]).toEqual([[], true, true, false]);
    k.local_bh_enable();
    expect(seen).toEqual(["softirq"]);
  });

  test("is in a softirq, and a device's handler is not", () => {
    const k = start();
    const seen = [];
    const note = () => seen.push([k.in_interrupt(), k.in_softirq(), k.in_irq()]);
    soon(k, note);
    k.udelay(5);
    inHandler(k, note);
    note();
    expect(seen).toEqual([
      [true, true, false],
      [true, false, true],
      [false, false, false],
    ]);
  });

  test("may use spin_lock_irq and spin_lock_bh", () => {
    expectClean((k) => {
      const lock = k.spin_lock_init();
      soon(k, () => [k.spin_lock_irq(lock), k.spin_unlock_irq(lock), k.spin_lock_bh(lock), k.spin_unlock_bh(lock)]);
      k.udelay(5);
    });
  });

  test.each([
    ["sleeps", "sleep-in-atomic", (k) => k.msleep(1)],
    ["keeps a lock", "irq-imbalance", (k) => k.spin_lock(k.spin_lock_init())],
    ["keeps softirqs disabled", "irq-imbalance", (k) => k.local_bh_disable()],
  ])("that %s is reported, and the next one still runs", (_, kind, work) => {
    const k = start();
    let hasRun = false;
    soon(k, () => work(k));
    expect(kindOf(() => k.udelay(5))).toBe(kind);
    soon(k, () => (hasRun = true));
    k.udelay(5);
    expect(hasRun).toBe(true);
  });
});

describe("timers", () => {
  test.each(["del_timer_sync", "timer_delete_sync", "timer_shutdown_sync"])(
    "%s is a deadlock in the timer's callback or in a handler, and fine in another timer's",
    (call) => {
      const fromTimer = (choose) => (k) => {
        SOFTIRQS.timer(k, (own) => k[call](choose(k, own)));
        k.udelay(5);
      };
      const idleTimer = (k) => k.timer_setup(() => {});
      expect(kindsOf(fromTimer((_, own) => own))).toEqual(["deadlock"]);
      expect(firstReport((k) => inHandler(k, () => k[call](idleTimer(k)))).kind).toBe("deadlock");
      expectClean(fromTimer(idleTimer));
      expectClean((k) => inHandler(k, () => k.timer_delete(idleTimer(k))));
    },
  );

  test.each([
    ["the lock that the callback takes", true, ["deadlock"]],
    ["another lock", false, []],
  ])("del_timer_sync under %s", (_, isSame, kinds) => {
    const found = kindsOf((k) => {
      const lock = k.spin_lock_init();
      const held = isSame ? lock : k.spin_lock_init();
      const timer = k.timer_setup(() => [k.spin_lock(lock), k.spin_unlock(lock)]);
      k.mod_timer(timer, 1);
      k.udelay(5);
      const flags = k.spin_lock_irqsave(held);
      k.del_timer_sync(timer);
      k.spin_unlock_irqrestore(held, flags);
    });
    expect(found).toEqual(kinds);
  });

  test("add_timer fires at timer.expires and refuses a pending timer, and one that is shut down stays so", () => {
    const k = start();
    const fired = [];
    const timer = k.timer_setup(() => [fired.push(k.jiffies()), k.mod_timer(timer, timer.expires + 10)]);
    timer.expires = 20;
    k.add_timer(timer);
    expect(kindOf(() => k.add_timer(timer))).toBe("bad-argument");
    k.udelay(45);
    expect([k.timer_shutdown_sync(timer), k.mod_timer(timer, 50), k.timer_pending(timer)]).toEqual([1, 0, false]);
    k.udelay(45);
    expect(fired).toEqual([20, 30, 40]);
  });
});

describe("tasklets", () => {
  test("one that is scheduled twice runs once, with its data, and not while it is disabled", () => {
    const k = start();
    const seen = [];
    const tasklet = k.tasklet_init((data) => seen.push(data), 7);
    k.run(k.tasklet_disable(tasklet));
    k.tasklet_disable_nosync(tasklet);
    inHandler(k, () => [k.tasklet_schedule(tasklet), k.tasklet_schedule(tasklet)]);
    k.tasklet_enable(tasklet);
    k.udelay(5);
    expect(seen).toEqual([]);
    k.tasklet_enable(tasklet);
    k.udelay(5);
    expect(seen).toEqual([7]);
    expect(kindOf(() => k.tasklet_enable(tasklet))).toBe("irq-imbalance");
  });

  const poller = (isKilled) =>
    function* (k) {
      let runs = 0;
      const tasklet = k.tasklet_setup((self) => [runs++, k.tasklet_schedule(self)]);
      k.tasklet_schedule(tasklet);
      yield* k.msleep(1);
      const before = runs;
      if (isKilled) yield* k.tasklet_kill(tasklet);
      expect([before > 10, runs - before]).toEqual([true, isKilled ? 1 : 0]);
    };

  test("one that schedules itself starves no task, and is a leak until tasklet_kill lets it run a last time", () => {
    expectClean(poller(true));
    expect(kindsOf(poller(false))).toEqual(["leak"]);
  });

  test("killing one that is scheduled and disabled never ends, and no handler may kill one", () => {
    const stuck = firstReport(function* (k) {
      const tasklet = k.tasklet_setup(() => {});
      yield* k.tasklet_disable(tasklet);
      k.tasklet_schedule(tasklet);
      yield* k.tasklet_kill(tasklet);
    });
    expect(stuck.message).toMatch(/^deadlock.*while it is disabled/s);
    expect(firstReport((k) => inHandler(k, () => k.tasklet_kill(k.tasklet_setup(() => {})))).kind).toBe(
      "sleep-in-atomic",
    );
  });
});

describe("time", () => {
  test("a jiffy is a microsecond, and conversions round up", () => {
    const k = start();
    k.ndelay(1001);
    expect([HZ, k.jiffies(), k.usecs_to_jiffies(7), k.jiffies_to_msecs(1001)]).toEqual([
      k.msecs_to_jiffies(1000),
      2,
      7,
      2,
    ]);
  });

  test("times compare as numbers do, and a jiffies that was not called is refused", () => {
    const comparisons = [time_after, time_after_eq, time_before, time_before_eq];
    expect(comparisons.map((compare) => [4, 5, 6].filter((time) => compare(time, 5)))).toEqual([
      [6],
      [5, 6],
      [4],
      [4, 5],
    ]);
    expect(kindOf(() => time_after(start().jiffies, 5))).toBe("bad-argument");
  });

  test.each(["udelay", "ndelay"])("%s is a hazard from 20,000 up", (call) => {
    expectClean((k) => k[call](19_999));
    const { ok, hazards } = runScenario((k) => k[call](20_000));
    expect([ok, hazards.map(({ sites }) => lineAt(sites.at))]).toEqual([true, [expect.stringContaining("20_000")]]);
  });
});
