import { __GFP_FS, GFP_KERNEL, GFP_NOFS, GFP_NOIO, SHRINK_STOP } from "kmemu";
import { expect } from "vitest";
import { cleanCases, findings, inHandler, inTimer, startProcess } from "./support.js";

function nest(k, outer, inner) {
  k.spin_lock(outer); // masked
  k.spin_lock(inner); // at, other
  k.spin_unlock(inner);
  k.spin_unlock(outer);
}

/** A request that no reclaim can satisfy, so that every shrinker runs. */
function runShort(k, gfp = GFP_KERNEL) {
  const pages = [];
  for (let page = k.alloc_pages(gfp, 6); page; page = k.alloc_pages(gfp, 6)) pages.push(page);
  for (const page of pages) k.__free_pages(page, 6);
}

function shrinkerOf(k, scan) {
  const shrinker = { count_objects: () => 1, scan_objects: (control) => scan(control) ?? SHRINK_STOP };
  k.register_shrinker(shrinker);
  return shrinker;
}

findings("deadlock", ["at", "masked", "other"], {
  "two spinlocks in both orders, however often"(k, bug) {
    const [a, b] = [k.spin_lock_init(), k.spin_lock_init()];
    for (let turn = 0; turn < 3; turn++) {
      nest(k, a, b);
      nest(k, bug ? b : a, bug ? a : b);
    }
  },
  "a ring of five spinlocks"(k, bug) {
    const locks = Array.from({ length: 5 }, () => k.spin_lock_init());
    for (let index = 0; index < 4; index++) nest(k, locks[index], locks[index + 1]);
    nest(k, locks[bug ? 4 : 0], locks[bug ? 0 : 4]);
  },
  *"two mutexes in both orders, in tasks that never meet"(k, bug) {
    const [a, b] = [k.mutex_init("a"), k.mutex_init("b")];
    yield* k.join(
      startProcess(k, function* () {
        yield* k.mutex_lock(a);
        yield* k.mutex_lock(b); // other
        for (const mutex of [a, b]) k.mutex_unlock(mutex);
      }),
    );
    yield* k.mutex_lock(bug ? b : a); // masked
    yield* k.mutex_lock_interruptible(bug ? a : b); // at
    for (const mutex of [a, b]) k.mutex_unlock(mutex);
  },
  "a lock taken inside one that was only tried"(k, bug) {
    const [a, b] = [k.spin_lock_init(), k.spin_lock_init()];
    nest(k, a, b);
    k.spin_trylock(b); // masked
    (bug ? k.spin_lock : k.spin_trylock)(a); // at
    for (const lock of [a, b]) k.spin_unlock(lock);
  },
  *"cancel_work_sync under a mutex that the work took earlier"(k, bug) {
    const mutex = k.mutex_init();
    const work = k.INIT_WORK(function* () {
      yield* k.mutex_lock(mutex); // other
      k.mutex_unlock(mutex);
    });
    k.schedule_work(work);
    yield* k.flush_work(work);
    yield* k.mutex_lock(mutex); // masked
    if (bug) yield* k.cancel_work_sync(work); // at
    k.mutex_unlock(mutex);
  },
  "del_timer_sync under a lock that the timer takes"(k, bug) {
    const lock = k.spin_lock_init();
    const timer = k.timer_setup(() => {
      k.spin_lock(lock); // other
      k.spin_unlock(lock);
    });
    k.spin_lock_bh(lock); // masked
    (bug ? k.del_timer_sync : k.del_timer)(timer); // at
    k.spin_unlock_bh(lock);
    k.mod_timer(timer, k.jiffies() + 1);
    k.udelay(5);
  },
  "a lock that is unsafe from handlers, inside one that a handler takes"(k, bug) {
    const [outer, inner] = [k.spin_lock_init(), k.spin_lock_init()];
    inHandler(k, () => k.spin_unlock_irqrestore(outer, k.spin_lock_irqsave(outer))); // other
    (bug ? k.spin_lock : k.spin_lock_irq)(inner); // at
    (bug ? k.spin_unlock : k.spin_unlock_irq)(inner);
    k.local_irq_disable();
    nest(k, outer, inner);
    k.local_irq_enable();
  },
});

for (const [name, safeFlags] of Object.entries({ GFP_NOFS, GFP_NOIO })) {
  findings("deadlock", ["at", "masked", "other"], {
    *[`a shrinker's mutex held over an allocation without ${name}`](k, bug) {
      const mutex = k.mutex_init();
      const shrinker = shrinkerOf(k, ({ gfp_mask }) => {
        if ((gfp_mask & __GFP_FS) === 0) return;
        k.mutex_lock(mutex); // other
        k.mutex_unlock(mutex);
      });
      yield* k.mutex_lock(mutex); // masked
      k.kfree(k.kmalloc(8, bug ? GFP_KERNEL : safeFlags)); // at
      k.mutex_unlock(mutex);
      runShort(k);
      k.unregister_shrinker(shrinker);
    },
  });
}

