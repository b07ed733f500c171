import { GFP_ATOMIC, GFP_KERNEL } from "kmemu";
import { addWideDevice, bugs, forEach } from "./cases.js";

function inHandler(k, work) {
  const dev = addWideDevice(k, "source");
  k.request_irq(dev.irq, work, "source");
  dev.raiseIrq();
  k.udelay(1);
  k.free_irq(dev.irq);
}

const ATOMIC = {
  "in a handler": inHandler,
  "in a timer"(k, work) {
    k.mod_timer(k.timer_setup(work), k.jiffies() + 1);
    k.udelay(5);
  },
  "under a spinlock"(k, work) {
    const lock = k.spin_lock_init();
    k.spin_lock(lock);
    work();
    k.spin_unlock(lock);
  },
  "with interrupts masked"(k, work) {
    const mask = k.disable();
    work();
    k.restore(mask);
  },
};

/** Each prepares, and gives the call that may sleep. */
const SLEEPERS = {
  "kmalloc with GFP_KERNEL": (k) => () => k.kfree(k.kmalloc(8, GFP_KERNEL)), // !
  "alloc_pages with GFP_KERNEL": (k) => () => k.put_page(k.alloc_pages(GFP_KERNEL, 0)), // !
  vmalloc: (k) => () => k.vfree(k.vmalloc(8)), // !
  "a wait": (k) => () => k.run(k.msleep(1)), // !
  dma_free_coherent(k) {
    const dev = addWideDevice(k);
    const { cpu, dma } = k.dma_alloc_coherent(dev, 64, GFP_KERNEL);
    return () => k.dma_free_coherent(dev, 64, cpu, dma); // !
  },
};

for (const [where, atomically] of Object.entries(ATOMIC)) {
  bugs(
    "sleep-in-atomic",
    forEach(
      SLEEPERS,
      (call) => `${call} ${where}`,
      (prepare) => (k, bug) => {
        const sleep = prepare(k);
        atomically(k, bug ? sleep : () => k.kfree(k.kmalloc(8, GFP_ATOMIC)));
        if (!bug) sleep();
      },
    ),
  );
}

// The fault here is a line that is missing.
bugs(
  "irq-imbalance",
  {
    "a scenario that ends with interrupts masked"(k, bug) {
      const mask = k.disable();
      if (!bug) k.restore(mask);
    },
    "a scenario that ends with a lock held"(k, bug) {
      const lock = k.spin_lock_init();
      k.spin_lock(lock);
      if (!bug) k.spin_unlock(lock);
    },
    "a handler that returns with a lock held"(k, bug) {
      const lock = k.spin_lock_init();
      inHandler(k, () => {
        k.spin_lock(lock);
        if (!bug) k.spin_unlock(lock);
      });
    },
    "a handler that returns with interrupts unmasked"(k, bug) {
      const unmasked = k.disable();
      k.restore(unmasked);
      inHandler(k, () => k.restore(bug ? unmasked : k.disable()));
    },
  },
  { site: null },
);

bugs("deadlock", {
  "a handler that takes a lock which the interrupted code holds"(k, bug) {
    const dev = addWideDevice(k);
    const lock = k.spin_lock_init();
    const handler = () => k.spin_unlock_irqrestore(lock, k.spin_lock_irqsave(lock)); // !
    k.request_irq(dev.irq, handler, "card");
    const flags = bug ? k.spin_lock(lock) : k.spin_lock_irqsave(lock);
    dev.raiseIrq();
    k.spin_unlock_irqrestore(lock, flags);
    k.free_irq(dev.irq);
  },
  "a wait that nobody will end"(k, bug) {
    const done = k.init_completion();
    if (!bug) k.complete(done);
    k.run(k.wait_for_completion(done)); // !
  },
});

bugs(
  "deadlock",
  {
    "a poll that passes the tick limit"(k, bug) {
      let isReady = false;
      addWideDevice(k).after(50, () => (isReady = !bug));
      while (!isReady) k.udelay(10); // !
    },
  },
  { tickLimit: 1000 },
);

bugs("lost-wait", {
  *"a wait in a task without yield*"(k, bug) {
    const wait = k.msleep(1); // !
    if (!bug) yield* wait;
  },
  "a wait in a script without run"(k, bug) {
    const wait = k.sleepms(1); // !
    if (!bug) k.run(wait);
  },
  *"a wait that is used as its result"(k, bug) {
    const wait = k.getbuf(k.mkbufpool(32, 1));
    k.freebuf(k.memset(bug ? wait : yield* wait, 0, 32)); // !
  },
});

const NONSENSE = { NaN: Number.NaN, "a fraction": 1.5, "a negative number": -8, "a missing number": undefined };
const TAKERS = {
  kmalloc: (k, n) => k.kfree(k.kmalloc(n, GFP_KERNEL)), // !
  alloc_pages: (k, n) => k.put_page(k.alloc_pages(GFP_KERNEL, n)), // !
  vmalloc: (k, n) => k.vfree(k.vmalloc(n)), // !
  getmem: (k, n) => k.freemem(k.getmem(n), n), // !
  memset: (k, n) => k.memset(k.etext, 0, n), // !
};

for (const [call, take] of Object.entries(TAKERS)) {
  bugs(
    "bad-argument",
    forEach(
      NONSENSE,
      (what) => `${what} passed to ${call}`,
      (value) => (k, bug) => take(k, bug ? value : 2),
    ),
  );
}

bugs("bad-argument", {
  "kmalloc with its size and flags swapped"(k, bug) {
    k.kfree(bug ? k.kmalloc(GFP_KERNEL, 64) : k.kmalloc(64, GFP_KERNEL)); // !
  },
  "alloc_pages with its order and flags swapped"(k, bug) {
    k.put_page(bug ? k.alloc_pages(0, GFP_KERNEL) : k.alloc_pages(GFP_KERNEL, 0)); // !
  },
  "memcpy between ranges that overlap"(k, bug) {
    (bug ? k.memcpy : k.memmove)(k.etext + 4, k.etext, 8); // !
  },
});

bugs("assertion", {
  "an error that the scenario throws"(_k, bug) {
    if (bug) throw new Error("wrong checksum"); // !
  },
});
