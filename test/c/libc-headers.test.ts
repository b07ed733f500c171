import { readdirSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { LIBC_HEADERS } from "../../c/compiler/own-files.js";
import { LIBC_BINDINGS, LIBC_CONSTANTS } from "../../c/program/libc/index.js";
import { clang, disagreements, fits, including, survey } from "./header-support.js";

const HEADERS = readdirSync(LIBC_HEADERS, { recursive: true }).filter((path) => path.endsWith(".h"));
const { functions, variables } = survey("program", HEADERS);

describe("the headers for programs", () => {
  test("each compiles alone, and all do together, with no warning", () => {
    const sources = [...HEADERS.map((header) => including([header])), including([...HEADERS, ...HEADERS])];
    expect(clang("program", sources, "-fsyntax-only", "-Wall").messages).toBe("");
  });

  test("they have the limits and words that standard C gives every program", () => {
    const source = `${including(HEADERS)}
      static_assert(INT_LEAST8_MIN == -128 and UINT_FAST16_MAX == (uint_fast16_t)-1, "");
      static_assert(UINT_LEAST64_MAX == (uint_least64_t)-1 and WCHAR_MAX == __WCHAR_MAX__, "");
      static_assert(DBL_MANT_DIG == 53 and FLT_DIG == 6 and alignof(max_align_t) == 16, "");
      noreturn void stop(void) { assert(0); }
      int scan(int8_t *a, uint64_t *b) { return sscanf("1 2", "%" SCNd8 " %" SCNx64, a, b); }
      int pick(int n) { if (n) return 1; assert(!"reached"); }`;
    expect(clang("program", [source], "-fsyntax-only", "-Wall").messages).toBe("");
  });

  test.each([
    ["stdlib.h", "int8_t int16_t int32_t int64_t u_int32_t uint ssize_t off_t pid_t time_t"],
    ["stdio.h", "ssize_t off_t"],
  ])("%s brings along the types that glibc's does", (header, types) => {
    const uses = types.split(" ").map((type) => `${type} a_${type};`);
    expect(clang("program", [`${including([header])}\n${uses.join("\n")}`], "-fsyntax-only").messages).toBe("");
  });

  test("they declare exactly the functions that are bound, and no variable", () => {
    expect(new Set(functions.map(({ name }) => name))).toEqual(new Set(Object.keys(LIBC_BINDINGS)));
    expect(variables).toEqual([]);
  });

  test("each binding has the types of its declaration", () => {
    expect(functions.filter((fn) => !fits(fn, LIBC_BINDINGS[fn.name]))).toEqual([]);
  });

  test("the constants that the bindings rely on are theirs", () => {
    expect(disagreements("program", HEADERS, Object.entries(LIBC_CONSTANTS))).toEqual([]);
  });
});
