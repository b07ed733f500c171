import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { folderWith, ROOT } from "./support.js";

const MiB = 2 ** 20;
const FILES = {
  "t.rep": "a 0 8\nf 0\n",
  "plain.mjs": "export default () => {};",
  "boots.mjs": 'import { boards, boot } from "kmemu"; export default () => { boot({ board: boards.pc32 }); };',
  "creates.mjs":
    'import { createHeap } from "kmemu"; export default () => { createHeap({ kind: "list", size: 1000 * 2 ** 20 }); };',
  "heap.mjs": "export default ({ start }) => ({ alloc: () => start, free() {} });",
  // Its RAM fits under the limit, and the checker's shadow then does not.
  "half.json": JSON.stringify({
    name: "half",
    maxOrder: 10,
    ram: 640 * MiB,
    image: { start: 16 * MiB, end: 28 * MiB },
    zones: { NORMAL: 640 * MiB },
  }),
};

/** Runs the command with 2 GB of address space, about half of which Node takes for itself. */
function limited(command, input = "") {
  const args = [
    "-c",
    'ulimit -v 2000000 && exec "$@"',
    "sh",
    process.execPath,
    join(ROOT, "dist/cli.js"),
    ...command.split(" "),
  ];
  const { status, stdout, stderr } = spawnSync("sh", args, { cwd: folderWith(FILES), encoding: "utf8", input });
  return { status, stdout, stderr };
}

describe.runIf(process.platform === "linux")("on a host that is short of memory", () => {
  test.each([
    ["boot --board pc32", 1024, "board"],
    ["boot --board half.json", 640, "board"],
    ["monitor --board pc32", 1024, "board"],
    ["run plain.mjs --board pc32", 1024, "board"],
    ["run plain.mjs --board pc32 --sweep", 1024, "board"],
    ["run boots.mjs", 1024, "board"],
    ["run boots.mjs --sweep", 1024, "board"],
    ["run creates.mjs", "100[01]", "heap"],
    ["replay t.rep --allocator list:size=800M", "40[01]", "heap"],
    ["compare t.rep", 1024, "board"],
    ["replay - --board pc32", 1024, "board"],
    ["replay t.rep --allocator heap.mjs:size=1023M", 1024, "heap"],
    ["replay t.rep --allocator list:size=1000M", "100[01]", "heap"],
  ])("kmemu %s says what it wanted, and blames no code", (command, mebibytes, smaller) => {
    const line = `^kmemu: (list.*: )?The host cannot give another ${mebibytes} MiB .*ulimit -v.* ${smaller} .*\n$`;
    expect(limited(command)).toEqual({ status: 1, stdout: "", stderr: expect.stringMatching(new RegExp(line)) });
  });

  test("compare runs on the smaller board that the message names", () => {
    expect(limited("compare t.rep --board xinu16 --allocator slub,list")).toMatchObject({ status: 0, stderr: "" });
  });

  test("a trace on standard input is replayed, with no word on the boards that could not be tried", () => {
    expect(limited("replay -", FILES["t.rep"])).toMatchObject({ status: 0, stderr: "" });
    expect(limited("replay -", "a 0 100000000\n").stderr).toContain("may hold it, but the host cannot give the memory");
  });
});
