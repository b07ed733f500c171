// How the kernel's threads share the CPU with tasks.
import { GFP_KERNEL, IRQF_ONESHOT, IS_ERR, NULL } from "kmemu";
import { describe, expect, test } from "vitest";
import { start } from "../../support.js";
import { expectClean, expectCleanSweep, sweptKindsOf } from "../irq/support.js";

function interruptWith(k, thread) {
  const dev = k.addDevice({ name: "d" });
  k.request_threaded_irq(dev.irq, null, thread, IRQF_ONESHOT, "d", dev);
  dev.raiseIrq();
}

describe.each([true, false])("with debug %s", (debug) => {
  describe.each([
    ["an interrupt's thread", 0, interruptWith],
    ["work", 4000, (k, func) => k.schedule_work(k.INIT_WORK(func))],
    ["a kernel thread", 4000, (k, func) => k.kthread_run(func, null, "t")],
  ])("a task may poll for %s, which has its turn after %i ticks", (_, ticks, defer) => {
    test.each([
      ["delays", (k) => k.udelay(10)],
      ["never pauses", (k) => k.jiffies()],
    ])("in a loop that %s", (_, pause) => {
      const k = start({ debug });
      let ranAt = null;
      k.run(() => {
        defer(k, () => (ranAt = k.jiffies()));
        while (ranAt === null) pause(k);
      });
      expect(ranAt).toBeGreaterThanOrEqual(ticks);
      expect(ranAt).toBeLessThanOrEqual(ticks + 1000);
    });
  });
});

test("no kernel thread takes over from the holder of a spinlock", () => {
  const k = start();
  const lock = k.spin_lock_init();
  const seen = [];
  k.spin_lock(lock);
  k.schedule_work(k.INIT_WORK(() => seen.push("work")));
  k.mdelay(10);
  seen.push("holder");
  k.spin_unlock(lock);
  k.udelay(1);
  expect(seen).toEqual(["holder", "work"]);
});

test("an interrupt's thread goes before work and urgent processes that were ready first", () => {
  const k = start();
  const seen = [];
  const dev = k.addDevice({ name: "d" });
  k.request_threaded_irq(dev.irq, null, () => void seen.push("thread"), IRQF_ONESHOT, "d", dev);
  const urgent = k.create(() => seen.push("process"), 4096, 90, "urgent");
  const flags = k.local_irq_save();
  k.schedule_work(k.INIT_WORK(() => seen.push("work")));
  k.resume(urgent);
  dev.raiseIrq();
  k.local_irq_restore(flags);
  k.run(k.msleep(1));
  expect(seen).toEqual(["thread", "process", "work"]);
});

test("a sweep runs a task beside the interrupt's thread that woke it, as another CPU could", () => {
  const found = sweptKindsOf(function* (k) {
    const dev = k.addDevice({ name: "d" });
    const done = k.init_completion();
    const state = k.kzalloc(4, GFP_KERNEL);
    if (state === NULL) return;
    const thread = () => [k.complete(done), k.write32(state, 1)];
    if (k.request_threaded_irq(dev.irq, null, thread, IRQF_ONESHOT, "d", dev) !== 0) return k.kfree(state);
    dev.after(10, dev.raiseIrq);
    yield* k.wait_for_completion(done);
    k.kfree(state);
    yield* k.free_irq(dev.irq, dev);
  });
  expect(found).toEqual(["use-after-free"]);
});

test("a busy thread that has taken over gives the CPU back at cond_resched", () => {
  function* body(k) {
    function* busy() {
      while (!k.kthread_should_stop()) {
        k.udelay(100);
        yield* k.cond_resched();
      }
    }
    const thread = k.kthread_run(busy, null, "busy");
    if (IS_ERR(thread)) return;
    k.mdelay(5);
    expect(yield* k.kthread_stop(thread)).toBe(0);
  }
  expectClean(body);
  expectCleanSweep(body);
});