/** Each takes and releases a lock in a way that keeps out less than the next. */
const TAKERS = {
  spin_lock: (k, lock) => [k.spin_lock(lock), k.spin_unlock(lock)], // at
  spin_trylock: (k, lock) => [k.spin_trylock(lock), k.spin_unlock(lock)], // at
  spin_lock_bh: (k, lock) => [k.spin_lock_bh(lock), k.spin_unlock_bh(lock)], // at
  spin_lock_irq: (k, lock) => [k.spin_lock_irq(lock), k.spin_unlock_irq(lock)],
  disable: (k, lock) => {
    const mask = k.disable();
    TAKERS.spin_lock(k, lock);
    k.restore(mask);
  },
};

for (const [where, interrupt, wrong, right] of [
  ["a handler", inHandler, "spin_lock", "spin_lock_irq"],
  ["a handler", inHandler, "spin_lock_bh", "disable"],
  ["a handler", inHandler, "spin_trylock", "spin_lock_irq"],
  ["a timer", inTimer, "spin_lock", "spin_lock_bh"],
  ["a timer", inTimer, "spin_trylock", "spin_lock_irq"],
]) {
  for (const when of ["before", "after"]) {
    findings("deadlock", ["at", "other"], {
      [`${wrong} in a task, ${when} ${where} takes the lock,`](k, bug) {
        const lock = k.spin_lock_init();
        if (when === "before") TAKERS[bug ? wrong : right](k, lock);
        interrupt(k, () => [k.spin_lock(lock), k.spin_unlock(lock)]); // other
        if (when === "after") TAKERS[bug ? wrong : right](k, lock);
      },
    });
  }
}

findings("deadlock", ["at", "other"], {
  "enabling interrupts with a handler's lock still held"(k, bug) {
    const lock = k.spin_lock_init();
    inHandler(k, () => [k.spin_lock(lock), k.spin_unlock(lock)]); // other
    k.spin_lock_irq(lock);
    if (bug) k.local_irq_enable(); // at
    k.spin_unlock_irq(lock);
  },
});

findings(
  "deadlock",
  ["at", "other"],
  {
    "a timer that relies on being masked"(k, bug) {
      const lock = k.spin_lock_init();
      inTimer(k, () => TAKERS[bug ? "spin_lock" : "spin_lock_irq"](k, lock));
      inHandler(k, () => [k.spin_lock(lock), k.spin_unlock(lock)]); // other
    },
    "del_timer_sync under any lock that a handler takes"(k, bug) {
      const lock = k.spin_lock_init();
      const timer = k.timer_setup(() => {});
      k.mod_timer(timer, k.jiffies() + 1);
      inHandler(k, () => [k.spin_lock(lock), k.spin_unlock(lock)]); // other
      k.udelay(5);
      k.spin_lock_irq(lock);
      (bug ? k.del_timer_sync : k.del_timer)(timer); // at
      k.spin_unlock_irq(lock);
    },
  },
  { list: "hazards" },
);

cleanCases({
  "a handler's locks have no order with those of the code that it interrupts"(k) {
    const [tasks, handlers] = [k.spin_lock_init(), k.spin_lock_init()];
    inHandler(k, () => TAKERS.spin_lock(k, handlers));
    const timer = k.timer_setup(() => k.spin_unlock_irqrestore(handlers, k.spin_lock_irqsave(handlers)));
    k.mod_timer(timer, k.jiffies() + 1);
    k.spin_lock(tasks);
    k.udelay(5);
    k.spin_unlock(tasks);
  },
  "a handler may try a lock that tasks take with interrupts on"(k) {
    const lock = k.spin_lock_init();
    TAKERS.spin_lock(k, lock);
    inHandler(k, () => TAKERS.spin_trylock(k, lock));
  },
  *"one task's mutex has no order with another's"(k) {
    const [a, b] = [k.mutex_init(), k.mutex_init()];
    for (const [mine, theirs] of [
      [a, b],
      [b, a],
    ]) {
      yield* k.mutex_lock(mine);
      yield* k.join(
        startProcess(k, function* () {
          yield* k.mutex_lock(theirs);
          k.mutex_unlock(theirs);
        }),
      );
      k.mutex_unlock(mine);
    }
  },
  *"a shrinker may try a mutex that is held over an allocation"(k) {
    const mutex = k.mutex_init();
    const tries = new Set();
    const shrinker = shrinkerOf(k, () => {
      const isTaken = k.mutex_trylock(mutex);
      tries.add(isTaken);
      if (isTaken) k.mutex_unlock(mutex);
    });
    runShort(k);
    yield* k.mutex_lock(mutex);
    runShort(k);
    k.mutex_unlock(mutex);
    k.unregister_shrinker(shrinker);
    expect([...tries]).toEqual([1, 0]);
  },
  *"a shrinker that needs another task's mutex is given up, and keeps none of its own"(k) {
    const [first, busy] = [k.mutex_init(), k.mutex_init()];
    const reached = new Set();
    const shrinker = shrinkerOf(k, () => {
      for (const mutex of [first, busy]) {
        k.mutex_lock(mutex);
        reached.add(mutex);
      }
    });
    yield* k.mutex_lock(busy);
    yield* k.join(startProcess(k, () => runShort(k)));
    k.mutex_unlock(busy);
    k.unregister_shrinker(shrinker);
    expect([...reached]).toEqual([first]);
    expect(k.mutex_is_locked(first)).toBe(false);
  },
});
