import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { folderWith, kmemu } from "./support.js";

const TRACE = "a 0 24\na 1 40\nf 0\na 2 24\nr 1 100\nf 2\nf 1\n";

/** Keeps freed blocks on a list, linked by offsets, and reuses one of the same size. Each part can be replaced. */
function allocator({ head = "", init = "int mm_init(void) { return 0; }", unit = 8, ...part } = {}) {
  return `#include <assert.h>
#include <string.h>
#include "mm.h"
#include "memlib.h"
${head}
#define SIZE(p) (((unsigned *)(p))[-1])
#define AT(offset) ((char *)mem_heap_lo() + (offset))
unsigned first;
${init}
inline unsigned rounded(size_t size) { return (size + ${unit - 1}) & -${unit}; }
void *mm_malloc(size_t size) {
  for (unsigned *link = &first; *link; link = (unsigned *)AT(*link)) { // walk
    char *p = AT(*link);
    if (SIZE(p) != rounded(size)) continue;
    ${part.unlink ?? "*link = *(unsigned *)p;"}
    return p; // reuse
  }
  char *p = mem_sbrk(rounded(size) + ${unit});
  if (p == (void *)-1) return NULL;
  p += ${unit};
  SIZE(p) = rounded(size);
  ${part.give ?? "return p;"}
}
void mm_free(void *p) {
  *(unsigned *)p = first;
  first = (char *)p - AT(0);
  ${part.freed ?? ""}
}
void *mm_realloc(void *old, size_t size) {
  char *p = mm_malloc(size);
  if (!p) return NULL;
  ${part.move ?? "memcpy(p, old, SIZE(old) < size ? SIZE(old) : size); mm_free(old);"}
  return p;
}
`;
}

function replay(files, name = "mm.c", ...flags) {
  const cwd = folderWith({ "t.rep": TRACE, ...files });
  return { cwd, ...kmemu(["replay", "t.rep", "--allocator", name, ...flags], { cwd }) };
}

function lineOf(source, mark) {
  return 1 + source.split("\n").findIndex((line) => line.includes(mark));
}

