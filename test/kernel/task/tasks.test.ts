import { OK, SYSERR } from "kmemu";
import { describe, expect, test } from "vitest";
import { bugOf, expectAllBack, kindOf, start } from "../../support.js";

const go = (k, body, priority = 30, name = "p") => {
  const pid = k.create(body, 4096, priority, name);
  k.resume(pid);
  return pid;
};

test("run returns a task's result, passes on what it throws, and nests", () => {
  const k = start();
  expect(
    k.run(function* () {
      return k.run(k.sleepms(2)) + (yield* k.sleep(1));
    }),
  ).toBe(2 * OK);
  expect(k.jiffies()).toBe(1_002_000);
  expect(() =>
    k.run(function* () {
      yield* k.msleep(1);
      JSON.parse("{");
    }),
  ).toThrow(SyntaxError);
  expect(kindOf(() => k.run(async () => {}))).toBe("bad-argument");
  expect(k.run(k.sleepms(0))).toBe(OK);
});

test("the highest priority runs first, equals take turns, and a more urgent process preempts", () => {
  const k = start();
  const order = [];
  const worker = (name) =>
    function* () {
      order.push(`${name}1`);
      yield* k.schedule();
      order.push(`${name}2`);
    };
  for (const [name, priority] of [
    ["low", 5],
    ["a", 10],
    ["b", 10],
    ["urgent", 30],
  ])
    go(k, worker(name), priority, name);
  k.run(function* () {
    order.push("script");
  });
  expect(order).toEqual(["urgent1", "urgent2", "script", "a1", "b1", "a2", "b2", "low1", "low2"]);
  expectAllBack(k);
});

test("a process that kills itself, or the one it preempted, stops it there", () => {
  const k = start();
  const order = [];
  go(k, () => [k.kill(k.getpid()), order.push("after suicide")]);
  go(k, () => {
    const me = k.getpid();
    go(k, () => order.push(k.kill(me)), 40);
    order.push("after murder");
  });
  expect([order, k.inspect.processes().length, k.kill(1), k.resume(2)]).toEqual([[OK], 1, SYSERR, SYSERR]);
  expectAllBack(k);
});

test("a completion counts, can be timed out, and can release everyone", () => {
  const k = start();
  const done = k.init_completion();
  k.mod_timer(
    k.timer_setup(() => k.complete(done)),
    400,
  );
  expect([1000, 1000].map((ticks) => k.run(k.wait_for_completion_timeout(done, ticks)))).toEqual([600, 0]);
  for (let count = 0; count < 3; count++) go(k, () => k.wait_for_completion(done));
  k.complete(done);
  expect(k.inspect.processes()).toHaveLength(3);
  k.complete_all(done);
  k.run(k.wait_for_completion(done));
  expectAllBack(k);
});

test("a semaphore counts its waiters, and deleting it wakes them with SYSERR", () => {
  const k = start();
  const semaphore = k.semcreate(1);
  const results = [];
  for (let count = 0; count < 3; count++)
    go(k, function* () {
      results.push(yield* k.wait(semaphore));
    });
  expect(k.semcount(semaphore)).toBe(-2);
  k.signal(semaphore);
  k.semdelete(semaphore);
  expect([results, k.signal(semaphore)]).toEqual([[OK, OK, SYSERR], SYSERR]);
});

describe("a run that cannot end", () => {
  test("says who waits for what, and leaves the kernel usable", () => {
    const k = start();
    const pool = k.mkbufpool(8, 1);
    const buffer = k.run(k.getbuf(pool));
    go(k, () => k.wait_for_completion(k.init_completion("reply")), 30, "server");
    const { kind, message } = bugOf(() => k.run(k.getbuf(pool)));
    expect(kind).toBe("deadlock");
    expect(message).toMatch(
      /the boot task waits for a buffer from pool 0\n.*process 1 \(server\) waits for completion "reply"/,
    );
    k.freebuf(buffer);
    expect(k.run(k.getbuf(pool))).toBe(buffer);
  });

  test.each([
    ["sleeps", (k) => k.msleep(1)],
    ["yields", (k) => k.schedule()],
    ["polls", (k) => [k.read32(k.etext)].slice(1)],
  ])("meets the tick limit if it only %s", (_, turn) => {
    const k = start({ tickLimit: 50_000 });
    expect(
      bugOf(() =>
        k.run(function* () {
          for (;;) yield* turn(k);
        }),
      ).message,
    ).toMatch(/^deadlock: .* limit of 50000 ticks/);
  });
});

