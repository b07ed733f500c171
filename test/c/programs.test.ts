import { boards, boot, InputError } from "kmemu";
import { compileProgram, runProgram } from "kmemu/c";
import { sweep } from "kmemu/harness";
import { describe, expect, test } from "vitest";
import { crowdOut, later, MODES, messages, programOf, run } from "./program-support.js";
import { filesWith } from "./support.js";

const greeter = programOf(`
static const char *greeting = "hello";
static int status;
static void first(void) { printf("first"); }
static void second(void) { puts("second"); }
static void leave(void) { exit(256 + status); }
int main(int argc, char **argv) {
  atexit(first); atexit(second);
  printf("%s ", greeting);
  for (char **arg = argv; *arg; arg++) printf("%s|", *arg);
  puts("");
  status += argc;
  leave();
}`);

const careful = programOf(`int main(void) {
  char *a = malloc(1), *b = malloc(1);
  if (!a || !b) exit(1);
  free(a); free(b);
}`);

/** In each, `p` is a block of 8 bytes that the program frees afterwards, and `wrong` is 1 or 0. */
const BUGS = [
  ["an overrun", "out-of-bounds", "p[7 + wrong] = 1;", "just past the end of the 8-byte malloc block"],
  ["an underrun", "out-of-bounds", "p[-wrong] = 1;", "1 byte before"],
  ["an overrun into a neighbour", "out-of-bounds", "char *q = malloc(8); p[wrong * 32] = 1; free(q);"],
  ["an overrun by strcpy", "out-of-bounds", 'strcpy(p, wrong ? "12345678" : "1234567");'],
  ["an overrun through a pointer of unknown origin", "out-of-bounds", "hide(p)[7 + wrong] = 1;", "8-byte malloc block"],
  ["a memset through such a pointer", "out-of-bounds", "memset(hide(p), 0, 8 + wrong);", "8-byte malloc block"],
  ["an overrun of a local", "out-of-bounds", "char name[4], *q = name; q[3 + wrong] = 1;", "name"],
  ["an overrun of a global", "out-of-bounds", "char *q = table; q[3 + wrong] = 1;", "table"],
  ["a use after free", "use-after-free", "char *q = malloc(4); free(q); if (wrong) *q = 1;", "freed 4-byte"],
  ["a use after reuse", "use-after-free", "char *q = p; free(p); p = malloc(8); *(wrong ? q : p) = 1;", "again"],
  ["a use after realloc", "use-after-free", "char *q = p; p = realloc(p, 9); *(wrong ? q : p) = 1;"],
  ["a stale pointer of unknown origin", "use-after-free", "char *q = hide(malloc(4)); free(q); if (wrong) *q = 1;"],
  ["a double free", "double-free", "char *q = malloc(4); free(q); if (wrong) free(q);"],
  ["a double free after reuse", "double-free", "char *q = p; free(p); p = malloc(8); if (wrong) free(q);"],
  ["a free of a block's middle", "invalid-free", "free((char *)malloc(4) + wrong);", "at offset 1"],
  ["a free of a global", "invalid-free", "free(wrong ? table : NULL);"],
  ["a branch on unwritten bytes", "uninitialized-read", "p[wrong] = 1; if (p[0]) table[0] = 1;", "malloc block"],
  ["a string with no end", "uninitialized-read", "p[0] = wrong; strlen(p);", "offset 1 of the 8-byte malloc block"],
  ["an unwritten local", "uninitialized-read", "int n; if (!wrong) n = 1; if (n) *p = 1;", "variable n"],
  ["what realloc kept unwritten", "uninitialized-read", "p[wrong] = 1; p = realloc(p, 99); if (*p) *p = 0;"],
  ["a leak", "leak", "char *q = malloc(5); if (!wrong) free(q);", "5 bytes, left behind by program p"],
  ["a NULL pointer", "null-dereference", "(wrong ? NULL : p)[4] = 1;"],
  ["a NULL string", "null-dereference", 'strlen(wrong ? NULL : "");'],
  ["the kernel's memory", "protection-fault", "*(wrong ? (char *)0x800000 : p) = 1;"],
  ["a failed assert", "assertion", "assert(wrong == 0);", "assert(wrong == 0) failed"],
  ["abort", "assertion", "if (wrong) abort();"],
  ["too large a frame", "stack-overflow", "char room[wrong ? 2000000 : 8]; room[0] = 1;"],
].map(([what, kind, code, words], index) => ({ what, kind, code, words, index, line: index + 4 }));

