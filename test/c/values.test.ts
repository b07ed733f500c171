import { describe, expect, test } from "vitest";
import { compileText, runModule } from "./support.js";

const SHARED = `
#include <linux/module.h>
#include <linux/slab.h>
#include <linux/mm.h>
#include <linux/mempool.h>
#include <linux/vmalloc.h>
static int which, wrong, sink, table[4], after_table[4];
module_param(which, int, 0);
module_param(wrong, int, 0);
static int *in_table = &table[1];
struct flags { unsigned a : 3, b : 5, c : 1; };
struct record { char name[8]; int count; };
static int *kept;
static void keep(int *pointer) { kept = pointer; }
static void keep_own(void) { int own = 1; keep(&own); }
static void poke(int *at, int index) { at[index] = 1; }
static int peek(int *at, int index) { return at[index]; }
static int twice(int value) { return 2 * value; }
static void scribble(void) { int all[16]; for (int i = 0; i < 16; i++) all[i] = 0; }
static void nothing(void) {}
`;

/** Each commits its bug only if `wrong` is 1, on the line that is marked. */
const BUGS = [
  [
    "an overrun into a live neighbour",
    "out-of-bounds",
    /just past the end of the 4096-byte page block/,
    `char *a = (char *)get_zeroed_page(GFP_KERNEL), *b = (char *)get_zeroed_page(GFP_KERNEL);
     char *low = a < b ? a : b;
     low[4095 + wrong] = 1; // fault
     free_page((long)a); free_page((long)b);`,
  ],
  [
    "an overrun by a pointer that has been masked, stored and copied",
    "out-of-bounds",
    /past the end of the 16-byte kmalloc block/,
    `char *a = kzalloc(16, GFP_KERNEL), *b = kzalloc(16, GFP_KERNEL);
     struct { unsigned long tagged; int rest[20]; } from = { (unsigned long)a | 1 }, to;
     int gap = (int)((unsigned long)b % 4096 - (unsigned long)a % 4096);
     to = from;
     ((char *)(to.tagged & ~1ul))[wrong ? gap : 0] = 1; // fault
     kfree(a); kfree(b);`,
  ],
  [
    "a stale pointer to an element that its pool has given out again",
    "use-after-free",
    /given out again/,
    `mempool_t *pool = mempool_create(1, once, give_back, NULL);
     int *old = mempool_alloc(pool, GFP_NOWAIT), *new;
     mempool_free(old, pool);
     new = mempool_alloc(pool, GFP_NOWAIT);
     *(wrong ? old : new) = 1; // fault
     mempool_free(new, pool); mempool_destroy(pool);`,
    `static void *once(gfp_t gfp, void *data) { return sink++ ? NULL : kmalloc(32, gfp); }
     static void give_back(void *element, void *data) { kfree(element); }`,
  ],
  [
    "a stale pointer to memory that kmalloc has given out again",
    "use-after-free",
    /freed 2000-byte kmalloc block .* given out again/,
    `char *old = kmalloc(2000, GFP_KERNEL), *new = reuse(old);
     *(wrong ? old : new) = 1; // fault
     kfree(new);`,
    `static char *reuse(char *old) {
       char *new = old;
       do { kfree(new); new = kmalloc(2000, GFP_KERNEL); } while (new != old);
       return new;
     }`,
  ],
  [
    "a second free of memory that has been given out again",
    "double-free",
    /^kfree is given .* given out again/,
    `char *old = kmalloc(2000, GFP_KERNEL), *new = reuse(old);
     kfree(wrong ? old : new); // fault`,
  ],
  [
    "an overrun of a local",
    "out-of-bounds",
    /just past the end of the 16-byte local variable numbers of case_/,
    `int before = 0, numbers[4], after = 0;
     poke(numbers, 3 + wrong); // fault`,
  ],
  [
    "an array whose length is negative",
    "stack-overflow",
    /asks the stack of the boot task for -64 bytes/,
    `char room[wrong ? -64 : 64]; // fault
     room[0] = 1;`,
  ],
  [
    "an underrun of a local",
    "out-of-bounds",
    /4 bytes before the 16-byte local variable numbers/,
    `int numbers[4], after = 0;
     poke(numbers, -wrong); // fault`,
  ],
  [
    "an overrun of a local that lies far into a large frame",
    "out-of-bounds",
    /just past the end of the 16-byte local variable far/,
    `int big[1100], far[4], last = 0;
     poke(big, 1099);
     poke(far, 3 + wrong); // fault`,
  ],
  [
    "an overrun of a global",
    "out-of-bounds",
    /past the end of the 16-byte variable table of module m/,
    `poke(table, 3 + 8 * wrong); // fault`,
  ],
  [
    "an overrun of a global through a pointer that the linker made",
    "out-of-bounds",
    /just past the end of the 16-byte variable table/,
    `poke(in_table, 2 + wrong); // fault`,
  ],
  [
    "a read past a string constant",
    "out-of-bounds",
    /just past the end of the 4-byte constant/,
    `const char *text = "abc";
     sink = text[3 + wrong]; // fault`,
  ],
  [
    "a memset past a local",
    "out-of-bounds",
    /9-byte write .* local variable name .* runs past its end/,
    `char name[8];
     memset(name, 0, 8 + wrong); // fault`,
  ],
  [
    "a memcpy from past a global",
    "out-of-bounds",
    /17-byte read .* variable table/,
    `char copy[32];
     memcpy(copy, table, 16 + wrong); // fault`,
  ],
  [
    "an index past an array inside a struct",
    "out-of-bounds",
    /index 8 is outside an array of type 'char ?\[8\]'/,
    `struct record *record = kzalloc(sizeof(*record), GFP_KERNEL);
     record->name[7 + wrong] = 1; // fault
     kfree(record);`,
  ],
  [
    "a negative 64-bit index",
    "out-of-bounds",
    /index -1 is outside/,
    `struct record record;
     long long index = -wrong;
     record.name[index] = 1; // fault`,
  ],
  [
    "an overrun of a variable-length array",
    "out-of-bounds",
    /just past the end of the 32-byte room for a variable-length array/,
    `int count = 8, numbers[count];
     poke(numbers, 7 + wrong); // fault`,
  ],
  [
    "an overrun of an alloca buffer",
    "out-of-bounds",
    /just past the end of the 32-byte room/,
    `int size = 32, *numbers = __builtin_alloca(size);
     poke(numbers, 7 + wrong); // fault`,
  ],
  [
    "a pointer to a returned frame",
    "use-after-free",
    /local variable own of keep_own, which has returned/,
    `int mine = 1;
     if (wrong) keep_own(); else keep(&mine);
     sink = peek(kept, 0); // fault`,
  ],
  [
    "a pointer to a returned frame that is given to the kernel",
    "use-after-free",
    /local variable own of keep_own, which has returned/,
    `int mine = 1;
     if (wrong) keep_own(); else keep(&mine);
     memset(kept, 0, 4); // fault`,
  ],
  [
    "a frame that the stack has no room for",
    "stack-overflow",
    /needs \d+ bytes more than the stack of .* has left/,
    `int count = wrong ? 1 << 20 : 4;
     char room[count]; // fault
     room[0] = 0;`,
  ],
  [
    "a recursion with no end",
    "stack-overflow",
    /^descend needs/,
    `descend(wrong ? -1 : 10);`,
    `static int descend(int left) { return left ? 1 + descend(left - 1) : 0; } // fault`,
  ],
  [
    "a branch on an unwritten local, even where an old frame has left zeroes",
    "uninitialized-read",
    /^a branch .* from the local variable unset of decide/,
    `scribble(); decide();`,
    `static void decide(void) {
       int unset, copy;
       if (!wrong) unset = 0;
       copy = twice(unset);
       if (copy) sink++; // fault
     }`,
  ],
  [
    "a branch on an unwritten bit-field beside a written one",
    "uninitialized-read",
    /^a branch .* at offset 0 of the 4-byte kmalloc block/,
    `struct flags *flags = kmalloc(sizeof(*flags), GFP_KERNEL);
     flags->a = 5;
     if ((wrong ? flags->b : flags->a) == 1) sink++; // fault
     kfree(flags);`,
  ],
  [
    "an unwritten bit-field that memcpy has carried",
    "uninitialized-read",
    /^a branch/,
    `struct flags from, to;
     from.a = 5;
     memcpy(&to, &from, sizeof(to));
     if ((wrong ? to.b : to.a) == 1) sink++; // fault`,
  ],
  [
    "an unwritten index",
    "uninitialized-read",
    /^the address of a read .* at offset 4 of the 8-byte local variable indexes/,
    `int indexes[2];
     indexes[0] = 0;
     sink = peek(table, peek(indexes, wrong) & 3); // fault`,
  ],
  [
    "an unwritten argument of the kernel's",
    "uninitialized-read",
    /^an argument of kfree .* local variable block/,
    `void *block;
     if (!wrong) block = NULL;
     kfree(block); // fault`,
  ],
  [
    "an unwritten word that has been copied from the stack to the heap",
    "uninitialized-read",
    /^a branch/,
    `int pair[2], *copy = kzalloc(8, GFP_KERNEL);
     pair[0] = 1;
     memcpy(copy, pair, 8);
     if (copy[wrong]) sink++; // fault
     kfree(copy);`,
  ],
  [
    "a string on the stack with no end",
    "uninitialized-read",
    /at offset 1 of the 8-byte local variable text/,
    `char text[8];
     text[0] = 'a';
     if (!wrong) text[1] = 0;
     printk("%s\\n", text); // fault`,
  ],
  [
    "an overrun in a loop that has run before",
    "out-of-bounds",
    /just past the end of the 16-byte local variable numbers/,
    `int before = 0, numbers[4], *at = numbers;
     for (int i = 0; i < 4 + wrong; i++) *at++ = i; // fault`,
  ],
  [
    "an overrun of a global in a loop that has run before",
    "out-of-bounds",
    /past the end of the 16-byte variable table/,
    `for (int i = 0; i < 4 + wrong; i++) poke(table, i); // fault`,
  ],
  [
    "an unwritten element in a loop that has run before",
    "uninitialized-read",
    /at offset 12 of the 16-byte kmalloc block/,
    `int *numbers = kmalloc(16, GFP_KERNEL);
     memset(numbers, 0, 16 - 4 * wrong);
     for (int i = 0; i < 4; i++) if (numbers[i]) sink++; // fault
     kfree(numbers);`,
  ],
  [
    "an unaligned read that runs past its block",
    "out-of-bounds",
    /starts at offset 5 .* runs past its end/,
    `char *bytes = kzalloc(8, GFP_KERNEL);
     sink = *(int *)(bytes + 3 + 2 * wrong); // fault
     kfree(bytes);`,
  ],
  [
    "a write to a constant",
    "protection-fault",
    /read-only/,
    `*(wrong ? (int *)&fixed : &sink) = 2; // fault`,
    "static const int fixed = 1;",
  ],
  [
    "a call through NULL",
    "null-dereference",
    /^a call through a pointer leads to 0x0/,
    `void (*call)(void) = wrong ? NULL : nothing;
     call(); // fault`,
  ],
  [
    "a call into data",
    "protection-fault",
    /data of module m, not code/,
    `void (*call)(void) = wrong ? (void *)table : nothing;
     call(); // fault`,
  ],
  [
    "a call to where nothing is",
    "page-fault",
    /0xdeadbeec, where no code is/,
    `void (*call)(void) = wrong ? (void *)0xdeadbeec : nothing;
     call(); // fault`,
  ],
  ["an illegal instruction", "unsupported", /illegal instruction 0xffffffff/, `if (wrong) asm(".word -1"); // fault`],
  ["an ebreak", "assertion", /trap \(ebreak\)/, `if (wrong) asm("ebreak"); // fault`],
  ["__builtin_trap", "assertion", /trap \(unimp\)/, `if (wrong) __builtin_trap(); // fault`],
  ["a loop that never ends", "deadlock", /tick/, `while (wrong) {} // fault`],
];

