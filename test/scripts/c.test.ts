import { expect, test } from "vitest";
import { folderWith, kmemu, ROOT } from "./support.js";

const FILES = {
  "m.c": `#include "common.h"
static int size = 1;
module_param(size, int, 0);
static int start(void) { pr_info("%s %d\\n", WORD, size); return size < 0 ? -EINVAL : 0; }
static void stop(void) {}
module_init(start);
module_exit(stop);`,
  "common.h": "#include <linux/module.h>",
  "p.c": `/* #include <linux/module.h> */
#include <stdio.h>
int main(void) { printf("hello\\n"); return STATUS; }`,
  "x.c": `#include <xinu.h>
process child(int32 n) { sleepms(5); kprintf("child %d\\n", n); return OK; }
process main(void) { resume(create(child, 4096, 20, "child", 1, 7)); kprintf("main\\n"); return OK; }`,
  "both.c": `#ifdef __KERNEL__
#include <linux/slab.h>
#endif
#include <stdio.h>
int main(void) { puts("/*"); } // module_init(x) */`,
  "lib.c": "#include <linux/slab.h>\nvoid *get(void) { return kmalloc(8, GFP_KERNEL); }",
  "hosted.c": "#include <stdio.h>\nint init_module(void) { return 0; }",
  "unchecked.c": "#include <xinu.h>\nprocess main(void) { char *p = getmem(8); *p = 1; freemem(p, 8); return OK; }",
  "bad.c": "#include <linux/module.h>\nint f(void) { return 1 }",
  "s.ts": `import { compile } from "kmemu/c";
const module = compile(["m.c"], { define: { WORD: '"script"' } });
export default function* (k) { yield* k.loadModule(module, { params: { size: 3 } }); yield* k.unloadModule("m"); }`,
};
const run = (...args) => kmemu(["run", ...args], { cwd: folderWith(FILES) });

test("a module gets its macros and parameters, and prints on standard output", () => {
  const result = run("m.c", "-D", 'WORD="a b;$(c)=d"', "--param", "size=64");
  expect(result).toEqual({ status: 0, stdout: "a b;$(c)=d 64\n", stderr: "" });
});

test("an init that fails makes the exit code 1, but not in a sweep", () => {
  const args = ["m.c", '-DWORD=""', "--param", "size=-1"];
  expect(run(...args)).toMatchObject({ status: 1, stderr: "kmemu: loading m failed with error -22\n" });
  expect(JSON.parse(run(...args, "--json").stdout)).toMatchObject({ ok: false, failure: expect.stringMatching(/-22/) });
  expect(run(...args, "--sweep")).toEqual({
    status: 0,
    stdout: expect.stringMatching(/^0 findings/),
    stderr: expect.stringMatching(/^kmemu: even with nothing interfered with, loading m failed with error -22/),
  });
});

test("an init that fails because a replay made a call fail is no failure", () => {
  expect(run("m.c", '-DWORD=""', "--replay", "f1")).toMatchObject({ status: 0, stderr: expect.stringMatching(/-12/) });
});

test("the entry tells what the code is, and kernel code with none gets a note", () => {
  expect(run("both.c")).toEqual({ status: 0, stdout: "/*\n", stderr: "" });
  expect(run("lib.c")).toMatchObject({ status: 0, stderr: expect.stringContaining("lib has no module_init") });
});

test.each([[[]], [["--binding", "run-time"]]])("a program is told from a module, and run %j", (flags) => {
  expect(run("p.c", "-DSTATUS=0", ...flags)).toEqual({ status: 0, stdout: "hello\n", stderr: "" });
  expect(run("p.c", "-DSTATUS=3", ...flags)).toMatchObject({ status: 1, stderr: "kmemu: p ended with status 3\n" });
});

test("a Xinu program goes on until the processes that main started have ended", () => {
  expect(run("x.c")).toEqual({ status: 0, stdout: "main\nchild 7\n", stderr: "" });
});

test("an unchecked getmem is told to compare with SYSERR", () => {
  expect(run("unchecked.c", "--sweep").stderr).toMatch(/unchecked\.c:2:.*Cure: [^\n]*SYSERR/s);
});

test("a script compiles C with the command's own copy of kmemu", () => {
  expect(run("s.ts", "--dmesg")).toMatchObject({ status: 0, stdout: expect.stringContaining("script 3") });
});

test.each([
  [["bad.c"], /bad\.c:2:\d+: error: expected ';'/],
  [["hosted.c"], /headers: stdio\.h\nThe C library's headers are for programs/],
  [["none.c"], /none\.c/],
  [["m.c", "s.ts"], /s\.ts is no \.c or \.o file/],
  [["s.ts", "s.ts"], /takes one script/],
  [["s.ts", "-I", "."], /--include is for C files/],
  [["p.c", "-DSTATUS=0", "--param", "a=1"], /--param is for a module/],
  [["x.c", "--binding", "absolute"], /--binding is for a program/],
])("run %j is refused", (args, why) => {
  expect(run(...args)).toEqual({ status: 1, stdout: "", stderr: expect.stringMatching(why) });
});

test("the tour of C shows the bug at its line", () => {
  const { status, stdout } = kmemu(["run", "scripts/examples/c-tour.ts"], { cwd: ROOT });
  expect([status, stdout]).toEqual([0, expect.stringMatching(/use-after-free.*Freed at +\S+sample-log\.c:22:/s)]);
});