describe("stacks", () => {
  test("alloca lends from the top of the process's own stack, and the high-water mark remembers", () => {
    const k = start();
    let buffers = [];
    go(k, function* () {
      yield* k.alloca(100, function* (outer) {
        buffers = [outer, k.alloca(1000, (inner) => inner)];
        yield* k.msleep(1);
        k.write8(outer, 1);
      });
      yield* k.sleep(1);
    });
    k.run(k.msleep(5));
    expect(buffers).toEqual([k.maxheap - 128, k.maxheap - 1144]);
    expect(k.inspect.processes()[1]).toMatchObject({ stack: { start: k.maxheap - 4096 }, stackHighWater: 1144 });
  });

  test("without debug, an overrun smashes the marker, which the context switch finds", () => {
    const k = start({ debug: false });
    const overrun = function* () {
      k.alloca(16, (buffer) => k.memset(buffer, 0, 40));
      yield* k.msleep(1);
    };
    expect(kindOf(() => go(k, overrun))).toBe("stack-overflow");
    expect(kindOf(() => go(k, () => k.alloca(4096, () => {})))).toBe("stack-overflow");
  });
});

describe("a process that is stopped", () => {
  const kinds = (k) => k.reports.map(({ kind }) => kind);

  test.each([true, false])("by a handler that interrupted it goes no further, with debug %s", (debug) => {
    const k = start({ debug, tickLimit: 10_000 });
    const results = [];
    k.mod_timer(
      k.timer_setup(() => results.push(k.kill(1))),
      50,
    );
    go(k, () => {
      for (;;) k.udelay(10);
    });
    expect([results, k.jiffies(), k.irqs_disabled()]).toEqual([[OK], 50, false]);
    expectAllBack(k);
  });

  test("is not brought back by a wait in its finally block", () => {
    const k = start();
    let revived = false;
    go(k, function* () {
      try {
        k.kill(k.getpid());
      } finally {
        yield* k.msleep(1);
        revived = true;
      }
    });
    k.run(k.msleep(5));
    expect(revived).toBe(false);
    expectAllBack(k);
  });

  test("with a spinlock held is reported, and leaves the others free to sleep", () => {
    const k = start();
    const lock = k.spin_lock_init();
    go(k, () => [k.spin_lock_irqsave(lock), k.kill(k.getpid())]);
    k.run(k.msleep(1));
    expect(kinds(k)).toEqual(["irq-imbalance"]);
  });

  test("by a deadlock gives back its alloca buffer, and the module that it was loading", () => {
    const k = start();
    const free = k.alloca(8, (buffer) => buffer);
    const stuck = () => k.wait_for_completion(k.init_completion());
    expect(kindOf(() => k.run(k.alloca(100, stuck)))).toBe("deadlock");
    expect(kindOf(() => k.run(k.loadModule({ name: "m", init: stuck })))).toBe("deadlock");
    expect(k.alloca(8, (buffer) => buffer)).toBe(free);
    expect([k.run(k.loadModule({ name: "m", init() {} })), k.run(k.unloadModule("m"))]).toEqual([0, 0]);
    k.shutdown();
    expect(kinds(k)).toEqual(["deadlock", "deadlock"]);
  });
});

test("a bare yield under a spinlock is a sleep", () => {
  const k = start();
  const holder = function* () {
    k.spin_lock(k.spin_lock_init());
    yield;
  };
  expect(kindOf(() => go(k, holder))).toBe("sleep-in-atomic");
});

test("async code is refused wherever the kernel calls back, not skipped", () => {
  const k = start();
  for (const code of [async () => {}, async function* () {}]) {
    for (const call of [k.run, k.syscall, (fn) => k.alloca(8, fn), (fn) => go(k, fn)])
      expect(kindOf(() => call(code))).toBe("bad-argument");
  }
});