const SOURCE = `${SHARED}
${BUGS.map(([, , , body, helpers = ""], index) => `// case ${index}\n${helpers}\nstatic void case_${index}(void) {\n${body}\n}`).join("\n")}
static void (*const cases[])(void) = { ${BUGS.map((_, index) => `case_${index}`).join(", ")} };
static int start(void) { cases[which](); return 0; }
static void stop(void) {}
module_init(start);
module_exit(stop);
`;
const LINES = SOURCE.split("\n");
const module = compileText(SOURCE);

function run(which, wrong, options = {}) {
  return runModule(module, { params: { which, wrong }, tickLimit: 300_000, ...options }).reports;
}

function faultLine(which) {
  const start = LINES.indexOf(`// case ${which}`);
  return LINES.findIndex((line, index) => index > start && line.includes("// fault")) + 1;
}

describe("the checker follows C's values", () => {
  for (const [which, [title, kind, summary]] of BUGS.entries()) {
    test(`${title} is reported at its line, and its twin is clean`, () => {
      const [report] = run(which, 1);
      expect(report?.kind, report?.message).toBe(kind);
      expect(report.summary).toMatch(summary);
      expect(report.sites.at.join("\n")).toContain(`m.c:${faultLine(which)}:`);
      expect(run(which, 0).map(({ message }) => message)).toEqual([]);
    });
  }
});

describe("without debug", () => {
  test.each([
    "a recursion with no end",
    "a write to a constant",
    "a call through NULL",
    "an illegal instruction",
    "a loop that never ends",
  ])("%s is still stopped", (title) => {
    const which = BUGS.findIndex(([each]) => each === title);
    expect(run(which, 1, { debug: false })[0]?.kind).toBe(BUGS[which][1]);
    expect(run(which, 0, { debug: false })).toEqual([]);
  });

  test("an index past an array inside a struct goes unseen", () => {
    const which = BUGS.findIndex(([title]) => title === "an index past an array inside a struct");
    expect(run(which, 1, { debug: false })).toEqual([]);
  });
});
