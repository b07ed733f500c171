import { EINTR, ERESTARTSYS, OK, SYSERR } from "kmemu";
import { runScenario, sweep } from "kmemu/harness";
import { expect, test } from "vitest";
import { sourceAt } from "../debug/cases.js";
import { cleanCases, findings, startProcess } from "../locks/support.js";

function later(k, ticks, work) {
  k.mod_timer(k.timer_setup(work), k.jiffies() + ticks);
}

cleanCases({
  *"wait_event sleeps on through a wake-up while its condition is false"(k) {
    const queue = k.init_waitqueue_head();
    let count = 0;
    for (const ticks of [10, 20]) later(k, ticks, () => [count++, k.wake_up(queue)]);
    yield* k.wait_event(queue, () => count === 2);
    expect(k.jiffies()).toBe(20);
  },
  *"wait_event_timeout gives the ticks left, 1 for a condition that is true only at the end, or 0"(k) {
    const queue = k.init_waitqueue_head();
    let stage = 0;
    later(k, 30, () => [stage++, k.wake_up_all(queue)]);
    expect(yield* k.wait_event_timeout(queue, () => stage === 1, 100)).toBe(70);
    later(k, 30, () => stage++);
    expect(yield* k.wait_event_interruptible_timeout(queue, () => stage === 2, 100)).toBe(1);
    expect(yield* k.wait_event_timeout(queue, () => false, 100)).toBe(0);
    expect(yield* k.wait_event_timeout(queue, () => false, 0)).toBe(0);
    expect(yield* k.wait_event_timeout(queue, () => true, 0)).toBe(1);
    expect(k.jiffies()).toBe(230);
  },
  *"a wake-up that comes while the condition is being tested is not lost"(k) {
    const queue = k.init_waitqueue_head();
    let isReady = false;
    later(k, 1, () => {
      isReady = true;
      k.wake_up(queue);
    });
    yield* k.wait_event(queue, () => [isReady, k.udelay(5)][0]);
    expect(k.jiffies()).toBe(10);
  },
  *"a completion can be looked at, and taken without waiting"(k) {
    const done = k.init_completion();
    expect([k.completion_done(done), k.try_wait_for_completion(done)]).toEqual([false, false]);
    expect(yield* k.wait_for_completion_timeout(done, 0)).toBe(0);
    for (let count = 0; count < 3; count++) k.complete(done);
    expect([k.completion_done(done), k.try_wait_for_completion(done)]).toEqual([true, true]);
    expect(yield* k.wait_for_completion_timeout(done, 0)).toBe(1);
    expect(yield* k.wait_for_completion_interruptible(done)).toBe(0);
    expect(k.completion_done(done)).toBe(false);
  },
  *"kthread_stop ends each interruptible wait, unless what it waits for is there"(k) {
    const [queue, done, mutex] = [k.init_waitqueue_head(), k.init_completion(), k.mutex_init()];
    yield* k.mutex_lock(mutex);
    for (const [wait, result] of [
      [() => k.wait_event_interruptible(queue, () => false), -ERESTARTSYS],
      [() => k.wait_event_interruptible(queue, k.kthread_should_stop), 0],
      [() => k.wait_event_timeout(queue, k.kthread_should_stop, 5000), 4000],
      [() => k.wait_for_completion_interruptible(done), -ERESTARTSYS],
      [() => k.mutex_lock_interruptible(mutex), -EINTR],
      [() => k.msleep_interruptible(10), 9],
    ]) {
      const thread = k.kthread_run(wait, null, "waiter");
      yield* k.msleep(1);
      expect(yield* k.kthread_stop(thread)).toBe(result);
    }
    k.mutex_unlock(mutex);
  },
  *"cond_resched yields only to a task that is as urgent"(k) {
    startProcess(k, () => {}, 10);
    expect(yield* k.cond_resched()).toBe(0);
    startProcess(k, () => {}, 20);
    expect(yield* k.cond_resched()).toBe(1);
  },
  *"ssleep and msleep_interruptible sleep for their time"(k) {
    yield* k.ssleep(2);
    expect(yield* k.msleep_interruptible(3)).toBe(0);
    expect(k.jiffies()).toBe(2_003_000);
  },
  *"Xinu's sleep refuses a delay that its clock cannot hold, and takes 0 for a yield"(k) {
    expect(yield* k.sleep(2147484)).toBe(SYSERR);
    const ran = [];
    for (const priority of [10, 20]) startProcess(k, () => ran.push(priority), priority);
    expect(yield* k.sleepms(0)).toBe(OK);
    expect(ran).toEqual([20]);
  },
  "semaphore ids go round the table"(k) {
    const ids = Array.from({ length: 121 }, () => {
      const id = k.semcreate(0);
      k.semdelete(id);
      return id;
    });
    expect([ids[0], ids[1], ids[119], ids[120]]).toEqual([0, 1, 119, 0]);
  },
});

