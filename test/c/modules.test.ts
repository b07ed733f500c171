import { boot, EBUSY, ENOMEM, InputError, record } from "kmemu";
import { compile } from "kmemu/c";
import { runScenario, sweep } from "kmemu/harness";
import { scenario } from "kmemu/vitest";
import { describe, expect, test } from "vitest";
import { compileText, expectBugAndCleanTwin, filesWith, loading, moduleSource, runModule } from "./support.js";

describe("parameters", () => {
  const module = compileText(
    moduleSource(
      `pr_info("%d %u %d %d %s %s %llu %d:%d,%d\\n", count, small, on, off, text, buffer, large, given, list[0], list[1]);`,
      `static int count = 1, list[2], given;
static unsigned char small;
static bool on, off;
static char *text = "none", buffer[4];
static unsigned long long large;
module_param_named(item_count, count, int, 0444);
module_param(small, byte, 0);
module_param(on, bool, 0);
module_param(off, invbool, 0);
module_param(text, charp, 0);
module_param(large, ullong, 0);
module_param_string(word, buffer, sizeof(buffer), 0);
module_param_array(list, int, &given, 0);`,
    ),
  );

  test("keep their values unless they are given, in each load anew", () => {
    const params = {
      "item-count": -7,
      small: "0x10",
      on: true,
      off: "F",
      text: "é,b",
      word: "abc",
      large: 2n ** 40n,
      list: [4, "010"],
    };
    expect(runModule(module, { params }).log).toContain("-7 16 1 1 é,b abc 1099511627776 2:4,8");
    expect(runModule(module).log).toContain("1 0 0 0 none  0 0:0,0");
  });

  test.each([
    [{ size: 1 }, "no parameter size; it has item_count, small"],
    [{ small: 256 }, "no value for small, of type byte"],
    [{ item_count: "1.5" }, "no value for item_count"],
    [{ item_count: "09" }, "no value for item_count"],
    [{ on: 2 }, "no value for on"],
    [{ word: "abcd" }, "word has room for 3 bytes"],
    [{ list: [1, 2, 3] }, "list takes at most 2 values"],
  ])("%j is refused", (params, why) => {
    expect(runModule(module, { params }).reports).toMatchObject([
      { kind: "bad-argument", summary: expect.stringContaining(why) },
    ]);
  });
});

describe("exports", () => {
  const provider = compileText(
    `#include <linux/module.h>
int total = 40;
int add(int n) { return total += n; }
EXPORT_SYMBOL(total);
EXPORT_SYMBOL_GPL(add);`,
    {},
    "the-provider.c",
  );
  const user = compileText(moduleSource(`add(2);\npr_info("total %d\\n", total);`, "extern int total; int add(int);"));

  scenario("a module uses another's function and variable, and keeps that one loaded", function* (k) {
    expect([yield* k.loadModule(provider), yield* k.loadModule(user)]).toEqual([0, 0]);
    expect(k.dmesg()).toContain("total 42");
    expect(yield* k.unloadModule("the_provider")).toBe(-EBUSY);
    expect([yield* k.unloadModule("m"), yield* k.unloadModule("the_provider")]).toEqual([0, 0]);
  });

  test("a name that a loaded module exports cannot be exported again", () => {
    const k = boot();
    k.run(k.loadModule(provider));
    const rival = compileText("#include <linux/module.h>\nint total;\nEXPORT_SYMBOL(total);");
    expect(() => k.run(k.loadModule(rival))).toThrow(
      "module m exports total, which module the_provider exports already",
    );
  });

  test("what nobody provides is listed together", () => {
    expect(runModule(user).reports).toMatchObject([
      { kind: "unsupported", summary: "module m needs what kmemu does not provide: add, total" },
    ]);
  });
});

test("several files make one module, named after the first", () => {
  const module = compile(
    filesWith({
      "one.c": moduleSource(`pr_info("%d\\n", two());`, "int two(void);"),
      "two.c": "int two(void) { return 2; }",
    }),
  );
  expect([module.name, runModule(module).log]).toEqual(["one", expect.arrayContaining(["2"])]);
});

test.each([[[]], ["a.c"], [[1]], [undefined]])("compile refuses %j for its files", (files) => {
  expect(() => compile(files)).toThrow(InputError);
});

test.each([
  ["a constant", 'char *text = WRONG ? (char *)"abc" : (char[]){ "abc" };'],
  ["code", "char room, *text = WRONG ? (char *)start : &room;"],
])("a write to %s is a protection fault", (_, declaration) => {
  expectBugAndCleanTwin("protection-fault", moduleSource(`${declaration}\n*text = 1; // fault`));
});

test("an init that fails gives its error, and its module's memory back", () => {
  const k = boot();
  const { free } = k.inspect.pages();
  expect(k.run(k.loadModule(compileText(moduleSource("return -ENOMEM;"))))).toBe(-ENOMEM);
  expect([k.inspect.pages().free, k.reports]).toEqual([free, []]);
});

test("a module with an init and no exit cannot be unloaded", () => {
  const k = boot();
  k.run(k.loadModule(compileText("int init_module(void) { return 0; }")));
  expect(k.run(k.unloadModule("m"))).toBe(-EBUSY);
  k.shutdown();
  expect(k.reports.map(({ message }) => message)).toEqual([expect.stringMatching(/^leak.*Cure: .*module_exit/s)]);
});

