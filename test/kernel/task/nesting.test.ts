// A preempted process stays on the host's stack, beneath the one that preempted it. None of that may show.
import { GFP_KERNEL, PROT_WRITE, SYSERR } from "kmemu";
import { runScenario } from "kmemu/harness";
import { describe, expect, test } from "vitest";
import { bugOf, expectAllBack, kindOf, start } from "../../support.js";
import { startProcess } from "../locks/support.js";

const throwing = (message) => () => {
  throw new Error(message);
};
const summaries = (body, options?) => runScenario(body, options).reports.map(({ summary }) => summary);

/** The ways in which a process can wake the script: each gives the wait, and the wake-up. */
const WAKE_UPS = {
  complete(k) {
    const done = k.init_completion();
    return [() => k.wait_for_completion(done), () => k.complete(done)];
  },
  signal(k) {
    const semaphore = k.semcreate(0);
    return [() => k.wait(semaphore), () => k.signal(semaphore)];
  },
  "a process that it starts"(k) {
    const done = k.init_completion();
    const waker = k.create(() => k.complete(done), 4096, 30, "waker");
    return [() => k.wait_for_completion(done), () => k.resume(waker)];
  },
  "signal, under a lock"(k) {
    const [semaphore, lock] = [k.semcreate(0), k.spin_lock_init()];
    return [() => k.wait(semaphore), () => [k.spin_lock(lock), k.signal(semaphore), k.spin_unlock(lock)]];
  },
};

describe.each(Object.keys(WAKE_UPS))("when a lower process wakes the script by %s", (way) => {
  test("and then throws, each later run gives its own result", () => {
    const k = start();
    const [wait, wake] = WAKE_UPS[way](k);
    startProcess(
      k,
      () => {
        wake();
        throw new Error("worker");
      },
      10,
    );
    expect(() =>
      k.run(function* () {
        yield* wait();
        return "first";
      }),
    ).toThrow("worker");
    expect([k.run(() => "second"), k.run(() => "third")]).toEqual(["second", "third"]);
    expectAllBack(k);
  });

  test.each([0, 5000])("and goes on for %i calls, it never sees the script's error", (calls) => {
    const caught = [];
    const reports = summaries(function* (k) {
      const [wait, wake] = WAKE_UPS[way](k);
      startProcess(
        k,
        () => {
          try {
            wake();
            for (let call = 0; call < calls; call++) k.jiffies();
          } catch (error) {
            caught.push(error.message);
          }
        },
        10,
      );
      yield* wait();
      throw new Error("the real failure");
    });
    expect(reports).toEqual(["Error: the real failure"]);
    expect(caught).not.toContain("the real failure");
  });

  test("run inside the script's task can wait for that process", () => {
    const order = [];
    const reports = summaries(function* (k) {
      const [wait, wake] = WAKE_UPS[way](k);
      const other = k.init_completion();
      const low = startProcess(
        k,
        function* () {
          wake();
          k.complete(other);
          yield* k.msleep(1);
          order.push("low");
        },
        10,
      );
      yield* wait();
      order.push("script");
      k.run(k.join(low));
      order.push("joined");
    });
    expect([reports, order]).toEqual([[], ["script", "low", "joined"]]);
  });

  test.each([
    ["reads", (k) => k.read32(k.etext)],
    ["delays", (k) => k.udelay(100)],
  ])("and polls with %s, the script still gets its turn", (_, poll) => {
    const body = function* (k) {
      const [wait, wake] = WAKE_UPS[way](k);
      let stop = false;
      startProcess(
        k,
        () => {
          for (wake(); !stop; ) poll(k);
        },
        10,
      );
      yield* wait();
      stop = true;
    };
    expect(summaries(body, { tickLimit: 5000 })).toEqual([]);
  });
});

