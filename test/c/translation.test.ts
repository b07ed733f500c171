import { compile, runProgram } from "kmemu/c";
import { sweep } from "kmemu/harness";
import { expect, test, vi } from "vitest";
import { hostOf } from "../../kernel/boot/host.js";
import { built, IDIOMS, SOURCE } from "./idiom-support.js";
import { crowdOut, later, MODES, programOf, run } from "./program-support.js";
import { addAdder, RING_DRIVER } from "./ring-support.js";
import { filesWith, loading, moduleSource, runModule } from "./support.js";
import { useTier } from "./tiers.js";

/** `observe` compiles some C and runs it. Gives what it saw, which must be the same in both tiers. */
function sameInBothTiers(observe) {
  const [interpreted, translated] = ["interpreted", "translated"].map((tier) => {
    useTier(tier);
    const makeFunction = vi.spyOn(globalThis, "Function");
    try {
      // Each program is compiled in a new folder, which its sites name.
      const seen = JSON.stringify(observe()).replace(/kmemu-c-\w+/g, "folder");
      expect(makeFunction.mock.calls.length > 0).toBe(tier === "translated");
      return JSON.parse(seen);
    } finally {
      makeFunction.mockRestore();
    }
  });
  expect(translated).toEqual(interpreted);
  return translated;
}

/** What a run leaves behind that would show one step, or one use of the MMU, more or less. */
function countsOf(k) {
  return { steps: hostOf(k).core.machine.cpu.stepCount, tlb: k.inspect.tlb(), log: k.dmesg() };
}

function observeModule(module, options) {
  let counts = null;
  function* use(k) {
    counts = countsOf(k);
    yield;
  }
  return { ...runModule(module, { use, ...options }), counts };
}

/** `disturb` may start other processes. */
function observeProgram(program, { disturb = () => {}, ...options }) {
  let counts = null;
  function* around(k, start) {
    disturb(k);
    const status = yield* start();
    counts = countsOf(k);
    return status;
  }
  return { ...run(program, { around, ...options }), counts };
}

test.each([
  ["as kmemu builds it", () => compile([SOURCE]), {}],
  ["without debug", () => compile([SOURCE]), { debug: false }],
  ["at -O2", () => built("-O2", "-g"), {}],
])("ordinary C, %s, runs alike whether it is translated or not", (_, build, options) => {
  const results = sameInBothTiers(() => {
    const module = build();
    return IDIOMS.map((idiom) => observeModule(module, { params: { idiom }, ...options }));
  });
  expect(results.flatMap(({ reports }) => reports)).toEqual([]);
  for (const { log } of results) expect(log).toContain("gave 0");
});

const BUGS = [
  ["out-of-bounds", "for (int i = 0; i <= 40; i++) block[i] = i;"],
  ["out-of-bounds", "for (int i = 0; i <= 40; i++) local[i] = i;"],
  ["out-of-bounds", "for (int i = 0; i <= 40; i++) sum += global[i];"],
  ["use-after-free", "for (int i = 0; i < 40; i++) { block[i] = i; if (i == 30) kfree(block); }"],
  ["use-after-free", "for (int i = 0; i < 40; i++) sum += *(i < 30 ? global : escape());"],
  ["uninitialized-read", "for (int i = 0; i < 40; i++) { if (i != 30) local[i] = i; if (local[i] < 0) sum++; }"],
  ["stack-overflow", "descend(0);"],
  ["null-dereference", "for (int i = 0; i < 40; i++) (i < 30 ? escape : NULL)();"],
];