const buggy = programOf(`static char table[4];
static char *hide(char *p) { char text[16]; sprintf(text, "%p", p); return (char *)strtoul(text, NULL, 0); }
int main(int argc, char **argv) { int wrong = atoi(argv[2]); char *p = malloc(8); switch (atoi(argv[1])) {
${BUGS.map(({ code, index }) => `case ${index}: { ${code} break; }`).join("\n")}
} free(p); }`);

describe.each(MODES)("a program with the binding %s", (binding) => {
  test.each([true, false])("gets its arguments and gives its status, with debug %s", (debug) => {
    const result = run(greeter, { binding, args: ["a b", ""], debug });
    expect(result.log).toEqual(["hello p|a b||", "second", "first"]);
    expect([result.status, messages(result)]).toEqual([3, []]);
  });

  test.each(BUGS)("is reported for $what, and its twin is clean", ({ what, kind, index, line, words }) => {
    const result = run(buggy, { binding, args: [`${index}`, "1"] });
    const [report] = result.reports;
    expect(report?.kind, report?.message).toBe(kind);
    expect(report.summary, what).toContain(words ?? "");
    expect((report.sites.at ?? report.sites.allocated)[0]).toContain(`p.c:${line}:`);
    expect([result.reports.length, result.status]).toEqual([1, { leak: 0, assertion: 134 }[kind] ?? 139]);
    const twin = run(buggy, { binding, args: [`${index}`, "0"] });
    expect([twin.status, messages(twin)]).toEqual([0, []]);
  });

  test("leaves nothing behind, whichever call fails", () => {
    const statuses = new Set();
    for (let nth = 1; nth <= 8; nth++) {
      const result = run(careful, { binding, faults: { nth } });
      expect(messages(result)).toEqual([]);
      statuses.add(result.status);
    }
    expect(statuses).toEqual(new Set([126, 1, 0]));
  });
});

test("a paged program cannot write its constants or its text", () => {
  const program = programOf(`int main(int argc, char **argv) {
    printf("about to");
    *(argc > 1 ? (char *)main : "constant") = 0;
  }`);
  for (const args of [[], ["text"]]) {
    const { reports, log } = run(program, { args });
    expect(reports.map(({ kind }) => kind)).toEqual(["protection-fault"]);
    expect(reports[0].summary).toContain("read-only");
    expect(log.slice(-2)).toEqual(["Killed process 1 (p): protection-fault", "about to"]);
  }
});

test("a fault kills one program, and another beside it goes on", () => {
  const program = programOf(`static int own;
  int main(int argc, char **argv) {
    own = getpid(); sched_yield(); usleep(10);
    if (argc > 1) *(int *)0 = 0;
    sleep(1);
    return own == getpid() ? 7 : 8;
  }`);
  const k = boot({ debug: true });
  let killed = 0;
  const other = k.create(
    function* () {
      killed = yield* runProgram(k, program, { args: ["fault"] });
    },
    4096,
    20,
    "other",
  );
  k.resume(other);
  expect([k.run(runProgram(k, program)), killed]).toEqual([7, 139]);
  expect(k.reports.map(({ kind }) => kind)).toEqual(["null-dereference"]);
});

/** Builds a list, sleeps, and walks it. Its argument asks for a bug that needs what was known before the sleep. */
const sleeper = programOf(String.raw`#include <time.h>
struct node { struct node *next; int value, unset; char room[200]; };
static struct node *list;
int main(int argc, char **argv) {
  int sum = 0, *total = &sum;
  for (int i = 1; i <= 100; i++) { struct node *n = malloc(sizeof *n); n->value = i; n->next = list; list = n; }
  struct node *stale = list; list = list->next; free(stale);
  struct node *heir = malloc(sizeof *heir);
  while (clock() < 20000) *total += list->value - 99;
  usleep(50000);
  if (*argv[1] == 's') stale->value = 0;
  if (*argv[1] == 'u' && list->unset) return 1;
  while (list) { struct node *n = list; *total += n->value; list = n->next; free(n); }
  free(heir); free(malloc(100000));
  printf("%d\n", sum);
}`);

function expectToSurvive(binding, disturb) {
  function* around(k, start) {
    const finish = disturb(k);
    const status = yield* start();
    finish();
    return status;
  }
  const [clean, stale, unset] = ["clean", "stale", "unset"].map((arg) =>
    run(sleeper, { binding, around, args: [arg] }),
  );
  expect([clean.status, messages(clean), clean.log.at(-1)]).toEqual([0, [], "4950"]);
  expect(stale.reports.map(({ kind }) => kind)).toEqual(["use-after-free"]);
  expect(unset.reports.map(({ kind }) => kind)).toEqual(["uninitialized-read"]);
}

