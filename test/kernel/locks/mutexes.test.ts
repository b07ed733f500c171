import { runScenario } from "kmemu/harness";
import { expect, test } from "vitest";
import { cleanCases, findings, inHandler, inTimer, startProcess } from "./support.js";

cleanCases({
  *"a mutex goes to its waiters in the order they came, past one that is killed"(k) {
    const mutex = k.mutex_init();
    const order = [];
    yield* k.mutex_lock(mutex);
    const pids = ["a", "b", "c"].map((name) =>
      startProcess(k, function* () {
        expect(yield* k.mutex_lock_interruptible(mutex)).toBe(0);
        order.push(name);
        yield* k.msleep(1);
        order.push(name);
        k.mutex_unlock(mutex);
      }),
    );
    yield* k.schedule();
    k.mutex_unlock(mutex);
    k.kill(pids[0]);
    expect([k.mutex_is_locked(mutex), k.mutex_trylock(mutex)]).toEqual([true, 0]);
    yield* k.join(pids[2]);
    expect(order.join("")).toBe("bbcc");
    k.mutex_destroy(mutex);
  },
  "a mutex may be tried and released under a spinlock"(k) {
    const [lock, mutex] = [k.spin_lock_init(), k.mutex_init()];
    k.spin_lock(lock);
    expect(k.mutex_trylock(mutex)).toBe(1);
    k.mutex_unlock(mutex);
    k.spin_unlock(lock);
  },
});

findings("deadlock", ["at", "masked"], {
  *"a mutex taken twice"(k, bug) {
    const mutex = k.mutex_init();
    yield* k.mutex_lock(mutex); // masked
    if (!bug) k.mutex_unlock(mutex);
    yield* k.mutex_lock(mutex); // at
    k.mutex_unlock(mutex);
  },
});

findings("irq-imbalance", ["at", "masked"], {
  *"a mutex released by another task"(k, bug) {
    const mutex = k.mutex_init();
    yield* k.mutex_lock(mutex); // masked
    yield* k.join(startProcess(k, () => bug && k.mutex_unlock(mutex))); // at
    k.mutex_unlock(mutex);
  },
  *"a mutex destroyed while held"(k, bug) {
    const mutex = k.mutex_init();
    yield* k.mutex_lock(mutex); // masked
    if (!bug) k.mutex_unlock(mutex);
    k.mutex_destroy(mutex); // at
  },
  "a run that ends with a mutex held"(k, bug) {
    const mutex = k.mutex_init();
    k.run(k.mutex_lock(mutex)); // at, masked
    if (!bug) k.mutex_unlock(mutex);
  },
  *"a work item that returns with a mutex held"(k, bug) {
    const mutex = k.mutex_init();
    const work = k.INIT_WORK(function* () {
      yield* k.mutex_lock(mutex); // at, masked
      if (!bug) k.mutex_unlock(mutex);
    });
    k.schedule_work(work);
    yield* k.flush_work(work);
  },
  "a process that ends with a mutex held"(k, bug) {
    const mutex = k.mutex_init();
    startProcess(k, () => k.mutex_trylock(mutex) && !bug && k.mutex_unlock(mutex)); // at, masked
  },
  *"a process that is killed with a mutex held"(k, bug) {
    const mutex = k.mutex_init();
    const pid = startProcess(k, function* () {
      yield* k.mutex_lock(mutex); // at, masked
      yield* k.msleep(2);
      k.mutex_unlock(mutex);
    });
    yield* k.msleep(bug ? 1 : 3);
    k.kill(pid);
  },
});

findings("irq-imbalance", ["at"], {
  "a mutex released twice"(k, bug) {
    const mutex = k.mutex_init();
    k.mutex_trylock(mutex);
    k.mutex_unlock(mutex);
    if (bug) k.mutex_unlock(mutex); // at
  },
});

findings("use-after-free", ["at"], {
  *"a mutex taken after mutex_destroy"(k, bug) {
    const mutex = k.mutex_init();
    if (bug) k.mutex_destroy(mutex);
    yield* k.mutex_lock(mutex); // at
    k.mutex_unlock(mutex);
  },
});

findings("sleep-in-atomic", ["at"], {
  "mutex_trylock in a timer"(k, bug) {
    const mutex = k.mutex_init();
    inTimer(k, () => (bug ? k.mutex_trylock : k.mutex_is_locked)(mutex)); // at
  },
  "mutex_unlock in a handler"(k, bug) {
    const mutex = k.mutex_init();
    k.mutex_trylock(mutex);
    inHandler(k, () => bug && k.mutex_unlock(mutex)); // at
    k.mutex_unlock(mutex);
  },
});

test("a mutex_lock without yield* is told as that, before the unlock that fails", () => {
  const { reports } = runScenario(function* (k) {
    const mutex = k.mutex_init();
    k.mutex_lock(mutex);
    k.mutex_unlock(mutex);
  });
  expect(reports.map(({ kind }) => kind)).toEqual(["lost-wait", "irq-imbalance"]);
});