test("a bug in a loop gets the same report whether the loop is translated or not", () => {
  const before = `#include <linux/slab.h>
static int bug, global[40];
module_param(bug, int, 0);
static int *escape(void) { int gone = 1, *pointer = &gone; return pointer; }
static int descend(int depth) { return descend(depth + 1) + 1; }`;
  const cases = BUGS.map(([, loop], index) => `if (bug == ${index}) { ${loop} }`);
  const body = `int sum = 0, local[40], *block = kmalloc(160, GFP_KERNEL);\n${cases.join("\n")}`;
  const files = filesWith({ "m.c": moduleSource(body, before) });
  const results = sameInBothTiers(() => {
    const module = compile(files);
    return BUGS.map((_, bug) => observeModule(module, { params: { bug } }));
  });
  expect(results.map(({ reports }) => reports[0].kind)).toEqual(BUGS.map(([kind]) => kind));
});

test("code on any page that reaches far into its frame uses the TLB alike, translated or not", () => {
  // There are as many pages as slots for windows, so some of them take turns with the stack.
  const names = Array.from({ length: 256 }, (_, index) => `far${index}`);
  const body = "{ int i, room[600]; for (i = 0; i < 3; i++) room[i] = i; }";
  const functions = names.map((name) => `static __attribute__((aligned(4096))) void ${name}(void) ${body}`);
  const files = filesWith({ "m.c": moduleSource(names.map((name) => `${name}();`).join(" "), functions.join("\n")) });
  expect(sameInBothTiers(() => observeModule(compile(files))).reports).toEqual([]);
});

test.each([{}, { BUG_WALK: 1 }])("a sweep of a driver with %o makes the same runs", (define) => {
  const { counts } = sameInBothTiers(() => {
    const module = compile([RING_DRIVER], { define });
    const counts = [];
    function* scenario(k) {
      addAdder(k);
      yield* loading(module)(k);
      counts.push(countsOf(k));
    }
    return { result: sweep(scenario, { budget: 30 }), counts };
  });
  expect(counts.length).toBeGreaterThan(1);
});

/** Its stack keeps growing into new pages, and each new frame is followed at once by a write that others could see. */
const CLIMBER = `int turns;
int climb(int depth) {
  char room[3000];
  turns++;
  room[depth] = depth;
  for (int i = 0; i < 200; i++) turns += room[depth];
  return depth == 0 ? 0 : climb(depth - 1) + room[depth];
}
int main(void) {
  int sum = 0;
  for (int round = 0; round < 4; round++) { sum += climb(4); usleep(100); }
  printf("%d %d %ld\\n", sum, turns, (long)clock());
}`;

/** Runs `work` in a more urgent process, between two of the program's rounds. */
function meanwhile(k, work) {
  later(k, 150, work);
}

function displace(k) {
  const below = k.getmem(5000);
  meanwhile(k, () => k.freemem(below, 5000));
}

function compact(k) {
  const below = k.getmem(5000);
  meanwhile(k, () => {
    k.freemem(below, 5000);
    expect(k.compact()).toBeGreaterThan(0);
  });
}

function swapOut(k) {
  meanwhile(k, () => expect(crowdOut(k)).toBeGreaterThan(0));
}

test("a program runs alike, translated or not, as it is bound in each way, moved and swapped out", () => {
  const settings = [
    ...MODES.map((binding) => ({ binding })),
    { binding: "load-time", disturb: displace },
    { binding: "run-time", disturb: compact },
    { disturb: swapOut },
  ];
  const results = sameInBothTiers(() => {
    const program = programOf(CLIMBER);
    return settings.map((options) => observeProgram(program, options));
  });
  expect(results.flatMap(({ reports }) => reports)).toEqual([]);
  for (const { log } of results) expect(log.join("\n")).toMatch(/^40 8020 /m);
});

test("a sweep of a program whose stack grows into new pages makes the same runs", () => {
  const { counts } = sameInBothTiers(() => {
    const program = programOf(CLIMBER);
    const counts = [];
    function* scenario(k) {
      meanwhile(k, () => counts.push(countsOf(k)));
      yield* runProgram(k, program);
      counts.push(countsOf(k));
    }
    return { result: sweep(scenario, { budget: 12 }), counts };
  });
  expect(counts.length).toBeGreaterThan(2);
});