test("an init that returns a variable which it never set is reported", () => {
  const source = `#include <linux/module.h>
static int start(void) { // fault
  int error;
  if (!WRONG) error = 0;
  return error;
}
static void stop(void) {}
module_init(start);
module_exit(stop);`;
  expect(expectBugAndCleanTwin("uninitialized-read", source).summary).toMatch(/result of start.*variable error/);
});

test("an endless loop of calls meets the tick limit by their work, long before the clock does", () => {
  const source = moduleSource("for (;;) { void *p = kmalloc(8, GFP_KERNEL); kfree(p); }", "#include <linux/slab.h>");
  const module = compileText(source);
  const [{ kind, summary, sites, tick }] = runModule(module, { tickLimit: 500_000 }).reports;
  expect([kind, summary, sites.at[0]]).toEqual([
    "deadlock",
    expect.stringContaining("limit of 500000 ticks"),
    expect.stringContaining("m.c:4:"),
  ]);
  expect(tick).toBeLessThan(50_000);
  const { findings } = sweep(loading(module), { tickLimit: 100_000, budget: 5 });
  expect(findings.map((finding) => finding.kind)).toEqual(["deadlock"]);
});

test("so does one that counts its turns, but never looks at the count", () => {
  const body = "for (int turns = 0; ; turns++) { void *p = kmalloc(4000, GFP_KERNEL); if (!p) break; kfree(p); }";
  const [{ kind, tick }] = runModule(compileText(moduleSource(body, "#include <linux/slab.h>")), {
    tickLimit: 1e6,
  }).reports;
  expect(kind).toBe("deadlock");
  expect(tick).toBeLessThan(200_000);
});

test("a loop of calls that counts its turns is not charged for their work", () => {
  const source = moduleSource(
    "for (int i = 0; i < 2000; i++) kfree(kmalloc(8, GFP_KERNEL));",
    "#include <linux/slab.h>",
  );
  expect(runModule(compileText(source), { tickLimit: 500_000 }).reports).toEqual([]);
});

test("a run that is given up while C waits gives the stack back", () => {
  const body = "char large[3000];\nmemset(large, 0, sizeof(large));\nwait_for_completion(&never);";
  const module = compileText(moduleSource(body, "#include <linux/completion.h>\nstatic DECLARE_COMPLETION(never);"));
  const k = boot();
  const stackTop = () => k.alloca(8, (buffer) => buffer);
  const before = stackTop();
  expect(() => k.run(k.loadModule(module))).toThrow(/every task is waiting/);
  expect(stackTop()).toBe(before);
  k.alloca(2000, (buffer) => k.memset(buffer, 0, 2000));
  expect(k.reports).toHaveLength(1);
});

test("a report shows the line of source under each site", () => {
  const source = moduleSource("char *p = kmalloc(8, GFP_KERNEL);\nkfree(p);\n\t*p = 1;", "#include <linux/slab.h>");
  const [{ message }] = runModule(compileText(source)).reports;
  expect(message).toMatch(/At +\S+m\.c:6:\d+ \(start\)\n +\| \*p = 1;\n/);
  expect(message).not.toContain("init_module");
  expect(message).toMatch(/Freed at +\S+m\.c:5:\d+ \(start\)\n +\| kfree\(p\);\n/);
});

test("the viewer names each call's line of C", () => {
  const k = boot();
  const recording = record(k);
  const source = moduleSource("void *p = kmalloc(8, GFP_KERNEL);\nkfree(p);", "#include <linux/slab.h>");
  k.run(loading(compileText(source))(k));
  const html = recording.toHtml();
  for (const line of [4, 5]) expect(html).toContain(`m.c:${line}:`);
});

describe("a sweep of C", () => {
  const INCLUDES = ["slab", "timer", "workqueue", "spinlock", "delay"]
    .map((name) => `#include <linux/${name}.h>`)
    .join("\n");
  const WORK = `static int count; static DEFINE_SPINLOCK(lock);
static void bump(void) {
  if (!WRONG) spin_lock_bh(&lock);
  count++;
  if (!WRONG) spin_unlock_bh(&lock);
}`;

  test.each([
    ["failures", "null-dereference", "", "int *p = kmalloc(4, GFP_KERNEL);\nif (WRONG || p) *p = 1;\nkfree(p);"],
    [
      "preemption",
      "assertion",
      `${WORK}\nstatic void job(struct work_struct *w) { bump(); }\nstatic DECLARE_WORK(work, job);`,
      "schedule_work(&work);\nbump();\nflush_work(&work);\nBUG_ON(count != 2);",
    ],
    [
      "stalls",
      "assertion",
      `${WORK}\nstatic void tick(struct timer_list *t) { bump(); }\nstatic DEFINE_TIMER(timer, tick);`,
      "mod_timer(&timer, jiffies + 5);\nbump();\nmsleep(10);\nBUG_ON(count != 2);",
    ],
  ])("by %s finds a bug that the plain run does not, and replays it", (name, kind, before, body) => {
    const [wrong, right] = [1, 0].map((WRONG) =>
      loading(compileText(moduleSource(body, `${INCLUDES}\n${before}`), { define: { WRONG } })),
    );
    const { findings } = sweep(wrong, { [name]: true });
    expect([runScenario(wrong).ok, findings.map((finding) => finding.kind)]).toEqual([true, [kind]]);
    expect(runScenario(wrong, { replay: findings[0].token }).reports[0].kind).toBe(kind);
    expect(sweep(right).findings).toEqual([]);
  });
});
