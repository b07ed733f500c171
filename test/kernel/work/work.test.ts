import { GFP_KERNEL, IRQ_WAKE_THREAD, NULL, system_wq, WQ_MEM_RECLAIM } from "kmemu";
import { runScenario } from "kmemu/harness";
import { describe, expect, test } from "vitest";
import { kindOf, start } from "../../support.js";
import {
  expectClean,
  expectCleanSweep,
  firstReport,
  inHandler,
  kindsOf,
  lineAt,
  sweptKindsOf,
} from "../irq/support.js";

/** A work function that notes when it starts and ends, and sleeps in between. */
const sleeper = (k, seen, name, ticks) =>
  function* () {
    seen.push(`+${name}`);
    yield* k.usleep_range(ticks, ticks);
    seen.push(`-${name}`);
  };

describe("work items", () => {
  test("work that a handler queues twice runs once, later, and may sleep", () => {
    expectClean(function* (k) {
      const seen = [];
      const work = k.INIT_WORK(sleeper(k, seen, "a", 10));
      inHandler(k, () => seen.push(k.schedule_work(work), k.schedule_work(work), k.work_pending(work)));
      seen.push(yield* k.flush_work(work));
      seen.push(yield* k.flush_work(work), k.work_pending(work));
      expect(seen).toEqual([true, false, true, "+a", "-a", true, false, false]);
    });
  });

  test("an item that is queued while it runs goes again afterwards, even on another queue", () => {
    expectClean(function* (k) {
      const seen = [];
      const wq = k.alloc_workqueue("other", 0, 0);
      const work = k.INIT_WORK(sleeper(k, seen, "a", 10));
      k.schedule_work(work);
      yield* k.usleep_range(5, 5);
      expect(k.queue_work(wq, work)).toBe(true);
      yield* k.destroy_workqueue(wq);
      expect(seen).toEqual(["+a", "-a", "+a", "-a"]);
    });
  });

  test("cancel_work_sync takes back what is pending, and outwaits an item that queues itself", () => {
    expectClean(function* (k) {
      let runs = 0;
      const work = k.INIT_WORK(function* (self) {
        yield* k.usleep_range(10, 10);
        runs++;
        k.schedule_work(self);
      });
      k.schedule_work(work);
      expect([yield* k.cancel_work_sync(work), runs]).toEqual([true, 0]);
      k.schedule_work(work);
      yield* k.usleep_range(25, 25);
      expect([yield* k.cancel_work_sync(work), runs, k.work_pending(work)]).toEqual([false, 3, false]);
    });
  });

  test("delayed work keeps its time when queued again, and changes it with mod_delayed_work or a flush", () => {
    expectClean(function* (k) {
      const ran = [];
      const work = k.INIT_DELAYED_WORK(() => ran.push(k.jiffies()));
      expect([k.schedule_delayed_work(work, 100), k.schedule_delayed_work(work, 10)]).toEqual([true, false]);
      expect([yield* k.flush_work(work), k.delayed_work_pending(work)]).toEqual([false, true]);
      yield* k.usleep_range(200, 200);
      expect([k.mod_delayed_work(system_wq, work, 100), k.mod_delayed_work(system_wq, work, 10)]).toEqual([
        false,
        true,
      ]);
      yield* k.usleep_range(200, 200);
      k.queue_delayed_work(system_wq, work, 5000);
      expect(yield* k.flush_delayed_work(work)).toBe(true);
      k.schedule_delayed_work(work, 0);
      expect([k.cancel_delayed_work(work), k.cancel_delayed_work(work)]).toEqual([true, false]);
      yield* k.msleep(10);
      expect(ran).toEqual([100, 210, 400]);
    });
  });

  test("a sweep finds that cancel_delayed_work does not wait for work that has started", () => {
    const driver = (isSync) =>
      function* (k) {
        const state = k.kzalloc(4, GFP_KERNEL);
        if (state === NULL) return;
        const work = k.INIT_DELAYED_WORK(function* () {
          yield* k.usleep_range(10, 10);
          k.write32(state, 1);
        });
        k.schedule_delayed_work(work, 0);
        if (isSync) yield* k.cancel_delayed_work_sync(work);
        else k.cancel_delayed_work(work);
        k.kfree(state);
        yield* k.msleep(1);
      };
    expectClean(driver(false));
    expect(sweptKindsOf(driver(false))).toEqual(["use-after-free"]);
    expectCleanSweep(driver(true));
  });

  test("plain and delayed work cannot stand in for each other", () => {
    const k = start();
    expect(kindOf(() => k.schedule_work(k.INIT_DELAYED_WORK(() => {})))).toBe("bad-argument");
    expect(
      kindOf(() =>
        k.schedule_delayed_work(
          k.INIT_WORK(() => {}),
          1,
        ),
      ),
    ).toBe("bad-argument");
  });

  test.each([
    ["a spinlock", (k) => k.spin_lock(k.spin_lock_init())],
    ["a mutex", (k) => k.mutex_lock(k.mutex_init())],
  ])("work that returns with %s held is a bug at the line that took it", (_, take) => {
    const { kind, sites } = firstReport(function* (k) {
      k.schedule_work(k.INIT_WORK(() => take(k)));
      yield* k.msleep(1);
    });
    expect([kind, lineAt(sites.masked)]).toEqual(["irq-imbalance", expect.stringContaining("_lock(")]);
  });

  test.each([
    [
      "delayed work",
      (k) =>
        k.schedule_delayed_work(
          k.INIT_DELAYED_WORK(() => {}),
          50_000,
        ),
    ],
    ["work that is asleep", (k) => k.schedule_work(k.INIT_WORK(() => k.msleep(50)))],
    ["a queue", (k) => k.alloc_workqueue("mine", 0, 0)],
    [
      "a timer",
      (k) =>
        k.mod_timer(
          k.timer_setup(() => {}),
          50_000,
        ),
    ],
    ["a thread", (k) => k.kthread_run(() => k.msleep(50), null, "mine")],
  ])("%s is a leak at shutdown, and at its module's unloading", (_, leave) => {
    expect(kindsOf((k) => void leave(k))).toEqual(["leak"]);
    const k = start();
    k.run(k.loadModule({ name: "m", init: () => void leave(k), exit() {} }));
    k.run(k.unloadModule("m"));
    expect(k.reports.map(({ kind }) => kind)).toEqual(["leak"]);
  });
});

