// Object files as users build them.
import { execFileSync, spawnSync } from "node:child_process";
import { dirname, join } from "node:path";
import { runScenario } from "kmemu/harness";
import { expect } from "vitest";
import { findClang } from "../../c/compiler/clang.js";
import { filesWith } from "./support.js";

export const hasSystemClang = spawnSync("clang", ["--print-targets"]).stdout?.includes("riscv32") === true;

/** Gives the path of the object. The compiler runs in the source's folder, and is given a relative path. */
export function objectFrom(source, flags = [], headers = {}) {
  const folder = dirname(filesWith({ "own.c": source, ...headers })[0]);
  const { command, firstArguments } = findClang();
  execFileSync(command, [...firstArguments, "-nostdinc", "-w", ...flags, "-c", "own.c", "-o", "own.o"], {
    cwd: folder,
  });
  return join(folder, "own.o");
}

/** What loading the module gives. It must raise no report. */
export function initResultOf(module) {
  let result = null;
  const { reports } = runScenario(function* (k) {
    result = yield* k.loadModule(module);
    if (result === 0) yield* k.unloadModule(module.name);
  });
  expect(reports.map(({ message }) => message)).toEqual([]);
  return result;
}

/** Uses every way of reaching code and data. Its init gives 0, or minus the line of the first check that fails. */
export const WORKOUT = `#define CHECK(x) if (!(x)) return -__LINE__
#define APART __attribute__((noinline))
struct pair { char tag; int value; };
int table[1200] = { [0] = 5, [511] = 6, [512] = 7, [1199] = 8 };
int *middle = &table[512], *end = table + 1200;
const char *const words[] = { "zero", "one", "" };
struct pair pairs[2] = { { 'a', 1 }, { 'b', 2 } };
int tentative;
static short quiet;
volatile int two = 2;
extern int absent __attribute__((weak));
extern int absent_call(void) __attribute__((weak));
APART int twice(int n) { return 2 * n; }
int (*volatile operation)(int) = twice;
APART static int count(void) { static int calls = 10; return ++calls; }
APART int choose(int n) {
  switch (n) {
  case 0: return count();
  case 1: return twice(table[0]);
  case 2: quiet += 3; return 30;
  case 3: return tentative++;
  case 4: return table[511];
  case 5: return *middle;
  default: return -1;
  }
}
APART int sum(int n, ...) {
  __builtin_va_list list;
  volatile int parts[3];
  int total = 0;
  __builtin_va_start(list, n);
  for (int i = 0; i < n; i++) parts[i] = __builtin_va_arg(list, int);
  __builtin_va_end(list);
  while (n--) total += parts[n];
  return total;
}
int init_module(void) {
  CHECK(table[0] == 5 && table[511] == 6 && *middle == 7 && end[-1] == 8);
  CHECK(words[two - 1][2] == 'e' && words[two][0] == 0 && words[two - 2][3] == 'o');
  CHECK(pairs[two - 1].tag == 'b' && operation(21) == 42);
  CHECK(choose(two) == 30 && quiet == 3 && choose(two + 3) == 7 && choose(two - 1) == 10);
  CHECK(choose(two - 2) == 11 && count() == 12 && choose(two + 1) == 0 && tentative == 1);
  table[1199] = two;
  CHECK(end[-1] == 2 && sum(3, 1, two, 4) == 7);
  CHECK(&absent == 0 && (absent_call ? absent_call() : 1));
  return 0;
}
void cleanup_module(void) {}
`;
