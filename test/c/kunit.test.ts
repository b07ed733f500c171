import { join } from "node:path";
import { compile } from "kmemu/c";
import { describe, expect, test } from "vitest";
import { kmemu, ROOT } from "../scripts/support.js";
import { filesWith, runModule } from "./support.js";

const SUITES = join(ROOT, "test/c/kunit-suites.c");
const run = (...flags) => kmemu(["run", SUITES, ...flags]);
const failures = (ktap) => ktap.match(/not ok .*/g);

const PASSING = `KTAP version 1
1..2
    KTAP version 1
    # Subtest: order
    # module: kunit_suites
    1..3
    ok 1 actions
    ok 2 relies_on_the_last
    ok 3 skips # SKIP no card
    # order: trail Sire21ieie
# order: pass:2 fail:0 skip:1 total:3
# Totals: pass:2 fail:0 skip:1 total:3
ok 1 order
    KTAP version 1
    # Subtest: uses
    # module: kunit_suites
    1..4
        KTAP version 1
        # Subtest: area
        ok 1 two
        ok 2 three
    # area: pass:2 fail:0 skip:0 total:2
    ok 1 area
        KTAP version 1
        # Subtest: area
        ok 1 param-0
        ok 2 param-1
    # area: pass:2 fail:0 skip:0 total:2
    ok 2 area
    ok 3 resources
    # pairs.speed: slow
    ok 4 pairs
# uses: pass:4 fail:0 skip:0 total:4
# Totals: pass:6 fail:0 skip:0 total:6
ok 2 uses
`;

describe("KUnit suites", () => {
  test("kmemu run prints their results as KTAP", () => {
    expect(run()).toEqual({ status: 0, stdout: PASSING, stderr: "" });
  });

  test("with --user they run before the program, and the module is not said to be idle", () => {
    const [program] = filesWith({ "p.c": "int main(void) { return 0; }" });
    expect(run("--user", program)).toEqual({ status: 0, stdout: PASSING, stderr: "" });
  });

  test("a failed check, a leak or a bug fails its own case, and later cases still run", () => {
    const { status, stdout, stderr } = run("-D", "BROKEN");
    expect(status).toBe(1);
    expect(failures(stdout)).toEqual(
      ["1 values", "2 leaks", "2 three", "3 overruns", "4 keeps_a_lock", "3 broken"].map((name) => `not ok ${name}`),
    );
    expect(stdout).toContain("    ok 5 pairs\n");
    expect(stdout).toMatch(/# leaks: leak: .*24 bytes/);
    expect(stderr.match(/^[a-z-]+(?=: )/gm).sort()).toEqual(["irq-imbalance", "leak", "out-of-bounds"]);
    for (const text of [
      "Expected two > 3, but\n        two == 2 (0x2)\n    with 7\n",
      'Expected word == "ac", but\n        word == "ab"\n    #',
      " 61 <62>",
      "is not error, but is: -5",
      "Expected two to be false, but is true\n    not ok 1",
    ])
      expect(stdout).toContain(text);
  });

  test("a sweep finds nothing in cases that give up after a failed call", () => {
    const { status, stderr } = run("--sweep");
    expect(stderr).toMatch(/^Swept 8 of 9 tests: 0 findings/);
    expect(status).toBe(0);
  });

  test("a sweep finds a leak on an error path, in one case, and its token replays", () => {
    const { status, stdout } = run("-D", "CARELESS", "--only", "failures");
    expect([status, failures(stdout)]).toEqual([1, ["not ok 4 pairs", "not ok 2 uses"]]);
    const replay = run("-D", "CARELESS", "--replay", stdout.match(/--replay (c7-\S+)/)[1]);
    expect(replay.status).toBe(1);
    expect(replay.stderr).toMatch(/^leak: .*\n.*\n.*make_pair/m);
  });

  test("loadModule runs them too, and there a failed check is a report", () => {
    const { reports, log } = runModule(compile([SUITES]));
    expect(reports).toEqual([]);
    expect(log.join("\n")).toContain(PASSING);
    const [first] = runModule(compile([SUITES], { define: { BROKEN: 1 } })).reports;
    expect(first.message).toMatch(/^assertion: values: EXPECTATION FAILED.*\n {2}Expected two > 3/);
  });
});