test.each([
  ["computes", 4000],
  ["sleeps", 40000],
])("a run-time-bound program is compacted while it %s, with all that is known of its values", (_, microseconds) => {
  expectToSurvive("run-time", (k) => {
    const below = k.getmem(5000);
    let movedBytes = 0;
    later(k, microseconds, () => {
      k.freemem(below, 5000);
      movedBytes = k.compact();
    });
    return () => expect(movedBytes).toBeGreaterThan(0);
  });
});

test("a paged program is swapped out, with all that is known of its values", () => {
  expectToSurvive(undefined, (k) => {
    let swappedPages = 0;
    later(k, 40000, () => {
      swappedPages = crowdOut(k);
    });
    return () => expect(swappedPages).toBeGreaterThan(0);
  });
});

test("a paged program can use more memory than the board has", () => {
  const program = programOf(`int main(void) {
    int *big = malloc(20 << 20);
    for (int i = 0; i < 5 << 20; i += 1024) big[i] = i;
    for (int i = 0; i < 5 << 20; i += 1024) assert(big[i] == i);
    free(big);
  }`);
  const result = run(program);
  expect([result.status, messages(result)]).toEqual([0, []]);
});

test("a program that finds no place is not loaded, and the log says why", () => {
  function* around(k, start) {
    const inTheWay = k.getmem(8);
    const status = yield* start();
    k.freemem(inTheWay, 8);
    return status;
  }
  const { status, log } = run(greeter, { binding: "absolute", around });
  expect([status, log[0]]).toEqual([126, expect.stringContaining("is not free heap")]);
  expect(run(greeter, { board: boards.xinuClassic }).status).toBe(126);
  expect(run(greeter, { board: boards.xinuClassic, binding: "absolute" }).status).toBe(1);
});

test("a sweep finds the malloc whose result is not checked", () => {
  const program = programOf(`int main(void) {
    char *checked = malloc(1);
    if (!checked) return 1;
    char *unchecked = malloc(1);
    *unchecked = 0;
    free(checked); free(unchecked);
  }`);
  const { findings } = sweep((k) => runProgram(k, program));
  expect(findings.map(({ report }) => [report.kind, report.sites.at[0]])).toEqual([
    ["null-dereference", expect.stringContaining("p.c:5:")],
  ]);
});

test("a loop that never ends meets the tick limit, at its line", () => {
  const { reports } = run(programOf("int main(void) {\nfor (;;);\n}"), { tickLimit: 100_000 });
  expect(reports.map(({ kind, sites }) => [kind, sites.at[0]])).toEqual([
    ["deadlock", expect.stringContaining("p.c:2:")],
  ]);
});

test("what a program lacks is listed together", () => {
  const compiling = (source) => () => compileProgram(filesWith({ "p.c": source }));
  expect(compiling("int fork(), pipe(); int main() { return pipe() + fork(); }")).toThrow("not provide: fork, pipe.");
  expect(compiling("int main(int n) { long double x = n; return x * x; }")).toThrow("no long double");
  expect(compiling("int helper(void) { return 0; }")).toThrow(InputError);
});

test.each([
  [null, {}, "program must be"],
  [greeter, { binding: "late" }, "binding must be"],
  [greeter, { args: [1] }, "each of args"],
  [greeter, { args: ["x".repeat(40_000)] }, "the size of args"],
  [greeter, { arg: [] }, "binding or args"],
])("runProgram refuses bad arguments (%#)", (program, options, words) => {
  const k = boot();
  expect(() => k.run(runProgram(k, program, options))).toThrow(words);
});

test("a program's cures speak of the C library, and not of the kernel", () => {
  const program = programOf(`int main(int argc, char **argv) {
  int *p = malloc(8);
  if (argc == 1 && p[0]) puts("set");
  free(p);
  return *p;
}`);
  expect(messages(run(program))).toEqual([expect.stringMatching(/^uninitialized-read.*Cure: .*calloc\.$/s)]);
  expect(messages(run(program, { args: ["a"] }))).toEqual([expect.stringMatching(/^use-after-free.*Cure: .*realloc/s)]);
});

test("an exit status that nobody wrote is reported", () => {
  const program = programOf("int main(void) { int status; return status; }");
  expect(messages(run(program))).toEqual([expect.stringMatching(/^uninitialized-read: the result of main.*p\.c:1:/s)]);
});
