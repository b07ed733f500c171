import { EINTR, ENOMEM, ERESTARTSYS, HZ, IS_ERR, PTR_ERR } from "kmemu";
import { expect, test } from "vitest";
import { kindOf, start } from "../../support.js";
import { expectClean, expectCleanSweep, firstReport, kindsOf, lineAt, sweptKindsOf } from "../irq/support.js";

test("a thread starts when it is woken, gets its data, and gives kthread_stop its result", () => {
  expectClean(function* (k) {
    const seen = [];
    function* loop(data) {
      while (!k.kthread_should_stop()) seen.push(yield* k.schedule_timeout_interruptible(HZ));
      return data;
    }
    const thread = k.kthread_create(loop, 42, "loop");
    yield* k.msleep(1);
    expect([k.wake_up_process(thread), k.wake_up_process(thread)]).toEqual([1, 0]);
    yield* k.msleep(1);
    expect(k.wake_up_process(thread)).toBe(1);
    yield* k.msleep(2);
    expect([yield* k.kthread_stop(thread), seen]).toEqual([42, [HZ - 1000, HZ - 2000]]);
  });
});

test.each(["kthread_create", "kthread_run"])("a thread from %s that is stopped before it starts never runs", (call) => {
  expectClean(function* (k) {
    expect(yield* k.kthread_stop(k[call](() => 1, null, "late"))).toBe(-EINTR);
  });
});

test.each([
  ["msleep", 5000, (k) => k.msleep(5)],
  ["msleep_interruptible", 1000, (k) => k.msleep_interruptible(5)],
  ["schedule_timeout_uninterruptible", 1000, (k) => k.schedule_timeout_uninterruptible(5000)],
  ["wait_event", 1000, (k) => k.wait_event(k.init_waitqueue_head(), k.kthread_should_stop)],
  ["wait_for_completion_timeout", 5000, (k) => k.wait_for_completion_timeout(k.init_completion(), 5000)],
])("a thread in %s that is stopped at tick 1000 ends at tick %i", (_, tick, sleep) => {
  expectClean(function* (k) {
    const thread = k.kthread_run(() => sleep(k), null, "sleeper");
    yield* k.msleep(1);
    yield* k.kthread_stop(thread);
    expect(k.jiffies()).toBe(tick);
  });
});

test("wake_up_process has wait_event look again, and cuts no msleep short", () => {
  expectClean(function* (k) {
    const ends = [];
    let isReady = false;
    function* body() {
      yield* k.wait_event(k.init_waitqueue_head(), () => isReady);
      ends.push(k.jiffies());
      yield* k.msleep_interruptible(5);
      ends.push(k.jiffies());
    }
    const thread = k.kthread_run(body, null, "sleeper");
    for (const _ of [1, 2]) {
      yield* k.msleep(1);
      isReady = true;
      k.wake_up_process(thread);
    }
    yield* k.msleep(10);
    expect(ends).toEqual([1000, 6000]);
  });
});

test("a thread whose wait_event forgets kthread_should_stop cannot be stopped, unless the wait is interruptible", () => {
  const driver = (wait) =>
    function* (k) {
      const queue = k.init_waitqueue_head();
      const thread = k.kthread_run(() => k[wait](queue, () => false), null, "deaf");
      yield* k.msleep(1);
      expect(yield* k.kthread_stop(thread)).toBe(-ERESTARTSYS);
    };
  const { kind, sites } = firstReport(driver("wait_event"));
  expect([kind, lineAt(sites.at)]).toEqual(["deadlock", expect.stringContaining("k[wait]")]);
  expectClean(driver("wait_event_interruptible"));
});

test("a sweep finds an unchecked kthread_run, and a thread that may return before it is stopped", () => {
  const driver = (flaw) =>
    function* (k) {
      function* body() {
        while (flaw !== "returns" && !k.kthread_should_stop()) yield* k.msleep(1);
      }
      const thread = k.kthread_run(body, null, "worker");
      if (flaw !== "unchecked" && IS_ERR(thread)) return;
      yield* k.kthread_stop(thread);
    };
  expect(sweptKindsOf(driver("unchecked"))).toEqual(["page-fault"]);
  expect(sweptKindsOf(driver("returns"))).toEqual(["use-after-free"]);
  expectCleanSweep(driver("none"));
});

test("a thread may end by itself, but cannot stop itself", () => {
  const driver = (body) =>
    function* (k) {
      const thread = k.kthread_run(() => body(k, thread), null, "once");
      yield* k.msleep(1);
    };
  expectClean(driver(() => 0));
  expect(kindsOf(driver((k, thread) => k.kthread_stop(thread)))[0]).toBe("deadlock");
});

test("a failure is an error pointer, and only a kernel thread can ask whether it should stop", () => {
  const k = start({ faults: { nth: 1 } });
  expect(PTR_ERR(k.kthread_run(() => 0, null, "failed"))).toBe(-ENOMEM);
  expect(kindOf(() => k.kthread_should_stop())).toBe("bad-argument");
});
