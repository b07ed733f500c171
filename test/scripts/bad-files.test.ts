import { closeSync, existsSync, openSync, readFileSync, readlinkSync, symlinkSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { boot } from "kmemu";
import { describe, expect, onTestFinished, test } from "vitest";
import { folderWith, kmemu } from "./support.js";

function badFiles() {
  const cwd = folderWith({ "folder/file": "", empty: "", huge: "", "t.rep": "a 0 8\nf 0\n" });
  truncateSync(join(cwd, "huge"), 2 ** 32);
  symlinkSync("nowhere", join(cwd, "dangling"));
  symlinkSync("loop", join(cwd, "loop"));
  return cwd;
}

function opened(path, flags) {
  const file = openSync(path, flags);
  onTestFinished(() => closeSync(file));
  return file;
}

describe.each(["boot --board", "run", "replay", "replay t.rep --allocator", "compare t.rep --allocator"])(
  "kmemu %s",
  (command) => {
    test.each([
      ["folder", "is a directory"],
      ["empty", "empty"],
      ["huge", "larger than the limit of 64 MiB|binary data"],
      ["dangling", "a link to a file that does not exist"],
      ["loop", "too many symbolic links"],
    ])("refuses the file %s in one line", (name, cause) => {
      expect(kmemu([...command.split(" "), name], { cwd: badFiles() })).toEqual({
        status: 1,
        stdout: "",
        stderr: expect.stringMatching(new RegExp(`^kmemu: ${name}:.*(${cause}).*\n$`)),
      });
    });
  },
);

test("a directory on standard input is called one", () => {
  const { stderr } = kmemu(["replay"], { stdio: [opened(badFiles(), "r"), "pipe", "pipe"] });
  expect(stderr).toBe("kmemu: <stdin>: this is a directory; name one trace file in it\n");
});

test.runIf(existsSync("/dev/full"))("a full disk under standard output is one line", () => {
  const { status, stderr } = kmemu(["boot"], { stdio: ["pipe", opened("/dev/full", "w"), "pipe"] });
  expect([status, stderr]).toEqual([1, "kmemu: cannot write to standard output: no space left on device.\n"]);
});

test("a temporary folder that is missing is one line", () => {
  const cwd = folderWith({ "s.js": "export default () => {}" });
  const { stderr } = kmemu(["run", "s.js"], { cwd, env: { ...process.env, TMPDIR: "gone" } });
  expect(stderr).toBe("kmemu: cannot write in gone: no such file or directory; set TMPDIR to another folder.\n");
});

test("--html writes through a link and keeps it, unless it leads to the input or nowhere", () => {
  const cwd = badFiles();
  symlinkSync("t.rep", join(cwd, "alias"));
  const replayTo = (page) => kmemu(["replay", "t.rep", "--html", page], { cwd }).stderr;
  expect(replayTo("alias")).toBe("kmemu: cannot write alias: it is the command's input.\n");
  expect(replayTo("loop")).toBe("kmemu: cannot write loop: too many symbolic links encountered.\n");
  replayTo("dangling");
  expect(readlinkSync(join(cwd, "dangling"))).toBe("nowhere");
  expect(readFileSync(join(cwd, "nowhere"), "utf8")).toContain("<html");
});

describe("a value that has no text", () => {
  const REVOKED = "(() => { const { proxy, revoke } = Proxy.revocable({}, {}); revoke(); return proxy; })()";

  test.each([REVOKED, "Object.assign(new Error(), { message: Symbol() })"])(
    "is a report when a script throws %s",
    (value) => {
      const cwd = folderWith({ "s.mjs": `export default () => { throw ${value}; };` });
      expect(kmemu(["run", "s.mjs"], { cwd }).stderr).toMatch(/^assertion: .*(a revoked proxy|Symbol\(\))/);
    },
  );

  test("is named by printk", () => {
    const { proxy, revoke } = Proxy.revocable({}, {});
    revoke();
    const throwing = (thrown) => ({
      toString() {
        throw thrown;
      },
    });
    const k = boot();
    k.printk(Object.create(null), Symbol("s"), throwing(new Error()), throwing(proxy), proxy, [Object.create(null)]);
    expect(k.dmesg()).toContain("] an object Symbol(s) an object an object a revoked proxy an array\n");
  });

  test.each(["Object.create(null)", REVOKED, "{ toString() { throw 1; } }"])(
    "is named when a module, a heap or the monitor throws %s",
    (value) => {
      const cwd = folderWith({
        "t.rep": "a 0 8\n",
        "early.mjs": `throw ${value};`,
        "heap.mjs": `export default () => ({ alloc() { throw ${value}; }, free() {} });`,
      });
      expect(kmemu(["run", "early.mjs"], { cwd }).stderr).toMatch(
        /^kmemu: early\.mjs failed as it loaded: .*(an object|revoked).*\n$/,
      );
      expect(kmemu(["replay", "t.rep", "--allocator", "heap.mjs"], { cwd }).stderr).toMatch(
        /^kmemu: t\.rep:1: heap\.mjs is broken: it threw .*\n$/,
      );
      expect(kmemu(["monitor"], { input: `(${value})\n6 * 7\n` })).toMatchObject({
        stdout: expect.stringContaining("> 42"),
        stderr: "",
      });
    },
  );
});
