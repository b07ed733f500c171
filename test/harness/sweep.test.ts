import { GFP_KERNEL, InputError, NULL, SYSERR } from "kmemu";
import { runScenario, sweep } from "kmemu/harness";
import { describe, expect, test } from "vitest";

const kinds = (found) => found.map(({ kind }) => kind);

/** A task and a handler each add one to a counter. */
const counting = (masks) => (k) => {
  const dev = k.addDevice({ name: "d" });
  const increment = () => k.write32(k.etext, k.read32(k.etext) + 1);
  k.request_irq(dev.irq, increment, "d");
  dev.raiseIrq();
  const mask = masks && k.disable();
  increment();
  if (masks) k.restore(mask);
  k.udelay(1);
  expect(k.read32(k.etext)).toBe(2);
  k.free_irq(dev.irq);
};

describe("runScenario", () => {
  test("turns whatever the body throws into a report at the body's line", () => {
    const { ok, reports } = runScenario(() => expect(1).toBe(2));
    expect([ok, kinds(reports)]).toEqual([false, ["assertion"]]);
    expect(reports[0].sites.at[0]).toContain("sweep.test.ts");
    expect(kinds(runScenario(async () => {}).reports)).toEqual(["bad-argument"]);
  });

  test("can expect a kind of report", () => {
    const leaky = (k) => k.kmalloc(8, GFP_KERNEL);
    const outcomes = [
      [leaky, "leak"],
      [leaky, "deadlock"],
      [() => {}, "leak"],
    ].map(([body, kind]) => runScenario(body, { expect: kind }).ok);
    expect(outcomes).toEqual([true, false, false]);
  });

  test("lets the body shut down, runs processes that are ready, and stops a runaway", () => {
    expect(runScenario((k) => k.shutdown()).ok).toBe(true);
    expect(runScenario((k) => k.resume(k.create(() => {}, 1024, 5, "p"))).ok).toBe(true);
    const spin = (k) => {
      for (;;) k.read32(k.etext);
    };
    expect(kinds(runScenario(spin, { tickLimit: 10_000 }).reports)).toEqual(["deadlock"]);
  });

  test.each([{ replay: "f0x" }, { replay: 3 }, { expect: "leek" }, { failure: true }, { budget: 0 }])(
    "refuses the options %o",
    (options) => {
      expect(() => runScenario(() => {}, options)).toThrow(InputError);
    },
  );

  test("lists a lost wait before the bug that it causes, and does not blame one that run was given", () => {
    const forgetful = (k) => [k.msleep(1), k.read8(NULL)];
    const unlucky = (k) => [k.resume(k.create(() => k.read8(NULL), 1024, 20, "p")), k.run(k.msleep(1))];
    expect([forgetful, unlucky].map((body) => kinds(runScenario(body).reports))).toEqual([
      ["lost-wait", "null-dereference"],
      ["null-dereference"],
    ]);
  });

  test("warns when a token no longer fits the body", () => {
    expect(runScenario(() => {}, { replay: "f2" })).toMatchObject({
      ok: true,
      warning: expect.stringContaining("never reached"),
    });
  });
});

