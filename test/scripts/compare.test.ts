import { describe, expect, it } from "vitest";
import type { Comparison } from "../../harness/trace/compare/compare.js";
import { folderWith, kmemu } from "./support.js";

const BC = "traces/programs/bc.rep.gz";
const MODEL = "scripts/examples/heaps/first-fit.ts";
const LAST_IN_FIRST_OUT = "a 0 10\na 1 20\nf 1\nf 0\n";
const FIRST_IN_FIRST_OUT = "a 0 10\na 1 100\nf 0\nf 1\n";

function compare(args: string[], options = {}): Comparison {
  const { status, stdout, stderr } = kmemu(["compare", ...args, "--json"], options);
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  return JSON.parse(stdout);
}

function names(rows: readonly { allocator: string }[]): string[] {
  return rows.map(({ allocator }) => allocator);
}

describe("kmemu compare", () => {
  it("ranks the model heap with every manager that can run a real trace, and says why the rest cannot", () => {
    const { results, skipped } = compare([BC, "--allocator", MODEL]);
    expect(names(results).sort().join(" ")).toBe(
      `bitmap buddy explicit implicit list ${MODEL} segregated slab slob slub table xinu`,
    );
    expect(results).toEqual(results.toSorted((a, b) => b.utilization - a.utilization));
    for (const result of results) {
      expect(result).toMatchObject({ trace: BC, allocations: 9033, failed: 0, peakLiveBytes: 64_496 });
      expect(result.internalFragmentation).toBeGreaterThan(0);
      expect(result.externalFragmentation).toBeGreaterThan(0);
      expect(result.searchLength === 0).toBe(["slub", "slab"].includes(result.allocator));
      expect(result.callsPerSecond).toBeGreaterThan(0);
    }
    expect(skipped).toMatchObject([
      { allocator: "ring", reason: expect.stringContaining("oldest"), broken: false },
      { allocator: "stack", reason: expect.stringContaining("newest"), broken: false },
      { allocator: "pool", reason: expect.stringContaining("blockSize=16386"), broken: false },
    ]);
  });

  it.each(["slob", "xinu", "list:fit=best,order=size", MODEL])("agrees with replay about %s", (allocator) => {
    const [replayed] = JSON.parse(kmemu(["replay", BC, "--allocator", allocator, "--json"]).stdout).results;
    expect(compare([BC, "--allocator", `${allocator},buddy`]).results).toContainEqual(
      expect.objectContaining(replayed),
    );
  });

  it("splits the footprint into payload, padding and holes when the most bytes are live", () => {
    // At the end Xinu's heap is: a hole of 16, 8 for 5 bytes, 40 for 35.
    const input = "a 0 16\na 1 5\nf 0\na 2 35\n";
    expect(compare(["--allocator", "xinu"], { input }).results).toMatchObject([
      { utilization: 40 / 64, internalFragmentation: 8 / 64, externalFragmentation: 16 / 64, searchLength: 4 / 3 },
    ]);
  });

  it("averages several traces, for the managers that ran them all", () => {
    const cwd = folderWith({ lifo: LAST_IN_FIRST_OUT, fifo: FIRST_IN_FIRST_OUT });
    const args = ["lifo", "fifo", "--allocator", "ring,stack", "--allocator", "xinu"];
    const { results, means } = compare(args, { cwd });
    expect(names(results)).toEqual(["xinu", "stack", "xinu", "ring"]);
    expect(means).toMatchObject([{ allocator: "xinu", rank: 1, utilization: (30 / 40 + 110 / 120) / 2 }]);
    const { stdout } = kmemu(["compare", ...args], { cwd });
    expect(stdout).toMatch(/^xinu +1 +83\.3% +16\.7% +0\.0% +1\.0 +[\d,]+$/m);
    expect(stdout).toMatch(/^lifo +75\.0% +[\d.]+% +-$/m);
    expect(stdout).toContain("ring, on 1 of 2 traces, first at lifo:3: ");
  });

  it("quotes CSV, and keeps a name from becoming a formula", () => {
    const cwd = folderWith({ '=SUM(1,"2")': FIRST_IN_FIRST_OUT });
    const args = ["compare", '=SUM(1,"2")', "--csv", "--allocator", "list:fit=best,order=size,stack"];
    const [header, ranked, skipped, end] = kmemu(args, { cwd }).stdout.split("\r\n");
    expect(header).toMatch(/^trace,allocator,rank,allocations,.*,reason$/);
    expect(ranked).toMatch(/^"'=SUM\(1,""2""\)","list:fit=best,order=size",1,2,2,0,110,/);
    expect(skipped).toMatch(/,stack,+3,"a stack .*"$/);
    expect(end).toBe("");
  });

  it("ranks the sound modules of a class, names the broken ones, and exits with 1", () => {
    const cwd = folderWith({
      t: LAST_IN_FIRST_OUT,
      "sound.js": "let top = 4096; export const alloc = () => (top += 32); export function free() {}",
      "same.js": "export default ({ start }) => ({ alloc: () => start, free() {} });",
      "typo.ts": "export default (",
    });
    const { status, stdout, stderr } = kmemu(["compare", "t", "--allocator", "xinu,same.js,sound.js,typo.ts"], { cwd });
    expect(status).toBe(1);
    expect(stdout).toMatch(/^sound\.js +2 +35\.7% +- +- +- +[\d,]+$/m);
    expect(stderr).toMatch(/same\.js, at line 2: overlap: .*typo\.ts does not compile/s);
  });

  it("leaves out a manager that the trace does not fit, or that is past the time limit", () => {
    expect(compare([BC, "--allocator", "slub,list:size=4k", "--board", "xinuClassic"]).skipped).toMatchObject([
      { reason: expect.stringContaining("on this board") },
      { reason: expect.stringContaining("in a region of 4 KiB") },
    ]);
    expect(compare([BC, "--allocator", "list", "--time-limit", "1e-9"]).skipped[0].reason).toContain("--time-limit");
  });

  it.each([
    ["a missing trace", ["absent.rep"], "absent.rep: cannot read it"],
    ["an unknown manager", [BC, "--allocator", "slub,jemalloc"], '"jemalloc": no such allocator or file'],
    ["a bad option", [BC, "--allocator", "list:fit=good"], "list:fit=good: The option fit must be one of"],
    ["two formats", [BC, "--csv", "--json"], "cannot be used with"],
  ])("answers %s with its cause and exit code 1", (_, args, message) => {
    expect(kmemu(["compare", ...args])).toEqual({ status: 1, stdout: "", stderr: expect.stringContaining(message) });
  });
});