describe("queues", () => {
  test.each([
    ["an ordinary queue", (k) => k.alloc_workqueue("q", 0, 0), "+a +b +c -c -b -a"],
    ["a queue of two", (k) => k.alloc_workqueue("q", 0, 2), "+a +b -b +c -c -a"],
    ["an ordered queue", (k) => k.alloc_ordered_workqueue("q", 0), "+a -a +b -b +c -c"],
    ["a single thread", (k) => k.create_singlethread_workqueue("q"), "+a -a +b -b +c -c"],
  ])("%s runs as many items at once as it may", (_, make, order) => {
    expectClean(function* (k) {
      const seen = [];
      const wq = make(k);
      for (const [name, ticks] of Object.entries({ a: 50, b: 20, c: 10 })) {
        k.queue_work(wq, k.INIT_WORK(sleeper(k, seen, name, ticks)));
      }
      yield* k.flush_workqueue(wq);
      expect(seen.join(" ")).toBe(order);
      yield* k.destroy_workqueue(wq);
    });
  });

  test("a flush waits for what is queued now, and destroy_workqueue for what that queues too", () => {
    expectClean(function* (k) {
      let runs = 0;
      const wq = k.alloc_ordered_workqueue("q", 0);
      const work = k.INIT_WORK(function* (self) {
        yield* k.usleep_range(10, 10);
        if (++runs < 3) k.queue_work(wq, self);
      });
      k.queue_work(wq, work);
      yield* k.flush_workqueue(wq);
      expect(runs).toBe(1);
      yield* k.destroy_workqueue(wq);
      expect(runs).toBe(3);
    });
  });

  test("a queue can fail to be made, and cannot be used once it is destroyed", () => {
    const k = start({ faults: { nth: 1 } });
    const work = k.INIT_WORK(() => {});
    expect(kindOf(() => k.queue_work(k.alloc_workqueue("failed", 0, 0), work))).toBe("null-dereference");
    const wq = k.alloc_workqueue("q", 0, 0);
    k.run(k.destroy_workqueue(wq));
    expect(kindOf(() => k.queue_work(wq, work))).toBe("use-after-free");
    expect(kindOf(() => k.destroy_workqueue(wq))).toBe("double-free");
    expect(kindOf(() => k.destroy_workqueue(system_wq))).toBe("invalid-free");
  });

  test("destroying a queue that has delayed work names the line that queued it", () => {
    const { kind, sites } = firstReport(function* (k) {
      const wq = k.alloc_workqueue("q", 0, 0);
      const work = k.INIT_DELAYED_WORK(() => {});
      k.queue_delayed_work(wq, work, 100);
      yield* k.destroy_workqueue(wq);
    });
    expect([kind, lineAt(sites.other)]).toEqual(["use-after-free", expect.stringContaining("queue_delayed_work")]);
  });

  test("a timer may not add to a queue that is being destroyed", () => {
    const { kind } = firstReport(function* (k) {
      const wq = k.alloc_workqueue("q", 0, 0);
      const work = k.INIT_WORK(() => k.msleep(1));
      k.queue_work(wq, work);
      k.mod_timer(
        k.timer_setup(() => k.queue_work(wq, work)),
        100,
      );
      yield* k.destroy_workqueue(wq);
    });
    expect(kind).toBe("use-after-free");
  });

  test.each([
    [WQ_MEM_RECLAIM, ["deadlock"]],
    [0, []],
  ])("work on a queue with flags %i that flushes system_wq has the hazards %j", (flags, kinds) => {
    const { reports, hazards } = runScenario(function* (k) {
      const wq = k.alloc_workqueue("q", flags, 0);
      k.queue_work(
        wq,
        k.INIT_WORK(() => k.flush_workqueue(system_wq)),
      );
      yield* k.destroy_workqueue(wq);
    });
    expect([reports, hazards.map(({ kind }) => kind)]).toEqual([[], kinds]);
  });
});