describe("sweep", () => {
  test("fails each fallible call once, whichever allocator it is", () => {
    const outcomes = new Set();
    const result = sweep(
      (k) => {
        const [a, b, c] = [k.kmalloc(8, GFP_KERNEL), k.vmalloc(8), k.getmem(8)];
        outcomes.add([a === NULL, b === NULL, c === SYSERR].map(Number).join(""));
        k.kfree(a);
        k.vfree(b);
        if (c !== SYSERR) k.freemem(c, 8);
      },
      { failures: true },
    );
    expect(result).toMatchObject({
      ok: true,
      runs: 4,
      coverage: { complete: true },
      summary: "0 findings in all 4 runs",
    });
    expect([...outcomes]).toEqual(["000", "100", "010", "001"]);
  });

  test.each([true, false])("merges the runs that meet one bug, and its token replays it (stacks %s)", (stacks) => {
    const body = (k) => {
      for (let count = 0; count < 5; count++) k.kfree(k.memset(k.kmalloc(8, GFP_KERNEL), 0, 8));
    };
    const { findings } = sweep(body, { failures: true, stacks, seed: 9 });
    expect(findings).toMatchObject([{ kind: "null-dereference", token: "f1-s9", runs: 5 }]);
    expect(runScenario(body, { replay: "f1-s9", stacks }).reports[0].summary).toBe(findings[0].report.summary);
  });

  test("finds the one point at which an interrupt loses an update", () => {
    const { runs, findings } = sweep(counting(false), { interrupts: true });
    expect([runs, findings]).toMatchObject([4, [{ kind: "assertion", token: "i1h1", runs: 1 }]]);
    expect(["plain", "i1h1", "i1h2"].map((replay) => runScenario(counting(false), { replay }).ok)).toEqual([
      true,
      false,
      true,
    ]);
    expect(sweep(counting(true), { interrupts: true }).ok).toBe(true);
  });

  test("shows a bug in the run that has the least done to it", () => {
    const body = (k) => [k.kfree(k.kmalloc(8, GFP_KERNEL)), counting(false)(k)];
    expect(sweep(body, { failures: true, interrupts: true }).findings).toMatchObject([{ token: "i1h1", runs: 2 }]);
  });

  test("finds a bug that needs both a failure and a late interrupt", () => {
    const body = (k) => {
      const dev = k.addDevice({ name: "d" });
      const state = k.kzalloc(4, GFP_KERNEL);
      if (state === NULL) return;
      k.request_irq(dev.irq, () => k.read32(state), "d");
      dev.raiseIrq();
      const more = k.kmalloc(8, GFP_KERNEL);
      if (more === NULL) return [k.kfree(state), k.free_irq(dev.irq)];
      k.free_irq(dev.irq);
      [more, state].forEach(k.kfree);
    };
    expect([sweep(body, { failures: true }).ok, sweep(body, { interrupts: true }).ok]).toEqual([true, true]);
    expect(sweep(body, { failures: true, interrupts: true }).findings).toMatchObject([
      { kind: "use-after-free", token: "f2-i1h2" },
    ]);
  });

  test("samples by seed when the budget is short, and says how much it covered", () => {
    const sample = (seed) => {
      const failed = [];
      const result = sweep(
        (k) => {
          for (let call = 0; call < 99; call++) k.kfree(k.kmalloc(8, GFP_KERNEL) || (failed.push(call) && NULL));
        },
        { failures: true, budget: 10, seed },
      );
      return { result, failed };
    };
    expect(sample(1).result).toMatchObject({
      runs: 10,
      coverage: { complete: false, known: 100 },
      summary: expect.stringContaining("10 of at least 100 runs"),
    });
    expect(sample(1).failed).toEqual(sample(1).failed);
    expect(sample(1).failed).not.toEqual(sample(2).failed);
  });

  test("does not take a loop that polls for the handler for a deadlock", () => {
    const polling = (k) => {
      const dev = k.addDevice({ name: "d" });
      k.request_irq(dev.irq, () => k.write32(k.etext, 1), "d");
      dev.raiseIrq();
      while (k.read32(k.etext) === 0);
      k.free_irq(dev.irq);
    };
    expect(sweep(polling, { interrupts: true, budget: 20 })).toMatchObject({ ok: true, runs: 20 });
  });

  test.each([
    ["sizes", (run) => (k) => k.kfree(k.kmalloc(8 + run(), GFP_KERNEL))],
    ["calls, but only later", (run) => (k) => run() < 3 && k.kfree(k.kmalloc(8, GFP_KERNEL))],
  ])("tells a body whose %s differ from run to run", (_, makeBody) => {
    let runs = 0;
    const result = sweep(
      makeBody(() => ++runs),
      { failures: true },
    );
    expect([result.ok, kinds(result.findings), result.coverage.complete]).toEqual([false, ["nondeterministic"], false]);
  });
});

test("an async generator is refused, not passed without being run", () => {
  expect(kinds(runScenario(async function* () {}).reports)).toEqual(["bad-argument"]);
});

test("a body may throw a value that has no text", () => {
  const body = () => {
    throw Object.create(null);
  };
  expect(kinds(runScenario(body).reports)).toEqual(["assertion"]);
});

test("a sweep keeps apart deadlocks that wait for different things", () => {
  const body = function* (k) {
    for (const name of ["a", "b", "b"]) {
      const block = k.kmalloc(8, GFP_KERNEL);
      if (block === NULL) yield* k.wait_for_completion(k.init_completion(name));
      k.kfree(block);
    }
  };
  expect(sweep(body, { failures: true }).findings).toMatchObject([
    { kind: "deadlock", token: "f1", runs: 1 },
    { kind: "deadlock", token: "f2", runs: 2 },
  ]);
});

test("a sweep keeps apart different things that are thrown with no stack", () => {
  const { findings } = sweep((k) => {
    for (const name of ["first", "second"]) {
      const p = k.kmalloc(8, GFP_KERNEL);
      if (p === NULL) throw name;
      k.kfree(p);
    }
  });
  expect(findings.map(({ token }) => token)).toEqual(["f1", "f2"]);
});
