// Code that ends with something held is blamed at the line that took it, not at the line that happened to run it.
import { GFP_KERNEL, IRQF_ONESHOT } from "kmemu";
import { runScenario } from "kmemu/harness";
import { expect, test } from "vitest";
import { findings, inHandler, inTimer, startProcess } from "./support.js";

function keepLock(k, bug) {
  const lock = k.spin_lock_init();
  k.spin_lock(lock); // at, masked
  if (!bug) k.spin_unlock(lock);
}

function keepMask(k, bug) {
  const flags = k.local_irq_save(); // at, masked
  if (!bug) k.local_irq_restore(flags);
}

function* inWork(k, func) {
  const work = k.INIT_WORK(func);
  k.schedule_work(work);
  yield* k.flush_work(work);
}

findings("irq-imbalance", ["at", "masked"], {
  "work that keeps a spinlock": (k, bug) => inWork(k, () => keepLock(k, bug)),
  "work that keeps a mask": (k, bug) => inWork(k, () => keepMask(k, bug)),
  "a timer that keeps a spinlock": (k, bug) => inTimer(k, () => keepLock(k, bug)),
  "a handler that keeps a spinlock": (k, bug) => inHandler(k, () => keepLock(k, bug)),
  "a process that keeps a spinlock": (k, bug) => k.join(startProcess(k, () => keepLock(k, bug))),
  *"a thread function that keeps a spinlock"(k, bug) {
    const dev = k.addDevice({ name: "d" });
    k.request_threaded_irq(dev.irq, null, () => keepLock(k, bug), IRQF_ONESHOT, "d", dev);
    dev.raiseIrq();
    yield* k.free_irq(dev.irq, dev);
  },
  "one variable for the flags of two nested masks"(k, bug) {
    const outer = k.local_irq_save(); // at, masked
    const inner = k.local_irq_save();
    k.local_irq_restore(inner);
    k.local_irq_restore(bug ? inner : outer);
  },
});

findings(
  "irq-imbalance",
  ["at"],
  { "a timer that keeps its own mask": (k, bug) => inTimer(k, () => keepMask(k, bug)) },
  { list: "hazards" },
);

findings("irq-imbalance", ["at"], {
  "a timer that keeps an atomic mapping"(k, bug) {
    const page = k.alloc_pages(GFP_KERNEL, 0);
    function copy() {
      const address = k.kmap_atomic(page);
      if (!bug) k.kunmap_atomic(address);
    }
    const timer = k.timer_setup(copy); // at
    k.mod_timer(timer, 1);
    k.udelay(5);
    k.__free_pages(page, 0);
  },
});

test("the report names the work, and not the thread that ran it", () => {
  const { reports } = runScenario((k) =>
    inWork(k, function reset() {
      keepLock(k, true);
    }),
  );
  expect(reports[0].summary).toBe('work "reset" returned with a spinlock held');
});

test("Xinu's disable does not excuse a wait under kmap_atomic", () => {
  const { reports } = runScenario(function* (k) {
    k.kmap_atomic(k.alloc_pages(GFP_KERNEL, 0));
    k.disable();
    yield* k.sleepms(1);
  });
  expect(reports[0].kind).toBe("sleep-in-atomic");
});