for (const call of ["complete", "complete_all"]) {
  findings("deadlock", ["at", "other"], {
    *[`reinit_completion straight after ${call}`](k, bug) {
      const done = k.init_completion();
      const pid = startProcess(k, () => k.wait_for_completion(done), 10); // at
      yield* k.msleep(1);
      k[call](done);
      if (bug) k.reinit_completion(done); // other
      yield* k.join(pid);
    },
  });
}

findings("deadlock", ["at"], {
  *"wake_up_interruptible for a wait that is not"(k, bug) {
    const queue = k.init_waitqueue_head();
    let isReady = false;
    later(k, 5, () => {
      isReady = true;
      k.wake_up_interruptible(queue);
    });
    yield* (bug ? k.wait_event : k.wait_event_interruptible)(queue, () => isReady); // at
  },
});

findings(
  "deadlock",
  ["at"],
  {
    *"a process that polls with sleeps past the tick limit"(k, bug) {
      const done = k.init_completion();
      startProcess(k, function* () {
        for (let polls = 0; bug || polls < 3; polls++) yield* k.msleep(1); // at
        k.complete(done);
      });
      yield* k.wait_for_completion(done);
    },
    *"a process that spins past the tick limit"(k, bug) {
      yield* k.join(
        startProcess(k, () => {
          while (bug) k.jiffies(); // at
        }),
      );
    },
  },
  { tickLimit: 10_000 },
);

findings("bad-argument", ["at"], {
  *"a condition that is a value, not a function"(k, bug) {
    yield* k.wait_event(k.init_waitqueue_head(), bug ? true : () => true); // at
  },
});

findings(
  "bad-argument",
  ["at"],
  { "usleep_range with its ends swapped": (k, bug) => k.usleep_range(100, bug ? 50 : 200) }, // at
  { list: "hazards" },
);

function* crossing(k) {
  const [a, b] = [k.semcreate(1), k.semcreate(1)];
  const pids = [
    startProcess(k, function* () {
      yield* k.wait(a);
      yield* k.schedule();
      yield* k.wait(b); // first
    }),
    startProcess(k, function* () {
      yield* k.wait(b);
      yield* k.wait(a); // second
    }),
  ];
  yield* k.join(pids[0]); // third
}

test("a deadlock gives the line of every wait, and as its sites those that close the circle", () => {
  const [{ message, sites }] = runScenario(crossing).reports;
  const comment = (frame) => sourceAt(frame).split("// ")[1];
  expect([comment(sites.at[0]), comment(sites.other[0])]).toEqual(["first", "second"]);
  const waits = [...message.matchAll(/The wait of .* is at (.*)/g)].map(([, frame]) => comment(frame));
  expect(waits).toEqual(["third", "first", "second"]);
});

test.each([true, false])("a sweep finds semaphores that cross only under preemption, once (crossed: %s)", (bug) => {
  function* body(k) {
    const [a, b] = [k.semcreate(1), k.semcreate(1)];
    function* both(outer, inner) {
      yield* k.wait(outer);
      yield* k.wait(inner); // inner
      for (const semaphore of [inner, outer]) k.signal(semaphore);
    }
    const pids = [startProcess(k, () => both(a, b)), startProcess(k, () => (bug ? both(b, a) : both(a, b)))];
    for (const pid of pids) yield* k.join(pid);
  }
  expect(runScenario(body).reports).toEqual([]);
  const lines = sweep(body, { preemption: true }).findings.map(({ report }) => sourceAt(report.sites.at[0]));
  expect(lines).toEqual(bug ? [expect.stringMatching(/inner$/)] : []);
});