test.each([
  ["access", (k, p) => k.write32(p, 1), "use-after-free"],
  ["free", (k, p) => k.kfree(p), "double-free"],
  ["delay", (k) => k.mdelay(500), undefined],
])("the script runs before the next %s of a lower process that woke it", (_, deed, kind) => {
  let wokeAt = -1;
  const { reports } = runScenario(function* (k) {
    const [done, p] = [k.init_completion(), k.kmalloc(8, GFP_KERNEL)];
    startProcess(k, () => [k.complete(done), deed(k, p)], 10);
    yield* k.wait_for_completion(done);
    wokeAt = k.jiffies();
    k.kfree(p);
  });
  expect([reports[0]?.kind, wokeAt]).toEqual([kind, 0]);
});

test("the script preempts a busy process when its sleep ends, and is told why run cannot wait for that one", () => {
  const k = start();
  const busy = startProcess(
    k,
    () => {
      for (let turn = 0; turn < 10; turn++) k.mdelay(1);
    },
    10,
    "busy",
  );
  let wokeAt = 0;
  const { kind, summary } = bugOf(() =>
    k.run(function* () {
      yield* k.msleep(3);
      wokeAt = k.jiffies();
      k.run(k.join(busy));
    }),
  );
  expect([wokeAt, kind]).toEqual([3000, "bad-argument"]);
  expect(summary).toMatch(/has preempted process 1 \(busy\).*write yield\*/);
});

describe("an error", () => {
  test.each(["run", "resume"])(
    "of an urgent process passes the one that it preempted by, and comes out of %s",
    (call) => {
      const k = start();
      const order = [];
      const waker = () => {
        try {
          startProcess(k, throwing("urgent"), 40);
        } catch {
          order.push("caught");
        }
        order.push("went on");
      };
      const viaRun = () => {
        startProcess(k, waker, 10);
        k.run(k.msleep(1));
      };
      expect(call === "run" ? viaRun : () => startProcess(k, waker, 30)).toThrow("urgent");
      expect(order).toEqual(["went on"]);
      expectAllBack(k);
    },
  );

  test("reaches the script soon, though the preempted process polls for ever", () => {
    const k = start();
    const poller = () => {
      startProcess(k, throwing("urgent"), 40);
      for (;;) k.udelay(1);
    };
    expect(() => startProcess(k, poller, 30)).toThrow("urgent");
    expect(k.jiffies()).toBeLessThan(100);
    expectAllBack(k);
  });

  test("of a handler is not lost to a catch in the process that it interrupted", () => {
    const reports = summaries((k) => {
      k.mod_timer(k.timer_setup(throwing("timer")), 5);
      startProcess(
        k,
        () => {
          try {
            k.udelay(10);
          } catch {}
        },
        30,
      );
    });
    expect(reports).toEqual(["Error: timer"]);
  });

  test("is the only report, though the preempted process goes on to take a lock and use what was never set up", () => {
    const reports = summaries((k) => {
      startProcess(
        k,
        () => {
          startProcess(k, throwing("urgent"), 40);
          k.spin_lock(k.spin_lock_init());
          k.read32(0);
        },
        30,
      );
    });
    expect(reports).toEqual(["Error: urgent"]);
  });

  test("that follows another is logged", () => {
    const k = start();
    const second = () => {
      startProcess(k, throwing("first"), 40);
      throw new Error("second");
    };
    expect(() => startProcess(k, second, 30)).toThrow("first");
    expect(k.dmesg()).toContain("a task threw Error: second");
  });
});

describe("the tick limit stops urgent processes that resume starts", () => {
  /** Each gives the bodies of the processes to start. */
  const ENDLESS = {
    "one that calls schedule": (k) => [
      function* () {
        for (;;) yield* k.schedule();
      },
    ],
    "one that only yields": () => [
      function* () {
        for (;;) yield;
      },
    ],
    "one that catches every error": (k) => [
      function* () {
        for (;;) {
          try {
            yield* k.schedule();
          } catch {}
        }
      },
    ],
    "a chain, each of which starts the next"(k) {
      const link = () => startProcess(k, link, 30);
      return [link];
    },
    "two that wake each other"(k) {
      const turns = [k.semcreate(1), k.semcreate(0)];
      function* takeTurns(side) {
        for (;;) {
          yield* k.wait(turns[side]);
          k.signal(turns[1 - side]);
        }
      }
      return [() => takeTurns(0), () => takeTurns(1)];
    },
  };

  test.each(Object.entries(ENDLESS))("%s", (_, bodiesFor) => {
    const k = start({ tickLimit: 10_000, stacks: false });
    const { summary } = bugOf(() => {
      for (const body of bodiesFor(k)) startProcess(k, body, 30);
    });
    expect(summary).toContain("limit of 10000 ticks");
  });
});

