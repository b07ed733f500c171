import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { folderWith, kmemu, ROOT } from "./support.js";

const has = (tool: string): boolean => spawnSync("sh", ["-c", `command -v ${tool}`]).status === 0;
const page = (name: string): string => readFileSync(join(ROOT, "docs", name), "utf8");

/** The commands of the manual that record a trace with this tool, for the program ./demo. */
function commandsWith(tool: string): string {
  const blocks = [...page("traces.md").matchAll(/^```sh\n(.*?)^```$/gms)].map(([, commands]) => commands);
  return blocks.find((commands) => commands.includes(tool)) ?? "false";
}

function run(commands: string, cwd: string): string {
  const script = `npx() { shift; "${process.execPath}" "${join(ROOT, "dist/cli.js")}" "$@"; }\n${commands}`;
  return execFileSync("bash", ["-ec", script], { cwd, encoding: "utf8", stdio: "pipe" });
}

function folderWithDemo(): string {
  const folder = folderWith({});
  execFileSync("cc", ["-w", "-O0", join(ROOT, "test/fixtures/traces/every-call.c"), "-o", join(folder, "demo")]);
  return folder;
}

describe("the manual's recipes", { timeout: 120_000 }, () => {
  it.skipIf(!has("valgrind"))("go from a real program to a ranking of the heaps and an mm.c", () => {
    const folder = folderWith({ "mm.c": /```c title=mm\.c\n(.*?)```/s.exec(page("malloc-lab.md"))?.[1] ?? "" });
    const ranking = run(commandsWith("valgrind"), folder);
    for (const name of ["mm.c", "segregated", "buddy", "slub"])
      expect(ranking).toMatch(new RegExp(`^${name} +\\d+ +\\d`, "m"));
    expect(ranking).toContain("trace.log: a valgrind trace of");
  });

  it.skipIf(!has("valgrind") || !has("cc"))("read every kind of call from Valgrind, amid the program's output", () => {
    const output = run("valgrind --trace-malloc=yes ./demo 2>&1 | npx kmemu replay --json", folderWithDemo());
    expect(JSON.parse(output).results).toMatchObject([{ allocations: 7, frees: 6, peakLiveBytes: 5385 }]);
  });

  it.skipIf(process.platform !== "linux" || !has("cc"))("read the same calls from mtrace", () => {
    expect(run(commandsWith("MALLOC_TRACE"), folderWithDemo())).toMatch(/^slub +7 +6 +0 +5,385 /m);
  });

  it.skipIf(!has("heaptrack") || !has("zstd") || !has("cc"))("read heaptrack's file", () => {
    // heaptrack_gui, where it is installed, would open a window at the end.
    const commands = `unset DISPLAY WAYLAND_DISPLAY\n${commandsWith("heaptrack")}`;
    expect(run(commands, folderWithDemo())).toMatch(/a heaptrack trace.*^slub +[1-9]\d* +[1-9]\d* +0 /ms);
  });
});

describe("a doubtful or bad trace", () => {
  const files = {
    "good.rep": "a 0 8\nf 0\n",
    "leaky.rep": "a 0 8\n",
    "bad.rep": "a 0 8\nx\n",
    "huge.rep": "a 0 2000000000\nf 0\n",
  };
  const warning = { trace: "leaky.rep", kind: "no-frees" };

  it.each(["replay", "compare"])("gets a warning from %s, in text and in JSON", (command) => {
    const args = [command, "leaky.rep", "--allocator", "list"];
    const cwd = folderWith(files);
    expect(kmemu(args, { cwd })).toMatchObject({
      status: 0,
      stderr: expect.stringContaining("leaky.rep: warning: no block"),
    });
    expect(JSON.parse(kmemu([...args, "--json"], { cwd }).stdout).warnings).toMatchObject([warning]);
  });

  it("does not stop compare from ranking the rest", () => {
    const args = ["compare", "bad.rep", "absent.rep", "huge.rep", "good.rep", "--allocator", "list,buddy", "--json"];
    const { status, stdout, stderr } = kmemu(args, { cwd: folderWith(files) });
    const { means, skipped, unreadable } = JSON.parse(stdout);
    expect(means).toHaveLength(2);
    expect(skipped).toMatchObject([{ trace: "huge.rep" }, { trace: "huge.rep" }]);
    expect(unreadable).toMatchObject([
      { trace: "bad.rep", line: 2 },
      { trace: "absent.rep", line: null },
    ]);
    expect({ status, stderr }).toEqual({ status: 1, stderr: expect.stringContaining("bad.rep:2: expected a call") });
  });
});
