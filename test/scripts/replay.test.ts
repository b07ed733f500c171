import { type SpawnSyncReturns, spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll, describe, expect, it } from "vitest";
import type { ReplayResult } from "../../harness/trace/replay/replayer.js";
import { fixture, manyBlocks, shipped } from "../harness/trace/helpers.js";

const CLI = fileURLToPath(new URL("../../dist/cli.js", import.meta.url));
const E1000 = shipped("linux/e1000-up-down.ftrace.gz");
const scratch = mkdtempSync(join(tmpdir(), "kmemu-replay-"));
afterAll(() => rmSync(scratch, { recursive: true }));

function replay(args: string[], input: string | Buffer = ""): SpawnSyncReturns<string> {
  return spawnSync(process.execPath, [CLI, "replay", ...args], { input, encoding: "utf8" });
}

function resultOf(args: string[], input?: string | Buffer): ReplayResult {
  const { status, stdout, stderr } = replay([...args, "--json"], input);
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  return JSON.parse(stdout).results[0];
}

function scratchFile(name: string, content: string): string {
  const path = join(scratch, name);
  writeFileSync(path, content);
  return path;
}

describe("kmemu replay", () => {
  it("prints a table, and what it skipped", () => {
    const { status, stdout } = replay([E1000]);
    expect(status).toBe(0);
    expect(stdout).toMatch(/^slub +1,404 +1,353 +0 +28,562 +[\d,]+ +\d+\.\d%$/m);
    expect(stdout).toMatch(/Skipped \d+ frees/);
  });

  it("prints exactly the documented fields with --json", () => {
    const { stdout } = replay([fixture("two-line-header.rep"), "--allocator", "xinu", "--json"]);
    const figures = { allocations: 2, frees: 2, failed: 0, peakLiveBytes: 2088, peakFootprintBytes: 2088 };
    expect(JSON.parse(stdout)).toEqual({ results: [{ allocator: "xinu", ...figures, utilization: 1 }] });
  });

  it("reads gzip from standard input, with a dash or with no name", () => {
    const fromFile = resultOf([E1000]);
    expect(resultOf(["-"], readFileSync(E1000))).toEqual(fromFile);
    expect(resultOf([], readFileSync(E1000))).toEqual(fromFile);
  });

  it("gives page events to the page allocator, unless told another", () => {
    expect(resultOf([E1000, "--events", "pages"])).toMatchObject({ allocator: "pages", allocations: 1754, failed: 0 });
    const throughXinu = resultOf([E1000, "--events", "pages", "--allocator", "xinu", "--board", "xinuClassic"]);
    expect(throughXinu).toMatchObject({ allocator: "xinu", allocations: 1754 });
  });

  it("passes the debug checks with --check, at the cost of a larger footprint", () => {
    expect(resultOf([E1000, "--check"]).peakFootprintBytes).toBeGreaterThan(resultOf([E1000]).peakFootprintBytes);
  });

  it("says that a file is too large for the board, and names one that holds it", () => {
    const path = scratchFile("big.rep", `${manyBlocks(200, 65536)}f 0\n`);
    const { status, stdout, stderr } = replay([path, "--json"]);
    expect(status).toBe(0);
    expect(JSON.parse(stdout).results[0].failed).toBeGreaterThan(0);
    expect(stderr).toMatch(/big\.rep is too large for slub on the board xinu16.*--board pc32/s);
    expect(resultOf([path, "--board", "pc32"]).failed).toBe(0);
  });

  it("prints a board file that works when no built-in board holds the trace", () => {
    const text = `${manyBlocks(40, 1_000_000)}f 0\n`;
    const { stderr } = replay(["--allocator", "xinu"], text);
    const board = scratchFile("large.json", stderr.slice(stderr.indexOf("{")));
    expect(resultOf(["--allocator", "xinu", "--board", board], text).failed).toBe(0);
  });

  it("takes a heap with options", () => {
    const text = "a 0 200\na 1 8\na 2 100\na 3 8\nf 0\nf 2\na 4 100\na 5 200\n";
    const best = resultOf(["--allocator", "list:fit=best,order=size", "--check"], text);
    expect(best.allocator).toBe("list:fit=best,order=size");
    expect(best.peakFootprintBytes).toBeLessThan(resultOf(["--allocator", "list"], text).peakFootprintBytes);
  });

  it("says that a trace does not fit a heap's region", () => {
    const { status, stderr } = replay(["--allocator", "buddy:size=64k"], `${manyBlocks(3, 32768)}f 0\n`);
    expect(status).toBe(0);
    expect(stderr).toMatch(/does not fit buddy:size=64k: 1 request failed.*line 3: no room .* of 64 KiB/s);
  });

  it("checks a user's module, and blames the trace's line and the module's", () => {
    const path = scratchFile("throws.ts", "export default () => ({\nalloc: () => 4096,\nfree() { null!.x; } });");
    const { status, stderr } = replay(["--allocator", path], "a 0 8\nf 0\n");
    expect(status).toBe(1);
    expect(stderr).toMatch(/^kmemu: <stdin>:2: .*throws\.ts is broken: it threw TypeError.*throws\.ts:3:\d+.*\n$/);
  });

  it.each([
    ["an option of another kind", [E1000, "--allocator", "buddy:fit=best"], "fit does not apply"],
    ["an option with no value", [E1000, "--allocator", "list:best"], "name=value"],
    ["an option for the kernel's allocator", [E1000, "--allocator", "slub:size=1M"], "Only heaps take options"],
    ["a trace that a stack cannot run", [E1000, "--allocator", "stack"], "stack cannot run this trace"],
    ["a broken line", ["-"], "<stdin>:2: expected a size"],
    ["hidden pointers", [fixture("hidden-pointers.ftrace")], "no_hash_pointers"],
    ["a missing file", ["absent.rep"], "absent.rep: cannot read it"],
    ["an unknown allocator", [E1000, "--allocator", "jemalloc"], "xinu"],
  ])("answers %s with its cause, no stack trace and exit code 1", (_, args, message) => {
    const { status, stdout, stderr } = replay(args, "a 0 8\na 1 eight\n");
    expect({ status, stdout }).toEqual({ status: 1, stdout: "" });
    expect(stderr).toContain(message);
    expect(stderr).not.toMatch(/^\s+at /m);
  });
});