describe("a bug that repeats for ever", () => {
  const options = { tickLimit: 50_000, stacks: false };

  test("in the same words gives 100 reports, and then the tick limit's", () => {
    const { reports } = runScenario(function* (k) {
      const work = k.semcreate(0);
      startProcess(
        k,
        function* () {
          for (;;) yield* k.wait(work);
        },
        30,
        "server",
      );
      k.semdelete(work);
    }, options);
    expect(reports.map(({ kind }) => kind)).toEqual([...Array(100).fill("bad-argument"), "deadlock"]);
  });

  test("in ever new words gives 1,000, still fails each call, and hides no other kind", () => {
    const k = start(options);
    for (let id = 0; id < 3000; id++) expect(k.signal(id)).toBe(SYSERR);
    expect(kindOf(() => k.udelay(-1))).toBe("bad-argument");
    expect(kindOf(() => k.read8(0))).toBe("null-dereference");
    expect(k.reports).toHaveLength(1001);
    expect(k.dmesg()).toContain("No more than 1000 reports are kept of kind bad-argument");
  });

  test("as a forgotten yield* is reported once", () => {
    const { reports } = runScenario((k) => {
      for (;;) k.msleep(1);
    }, options);
    expect(reports.map(({ kind }) => kind)).toEqual(["lost-wait", "deadlock"]);
  });
});

describe.each([true, false])("with debug %s, a killed process's finally block", (debug) => {
  const SPACES = {
    partition: (k) => [k.loadProgram({ name: "p", text: [0, 0, 0, 0], bssBytes: 64 }, "run-time"), 4],
    "paged space"(k) {
      const space = k.createAddressSpace("p");
      return [space, k.mmap(space, 4096, PROT_WRITE)];
    },
  };

  test.each(Object.keys(SPACES))("cannot touch its %s, or call the kernel", (kind) => {
    const k = start({ debug });
    const [space, address] = SPACES[kind](k);
    const done = [];
    const deeds = [() => k.write32(address, 1), () => k.read8(address), () => k.syscall(() => k.getmem(8))];
    const turn = k.semcreate(0);
    const victim = k.spawn(
      space,
      () => {
        try {
          k.signal(turn);
        } finally {
          for (const deed of deeds)
            try {
              done.push(deed());
            } catch {}
        }
      },
      25,
    );
    startProcess(
      k,
      function* () {
        yield* k.wait(turn);
        k.kill(victim);
      },
      30,
      "killer",
    );
    k.resume(victim);
    expect([done, k.inspect.memlist()]).toEqual([[], [{ address: k.minheap, length: k.maxheap - k.minheap }]]);
    expectAllBack(k);
  });

  test("cannot write to its freed stack", () => {
    const k = start({ debug });
    startProcess(
      k,
      () =>
        k.alloca(3000, (buffer) => {
          try {
            k.kill(k.getpid());
          } finally {
            k.memset(k.minheap, 0xff, 8);
            k.memset(buffer, 0xff, 3000);
          }
        }),
      30,
    );
    expectAllBack(k);
  });
});

test("a process that is killed inside mempool_create loses no element", () => {
  const k = start();
  const killer = (gfp) => (k.inspect.pages().used === 5 ? k.kill(k.getpid()) : k.alloc_pages(gfp, 0));
  startProcess(k, () => k.mempool_create(10, killer, (page) => k.__free_pages(page, 0)), 30);
  expectAllBack(k);
});

test("timers that are due at once all fire, in the order that they were set", () => {
  const k = start();
  const fired = [];
  const mask = k.disable();
  for (const name of ["a", "b", "c"])
    k.mod_timer(
      k.timer_setup(() => fired.push(name)),
      5,
    );
  k.udelay(10);
  k.restore(mask);
  expect(fired).toEqual(["a", "b", "c"]);
});