describe("a student's mm.c", () => {
  it.each([
    ["classic", { head: 'team_t team = { "t", "n", "i", "", "" };' }, 192],
    ["later", { head: "#ifndef DRIVER\n#error\n#endif" }, 192],
    ["newest", { init: "bool mm_init(void) { return mm_heapsize() == 0; }", unit: 16 }, 240],
  ])("runs under the %s handout, and its footprint is the heap's size", (handout, parts, bytes) => {
    const { status, stdout } = replay({ "mm.c": allocator(parts) });
    expect(stdout).toContain(`the ${handout} handout`);
    expect(stdout).toMatch(new RegExp(`mm.c +3 +3 +0 +124 +${bytes} `));
    expect(status).toBe(0);
  });

  it("uses the headers beside it, and prints to standard error", () => {
    const source = allocator({ freed: 'printf("%s %zu %.1f\\n", WORD, mem_heapsize(), first / 16.0);' });
    const { stdout, stderr } = replay(
      { "mm.c": source, "mm.h": '#include <stdio.h>\n#define WORD "own"' },
      "mm.c",
      "--json",
    );
    expect(stderr).toMatch(/^own 80 0.5\n/);
    expect(JSON.parse(stdout).results[0].instructionsPerCall).toBeGreaterThan(100);
  });

  it("may read what nobody wrote, and change a user's byte that it puts back", () => {
    const freed = "volatile char *v = mem_heap_hi(); *v ^= 1; *v ^= 1; first += v[64];";
    expect(replay({ "mm.c": allocator({ freed }) })).toMatchObject({ status: 0, stderr: "" });
  });

  it("gets no more than its handout's largest heap", () => {
    const { stderr } = replay({ "mm.c": allocator(), "t.rep": "a 0 21000000\n" });
    expect(stderr).toContain("no room for 21000000 bytes in a region of 20 MiB");
  });

  it.each([
    ["alignment", 1, { give: "if (size > 999) return p;\nreturn p - 4; // fault" }],
    ["bounds", 1, { give: "return p + 8; // fault" }],
    ["contents", 3, { freed: "((char *)p)[SIZE(p) + 9] = 0; // fault" }],
    ["contents", 5, { move: "memcpy(p, old, 8); // fault\nmm_free(old);" }],
    ["contents", 5, { move: "*(int *)old = 0; // fault\nmemcpy(p, old, 40);" }],
    ["contents", 5, { move: "memcpy(p, old, 40); mm_free(old);\n*p = 0; // fault" }],
    ["wild access", 3, { freed: "*(int *)(first - 8) = 1; // fault" }],
    ["wild access", 3, { freed: "((char *)mem_heap_hi())[1] = 1; // fault" }],
    ["endless loop", 3, { freed: "while (first) { // fault\nfor (int i = 0; i < 9; i++) rounded(i);\n}" }],
    ["stack overflow", 3, { freed: "volatile char big[4000]; big[0] = 1; mm_free(p); first += big[0]; // fault" }],
    ["assertion", 3, { freed: "assert(first == 0); // fault" }],
    ["result", 1, { init: "int mm_init(void) { return -1; } // fault" }],
  ])("is reported for %s at line %i of the trace, and at its own line (%#)", (rule, line, parts) => {
    const source = allocator(parts);
    const { status, stderr } = replay({ "mm.c": source });
    expect(stderr).toContain(`t.rep:${line}: mm.c is broken: ${rule}: `);
    expect(stderr).toMatch(new RegExp(`(is at|called from) mm.c:${lineOf(source, "// fault")} `));
    if (rule !== "stack overflow") expect(stderr).toContain(`is at mm.c:${lineOf(source, "// fault")} `);
    expect(status).toBe(1);
  });

  it("is told which block a new one overlaps", () => {
    const source = allocator({ unlink: "" });
    const { stderr } = replay({ "mm.c": source, "t.rep": "a 0 8\nf 0\na 1 8\na 2 8\n" });
    expect(stderr).toMatch(/t.rep:4: .* overlap: mm_malloc\(8\) .* from line 3\n/);
    expect(stderr).toContain(`the return is at mm.c:${lineOf(source, "// reuse")} `);
  });

  it("is told which earlier store spoiled the link that a wild access follows", () => {
    const source = allocator({ freed: "*(unsigned *)p = 0x40000000; // fault" });
    const { stderr } = replay({ "mm.c": source, "t.rep": "a 0 8\nf 0\na 1 99\n" });
    expect(stderr).toContain("t.rep:3: mm.c is broken: wild access: mm_malloc(99) read");
    expect(stderr).toContain(`last stored 1 call earlier, at mm.c:${lineOf(source, "// fault")} `);
  });

  it.each([
    ["overlap", 99],
    ["bounds", 8],
  ])("is told which store gave a free block the size that breaks %s", (rule, size) => {
    const source = allocator({ freed: "SIZE(p) = 64; // fault" });
    const { stderr } = replay({ "mm.c": source, "t.rep": `a 0 8\na 1 ${size}\nf 0\na 2 64\n` });
    expect(stderr).toContain(`broken: ${rule}: `);
    expect(stderr).toContain(`the new block was last stored 1 call earlier, at mm.c:${lineOf(source, "// fault")} `);
  });

  it("is told where a bad value came from, when the failing call has only copied it", () => {
    const unlink = "((int *)p)[1] = *(int *)p; **(int **)(p + 4) = 0;";
    const source = allocator({ unlink, freed: "*(unsigned *)p = 0x40000000; // fault" });
    const { stderr } = replay({ "mm.c": source, "t.rep": "a 0 8\nf 0\na 1 8\n" });
    expect(stderr).toMatch(new RegExp(`that value .* 1 call earlier, at mm.c:${lineOf(source, "// fault")} `));
  });

  it("is told that the pointer it used came after a failed mem_sbrk", () => {
    const { stderr } = replay({ "mm.c": allocator({ freed: "SIZE(mem_sbrk(1 << 30)) = 0;" }) });
    expect(stderr).toContain("near address 0, after mem_sbrk had failed");
  });

  it("is ranked with its class, though others do not build or are wrong", () => {
    const files = { "a b/mm.c": "nonsense(", "c/mm.c": allocator(), "d/mm.c": allocator({ freed: "assert(!p);" }) };
    const cwd = folderWith({ "t.rep": TRACE, ...files });
    const args = ["compare", "t.rep", "--json", "--allocator", "list", "--allocator", ...Object.keys(files)];
    const { stdout, status } = kmemu(args, { cwd });
    const { means, skipped } = JSON.parse(stdout);
    expect(means.map((each) => each.allocator)).toEqual(["list", "c/mm.c"]);
    expect(skipped).toMatchObject([
      { allocator: "d/mm.c", line: 3 },
      { allocator: "a b/mm.c", line: null, reason: expect.stringContaining("It does not build") },
    ]);
    expect(status).toBe(1);
  });

  it("is told when it needs a 64-bit size_t, and only then", () => {
    const wide = replay({ "mm.c": allocator({ head: '_Static_assert(sizeof(size_t) == 8, "");' }) });
    expect(wide.stderr).toContain("It needs a 64-bit size_t");
    expect(replay({ "mm.c": allocator({ head: "nonsense;;(" }) }).stderr).toContain("It does not build");
  });

  it("is ranked beside the built-in heaps, and by instructions among allocators in C", () => {
    const slow = allocator({ freed: "for (volatile int i = 0; i < 99; i++);" });
    const cwd = folderWith({ "t.rep": TRACE, "mm.c": allocator(), "slow.c": slow });
    const { stdout } = kmemu(["compare", "t.rep", "--allocator", "list,slow.c,mm.c"], { cwd });
    expect(stdout).toMatch(/instructions\/call +rank\nlist +1 .* - +-\nslow.c +2 .* 2\nmm.c +2 .* 1\n/);
  });
});

