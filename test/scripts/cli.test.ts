import { boards, boot } from "kmemu";
import { describe, expect, test } from "vitest";
import { folderWith, kmemu } from "./support.js";

const utf16 = (text) => Buffer.from(`\ufeff${text}`, "utf16le");

describe("kmemu boot", () => {
  test("prints the log, or with --proc that file alone", () => {
    expect(kmemu(["boot", "--allocator", "slab"]).stdout).toMatch(/booting xinu16[\s\S]*SLAB: 26 kmalloc caches/);
    expect(kmemu(["boot", "--proc", "buddyinfo"])).toEqual({ status: 0, stdout: boot().proc("buddyinfo"), stderr: "" });
  });

  test("reads a board as editors save it", () => {
    const json = JSON.stringify({ ...boards.xinu16, name: "mine" }, null, 2);
    const files = {
      "plain.json": json,
      "bom.json": `\ufeff${json.replaceAll("\n", "\r\n")}`,
      "le.json": utf16(json),
      "be.json": utf16(json).swap16(),
    };
    const cwd = folderWith(files);
    for (const name of Object.keys(files))
      expect(kmemu(["boot", "--board", name], { cwd }).stdout).toContain("booting mine");
  });

  test.each([
    ["missing.json", /no such board or file; use xinu16, xinuClassic, pc32/],
    ["comma.json", /comma\.json:3: not valid JSON/],
    ["odd.json", /odd\.json: Bad board: ram is 1000, not aligned/],
    ["latin.json", /latin\.json: the file is neither UTF-8 nor UTF-16/],
    [".", /^kmemu: \.: .*directory/],
  ])("refuses the board %s in one line", (name, message) => {
    const cwd = folderWith({
      "latin.json": Buffer.from('{ "name": "größe" }', "latin1"),
      "comma.json": '{\n"name": "x",\n}',
      "odd.json": JSON.stringify({ ...boards.xinu16, ram: 1000 }),
    });
    const { status, stderr } = kmemu(["boot", "--board", name], { cwd });
    expect([status, stderr.trimEnd().split("\n")]).toEqual([1, [expect.stringMatching(message)]]);
  });
});

describe("kmemu run", () => {
  const UNCHECKED = `import { GFP_KERNEL, type Kernel } from "kmemu";
interface Unused {}
export default function (k: Kernel): void {
  const p: number = k.kmalloc(8, GFP_KERNEL);
  k.write32(p, 1);
  console.log("wrote");
  k.kfree(p);
}`;

  test("sweeps a script outside the project, and replays a finding at the script's own line", () => {
    const cwd = folderWith({ "s.ts": UNCHECKED });
    expect(kmemu(["run", "s.ts"], { cwd })).toEqual({ status: 0, stdout: "wrote\n", stderr: "" });
    expect(kmemu(["run", "--sweep", "s.ts"], { cwd })).toEqual({
      status: 1,
      stdout: "1 finding in all 2 runs\n",
      stderr: expect.stringContaining("--replay f1"),
    });
    expect(kmemu(["run", "--only", "interrupts", "s.ts"], { cwd }).stdout).toBe("0 findings in all 1 run\n");
    const { status, stderr } = kmemu(["run", "s.ts", "--replay", "f1"], { cwd });
    expect([status, stderr]).toEqual([
      1,
      expect.stringMatching(/kmalloc, fails at s\.ts:4:\d+\nnull-dereference.*\n {2}At +s\.ts:5:\d+\n {2}Cure/),
    ]);
  });

  test("takes CommonJS, UTF-16, imports and exported options, which flags override", () => {
    const cwd = folderWith({
      "old.cjs": 'module.exports = (k) => console.log(require("node:path").basename("a/b"), k.board.name);',
      "lib.ts": "export const home = import.meta.url;",
      "new.ts": utf16(
        'import { home } from "./lib.js"; export const options = { allocator: "slob" }; export default (k) => console.log(k.allocator, home.slice(-7));',
      ),
    });
    const outputs = [["old.cjs", "--board", "pc32"], ["new.ts"], ["new.ts", "--allocator", "slab"]].map(
      (args) => kmemu(["run", ...args], { cwd }).stdout,
    );
    expect(outputs).toEqual(["b pc32\n", "slob /lib.ts\n", "slab /lib.ts\n"]);
  });

  test.each([
    ["export default (k) => {\n  k.getmem(8;\n}", /does not compile[\s\S]*s\.ts:2:12/],
    ["export const x = 1;", /no function as its default export/],
    ["\n\nthrow new Error('early');", /failed as it loaded: Error: early\n {2}at .*s\.ts:3/],
    ["export default (k) => {\n  k.nope();\n}", /unsupported: kmemu has no call named nope\n {2}At +s\.ts:2/],
    ["export default (k) => {\n\n  k.getmem(8);\n}", /leak: [\s\S]*Allocated at s\.ts:3/],
  ])("fails on %j, pointing at the script and not at kmemu", (source, message) => {
    const { status, stderr } = kmemu(["run", "s.ts"], { cwd: folderWith({ "s.ts": source }) });
    expect([status, stderr]).toEqual([1, expect.stringMatching(message)]);
    expect(stderr).not.toMatch(/dist\/|kernel\/|node:/);
  });
});
