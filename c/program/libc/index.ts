import { COMPILER_BINDINGS } from "../../bindings/base/compiler-helpers.js";
import { STRING_BINDINGS } from "../../bindings/base/strings.js";
import type { BindingTable } from "../../bindings/binding.js";
import { SANITIZER_BINDINGS } from "../../bindings/sanitizer.js";
import { ERROR_CONSTANTS } from "./errors.js";
import { MATH_BINDINGS, SOFT_FLOAT_BINDINGS } from "./floats.js";
import { MALLOC_BINDINGS } from "./malloc.js";
import { NUMBER_BINDINGS, RAND_MAX } from "./numbers.js";
import { SORTING_BINDINGS } from "./sorting.js";
import { STDIO_BINDINGS } from "./stdio.js";
import { CLOCKS_PER_SEC, SYSTEM_BINDINGS } from "./system.js";
import { TEXT_BINDINGS } from "./text.js";

/** Every function that the headers in c/libc/include declare. */
export const LIBC_BINDINGS: BindingTable = {
  ...MALLOC_BINDINGS,
  ...MATH_BINDINGS,
  ...NUMBER_BINDINGS,
  ...SORTING_BINDINGS,
  ...STDIO_BINDINGS,
  ...STRING_BINDINGS,
  ...SYSTEM_BINDINGS,
  ...TEXT_BINDINGS,
};

/** What those bindings take the headers to say. */
export const LIBC_CONSTANTS: Readonly<Record<string, number>> = {
  ...ERROR_CONSTANTS,
  CLOCKS_PER_SEC,
  RAND_MAX,
};

/** All that a program can call: the library, and what the compiler calls by itself. */
export const PROGRAM_BINDINGS: BindingTable = {
  ...LIBC_BINDINGS,
  ...COMPILER_BINDINGS,
  ...SANITIZER_BINDINGS,
  ...SOFT_FLOAT_BINDINGS,
};