describe("replay --html", () => {
  it("draws an allocator in C up to the call that broke it", () => {
    const { cwd, status } = replay({ "mm.c": allocator({ freed: "assert(!p);" }) }, "mm.c", "--html", "p.html");
    const page = readFileSync(join(cwd, "p.html"), "utf8");
    for (const text of ["mm_malloc(40)", "mm_free(0x4000008)", "broken at line 3"]) expect(page).toContain(text);
    expect(status).toBe(1);
  });

  it("draws a heap in TypeScript", () => {
    const bump = "export default ({ start }) => ({ alloc: (n) => (start += 128) - 128, free() {} });";
    const { cwd, status } = replay({ "bump.ts": bump }, "bump.ts", "--html", "p.html");
    expect(readFileSync(join(cwd, "p.html"), "utf8")).toContain("realloc(0x1080, 100)");
    expect(status).toBe(0);
  });

  it("does not write over the allocator", () => {
    expect(replay({ "mm.c": allocator() }, "mm.c", "--html", "mm.c").stderr).toContain("it is the command's input");
  });
});

describe("a folder with Xinu's getmem.c and freemem.c", () => {
  const getmem = `#include <xinu.h>
char *getmem(uint32 size) {
  size = (uint32)roundmb(size);
  for (struct memblk **link = &memlist.mnext, *b; (b = *link) != NULL; link = &b->mnext) {
    if (b->mlength < size) continue;
    struct memblk rest = { b->mnext, b->mlength - size }, *after = (struct memblk *)((char *)b + size);
    if (rest.mlength > 0) *after = rest;
    *link = rest.mlength > 0 ? after : rest.mnext;
    return (char *)b;
  }
  return (char *)SYSERR;
}`;
  const freemem = (ending) => `#include <xinu.h>
syscall freemem(char *block, uint32 size) {
  intmask mask = disable();
  if (block < (char *)minheap || block > (char *)maxheap) panic("not in the heap");
  *(struct memblk *)block = (struct memblk){ memlist.mnext, (uint32)roundmb(size) };
  memlist.mnext = (struct memblk *)block;
  ${ending}
}`;
  const run = (ending) => replay({ "x/getmem.c": getmem, "x/freemem.c": freemem(ending) }, "x");

  it("runs on a memlist that kmemu sets up", () => {
    expect(run("restore(mask); return OK;").stdout).toMatch(/x +3 +3 +0 +124 +168 /);
  });

  it.each([
    ["return OK;", "interrupts: freemem(0x4000000, 24) returned without restoring interrupts"],
    ["restore(mask); return SYSERR;", "result: freemem(0x4000000, 24) returned SYSERR for a live block"],
  ])("is reported for ending with %s", (ending, message) => {
    const { stderr } = run(ending);
    expect(stderr).toContain(`t.rep:3: x is broken: ${message}`);
    expect(stderr).toContain("freemem.c:7 (freemem)");
  });

  it("is told which store first made a free block too long", () => {
    const source = freemem("memlist.mnext->mlength += 16; // fault\nrestore(mask); return OK;");
    const trace = "a 0 24\na 1 8\nf 0\na 2 8\na 3 32\n";
    const { stderr } = replay({ "x/getmem.c": getmem, "x/freemem.c": source, "t.rep": trace }, "x");
    expect(stderr).toContain(`2 calls earlier, the free block at 0x4000000 was made too long, at x/freemem.c:7 `);
  });

  it("must have both files", () => {
    expect(replay({ "x/getmem.c": getmem }, "x").stderr).toContain("this has no freemem.c");
  });
});