describe("deadlocks", () => {
  describe.each([true, false])("with debug %s", (debug) => {
    test.each([
      ["flushes itself", (k, _, self) => k.flush_work(self)],
      ["cancels itself", (k, _, self) => k.cancel_work_sync(self)],
      ["flushes its queue", (k, wq) => k.flush_workqueue(wq)],
      ["destroys its queue", (k, wq) => k.destroy_workqueue(wq)],
      ["flushes what is behind it on an ordered queue", (k, _, __, next) => k.flush_work(next)],
    ])("work that %s is one", (_, wait) => {
      function* body(k) {
        const wq = k.alloc_ordered_workqueue("q", 0);
        const next = k.INIT_WORK(() => {});
        k.queue_work(
          wq,
          k.INIT_WORK((self) => wait(k, wq, self, next)),
        );
        k.queue_work(wq, next);
        yield* k.flush_workqueue(wq);
      }
      expect(kindsOf(body, { debug })[0]).toBe("deadlock");
    });
  });

  test("work may flush another item of an unordered queue, and cancel one of an ordered queue", () => {
    expectClean(function* (k) {
      const wq = k.alloc_ordered_workqueue("q", 0);
      const [flushed, cancelled] = [k.INIT_WORK(() => {}), k.INIT_WORK(() => {})];
      k.schedule_work(k.INIT_WORK(() => k.flush_work(flushed)));
      k.schedule_work(flushed);
      k.queue_work(
        wq,
        k.INIT_WORK(() => k.cancel_work_sync(cancelled)),
      );
      k.queue_work(wq, cancelled);
      yield* k.flush_workqueue(system_wq);
      yield* k.destroy_workqueue(wq);
    });
  });

  test.each([
    ["cancel_work_sync", (k, work) => k.cancel_work_sync(work)],
    ["flush_work", (k, work) => k.flush_work(work)],
    ["flush_workqueue", (k) => k.flush_workqueue(system_wq)],
    ["synchronize_irq", (k) => k.synchronize_irq(1)],
  ])("%s under a mutex that the callback takes is one, though this run does not hang", (_, wait) => {
    const driver = (isLocked) =>
      function* (k) {
        const mutex = k.mutex_init();
        function* callback() {
          yield* k.mutex_lock(mutex);
          k.mutex_unlock(mutex);
        }
        const work = k.INIT_WORK(callback);
        const dev = k.addDevice({ name: "d" });
        k.request_threaded_irq(dev.irq, () => IRQ_WAKE_THREAD, callback, 0, "d", dev);
        dev.raiseIrq();
        k.schedule_work(work);
        yield* k.msleep(1);
        if (isLocked) yield* k.mutex_lock(mutex);
        yield* wait(k, work);
        if (isLocked) k.mutex_unlock(mutex);
        yield* k.free_irq(dev.irq, dev);
      };
    expect(kindsOf(driver(true))).toEqual(["deadlock"]);
    expectClean(driver(false));
  });
});
