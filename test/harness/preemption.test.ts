import { GFP_ATOMIC, GFP_KERNEL, NULL } from "kmemu";
import { sweep } from "kmemu/harness";
import { describe, expect, test } from "vitest";
import { go, kinds, onlyFinding } from "./timings-support.js";

test("a few reads of one word are not taken for a poll", () => {
  const { findings } = sweep(function* (k) {
    k.write32(k.etext, k.etext);
    const work = k.INIT_WORK(() => k.write32(k.etext, 0));
    k.schedule_work(work);
    for (let look = 0; look < 6; look++) k.read32(k.etext);
    if (k.read32(k.etext) !== 0) k.read32(k.read32(k.etext));
    yield* k.flush_work(work);
  });
  expect(findings).toMatchObject([{ kind: "null-dereference" }]);
});

describe("preemption", () => {
  const racing = (guard, priority = 20) =>
    function* (k) {
      const increment = () => guard(k, () => k.write32(k.etext, k.read32(k.etext) + 1));
      const other = go(k, increment, priority);
      increment();
      yield* k.join(other);
      expect(k.read32(k.etext)).toBe(2);
    };
  const unguarded = (_, work) => work();

  test("finds the point at which another task loses an update", () => {
    expect(onlyFinding(racing(unguarded), { preemption: true })).toMatchObject({
      kind: "assertion",
      runs: 1,
      when: expect.stringMatching(/^process 1 \(p\) takes over before /),
    });
  });

  test("does not happen with interrupts masked, or for a less urgent process", () => {
    const masked = (k, work) => {
      const mask = k.disable();
      work();
      k.restore(mask);
    };
    for (const body of [racing(masked), racing(unguarded, 10)]) expect(sweep(body, { preemption: true }).ok).toBe(true);
  });

  test("tries each of several ready tasks", () => {
    const body = function* (k) {
      const pids = [
        go(k, function* () {
          yield* k.msleep(1);
        }),
        go(k, () => expect(k.read32(k.etext)).toBe(0)),
      ];
      k.write32(k.etext, 1);
      k.write32(k.etext, 0);
      for (const pid of pids) yield* k.join(pid);
    };
    expect(onlyFinding(body, { preemption: true }).token).toMatch(/^p\d+r1$/);
  });

  test("does not take a task that polls for the one that it preempted for a deadlock, and says so", () => {
    const body = function* (k) {
      const poller = go(k, () => {
        while (k.read32(k.etext) === 0) k.udelay(100);
      });
      k.write32(k.etext, 1);
      yield* k.join(poller);
    };
    expect(sweep(body, { preemption: true, tickLimit: 100_000 })).toMatchObject({
      ok: true,
      summary: expect.stringContaining("could not give the CPU back"),
    });
  });

  test.each([
    [GFP_KERNEL, ["use-after-free"]],
    [GFP_ATOMIC, []],
  ])("runs the shrinkers in an allocation with flags %i if it may reclaim", (gfp, found) => {
    const body = (k) => {
      let cached = k.kzalloc(8, GFP_KERNEL);
      const shrinker = {
        count_objects: () => Number(cached !== NULL),
        scan_objects() {
          k.kfree(cached);
          cached = NULL;
          return 1;
        },
      };
      k.register_shrinker(shrinker);
      const borrowed = cached;
      const copy = k.kmalloc(8, gfp);
      k.memcpy(copy, borrowed, 8);
      k.unregister_shrinker(shrinker);
      [copy, cached].forEach(k.kfree);
    };
    expect(kinds(sweep(body, { preemption: true }).findings)).toEqual(found);
  });
});
