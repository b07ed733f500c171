import { boot, GFP_KERNEL, OK } from "kmemu";
import { runScenario } from "kmemu/harness";
import { expect, test } from "vitest";
import { cleanCases, findings, inHandler, inTimer, startProcess } from "./support.js";

/** Each makes the code atomic, and returns what undoes that. */
const REGIONS = {
  spin_lock(k, lock) {
    k.spin_lock(lock); // masked
    return () => k.spin_unlock(lock);
  },
  spin_lock_irq(k, lock) {
    k.spin_lock_irq(lock); // masked
    return () => k.spin_unlock_irq(lock);
  },
  spin_lock_bh(k, lock) {
    k.spin_lock_bh(lock); // masked
    return () => k.spin_unlock_bh(lock);
  },
  local_irq_save(k) {
    const flags = k.local_irq_save(); // masked
    return () => k.local_irq_restore(flags);
  },
  local_irq_disable(k) {
    k.local_irq_disable(); // masked
    return k.local_irq_enable;
  },
  local_bh_disable(k) {
    k.local_bh_disable(); // masked
    return k.local_bh_enable;
  },
};

for (const [call, enter] of Object.entries(REGIONS)) {
  findings("sleep-in-atomic", ["at", "masked"], {
    *[`Xinu's sleep after ${call}`](k, bug) {
      const leave = enter(k, k.spin_lock_init());
      if (!bug) leave();
      yield* k.sleepms(1); // at
    },
  });
  findings("irq-imbalance", ["masked"], {
    [`a run that ends after ${call}`](k, bug) {
      const leave = enter(k, k.spin_lock_init());
      if (!bug) leave();
    },
    [`a process that ends after ${call}`](k, bug) {
      const body = () => {
        const leave = enter(k, k.spin_lock_init());
        if (!bug) leave();
      };
      startProcess(k, body, 30);
    },
  });
  test(`a process that is woken after ${call} runs when that is undone`, () => {
    const k = boot();
    const order = [];
    const mask = k.disable();
    const leave = enter(k, k.spin_lock_init());
    startProcess(k, () => order.push("urgent"), 30);
    order.push("inside");
    if (call === "spin_lock_bh" || call === "local_bh_disable") k.restore(mask);
    leave();
    k.restore(mask);
    expect(order).toEqual(["inside", "urgent"]);
  });
}

findings("sleep-in-atomic", ["at", "masked"], {
  *"Linux's sleep between disable and restore"(k, bug) {
    const mask = k.disable(); // masked
    yield* (bug ? k.msleep : k.sleepms)(1); // at
    k.restore(mask);
  },
  "might_sleep after a plain unlock of spin_lock_irqsave"(k, bug) {
    const lock = k.spin_lock_init();
    const flags = k.spin_lock_irqsave(lock); // masked
    (bug ? k.spin_unlock : k.spin_unlock_irqrestore)(lock, flags);
    k.might_sleep(); // at
  },
});

findings("irq-imbalance", ["at"], {
  "spin_unlock_irq in a handler"(k, bug) {
    const lock = k.spin_lock_init();
    (bug ? inHandler : inTimer)(k, () => [k.spin_lock_irq(lock), k.spin_unlock_irq(lock)]); // at
  },
  "spin_lock_bh in a handler"(k, bug) {
    const lock = k.spin_lock_init();
    (bug ? inHandler : inTimer)(k, () => [k.spin_lock_bh(lock), k.spin_unlock_bh(lock)]); // at
  },
  "spin_unlock_bh of a plain spin_lock"(k, bug) {
    const lock = k.spin_lock_init();
    (bug ? k.spin_lock : k.spin_lock_bh)(lock);
    k.spin_unlock_bh(lock); // at
  },
  "local_bh_enable with interrupts masked"(k, bug) {
    k.local_bh_disable();
    if (bug) k.local_irq_disable();
    k.local_bh_enable(); // at
  },
  "a timer that releases the lock of the code that it interrupted"(k, bug) {
    const lock = k.spin_lock_init();
    k.spin_lock(lock);
    inTimer(k, () => bug && k.spin_unlock(lock)); // at
    k.spin_unlock(lock);
  },
});

