import { runScenario } from "kmemu/harness";
import { describe, expect, test } from "vitest";

describe("a call that kmemu lacks", () => {
  test.each([
    ["called", (k) => k.rcu_read_lock()],
    [
      "waited for",
      function* (k) {
        yield* k.rcu_read_lock();
      },
    ],
    ["destructured", ({ rcu_read_lock }) => rcu_read_lock()],
    ["called by a process", (k) => k.resume(k.create(() => k.rcu_read_lock(), 4096, 20, "p"))],
  ])("is named when it is %s", (_, body) => {
    expect(runScenario(body).reports).toMatchObject([
      {
        kind: "unsupported",
        summary: "kmemu has no call named rcu_read_lock",
        sites: { at: expect.arrayContaining([expect.stringContaining("missing-calls.test.ts")]) },
      },
    ]);
  });

  test("can be looked for, and is not blamed for another mistake", () => {
    expect(runScenario((k) => [k.rcu_read_lock?.(), {}.helper()]).reports).toMatchObject([{ kind: "assertion" }]);
  });
});

test("a TypeError that only mentions a name which the kernel lacks stays an assertion", () => {
  expect(runScenario((k) => k.priv ?? k.nothing.priv).reports).toMatchObject([{ kind: "assertion" }]);
});