findings("irq-imbalance", ["at", "masked", "other"], {
  "spin_unlock_irq inside spin_lock_irqsave"(k, bug) {
    const [outer, inner] = [k.spin_lock_init(), k.spin_lock_init()];
    const flags = k.spin_lock_irqsave(outer); // masked
    (bug ? k.spin_lock_irq : k.spin_lock)(inner);
    (bug ? k.spin_unlock_irq : k.spin_unlock)(inner); // other
    k.spin_unlock_irqrestore(outer, flags); // at
  },
  "two saved masks restored in the wrong order"(k, bug) {
    const outer = k.local_irq_save(); // masked
    const inner = k.local_irq_save();
    k.local_irq_restore(bug ? outer : inner); // other
    k.local_irq_restore(bug ? inner : outer); // at
    k.local_irq_enable();
  },
});

test("a cure offers GFP_ATOMIC only to a call that takes flags", () => {
  const cureOf = (sleep) =>
    runScenario((k) => {
      k.spin_lock(k.spin_lock_init());
      sleep(k);
    }).reports[0].message.split("Cure: ")[1];
  expect(cureOf((k) => k.kmalloc(8, GFP_KERNEL))).toContain("GFP_ATOMIC");
  expect(cureOf((k) => k.vmalloc(8))).not.toContain("GFP_ATOMIC");
  expect(cureOf((k) => k.usleep_range(1, 2))).toContain("udelay");
});

cleanCases({
  "spin_trylock gives 1 for a free lock, and 0 for a held one"(k) {
    const lock = k.spin_lock_init();
    expect([k.spin_trylock(lock), k.spin_trylock(lock)]).toEqual([1, 0]);
    k.spin_unlock(lock);
  },
  "local_bh_disable holds back a timer but not a handler, until the last enable"(k) {
    const order = [];
    k.mod_timer(
      k.timer_setup(() => order.push("timer")),
      k.jiffies() + 1,
    );
    const dev = k.addDevice({ name: "card" });
    k.request_irq(dev.irq, () => void order.push("handler"), "card");
    k.local_bh_disable();
    k.local_bh_disable();
    k.udelay(5);
    dev.raiseIrq();
    k.local_bh_enable();
    order.push("once");
    k.local_bh_enable();
    expect(order).toEqual(["handler", "once", "timer"]);
    k.free_irq(dev.irq);
  },
  *"under disable, getbuf waits while others run unmasked, and returns with the mask as it was"(k) {
    const pool = k.mkbufpool(64, 1);
    const buffer = yield* k.getbuf(pool);
    startProcess(k, function* () {
      expect(k.irqs_disabled()).toBe(false);
      yield* k.msleep(1);
      k.freebuf(buffer);
    });
    const mask = k.disable();
    k.local_irq_restore(k.local_irq_save());
    expect(yield* k.getbuf(pool)).toBe(buffer);
    expect(k.irqs_disabled()).toBe(true);
    k.restore(mask);
    k.freebuf(buffer);
    yield* k.msleep(1);
  },
  "under disable, resume and signal switch at once to a more urgent process"(k) {
    const semaphore = k.semcreate(0);
    const order = [];
    function* urgent() {
      order.push("started");
      expect(yield* k.wait(semaphore)).toBe(OK);
      order.push("woken");
    }
    const mask = k.disable();
    startProcess(k, urgent, 30);
    order.push("resumed");
    k.signal(semaphore);
    order.push("signalled");
    expect(k.irqs_disabled()).toBe(true);
    k.restore(mask);
    expect(order).toEqual(["started", "resumed", "woken", "signalled"]);
  },
  "under disable, Linux's complete switches to nobody"(k) {
    const done = k.init_completion();
    const pid = startProcess(k, () => k.wait_for_completion(done), 30);
    const mask = k.disable();
    k.complete(done);
    expect(k.inspect.processes().find((process) => process.pid === pid).state).toBe("ready");
    k.restore(mask);
  },
});

test("run lets every ready process have its turn, though one goes to sleep masked", () => {
  const k = boot();
  const semaphore = k.semcreate(0);
  let hasRun = false;
  startProcess(k, () => [k.disable(), k.wait(semaphore)][1], 10);
  startProcess(k, () => (hasRun = true), 10);
  k.run(function* () {});
  expect(hasRun).toBe(true);
});
