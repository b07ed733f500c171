import { COMPILER_BINDINGS } from "../../bindings/base/compiler-helpers.js";
import { STRING_BINDINGS } from "../../bindings/base/strings.js";
import type { BindingTable } from "../../bindings/binding.js";
import { SANITIZER_BINDINGS } from "../../bindings/sanitizer.js";
import { processOf } from "../process.js";
import { SIGNAL_CONSTANTS } from "../signals.js";
import { ERROR_CONSTANTS } from "./errors.js";
import { FILE_BINDINGS, FILE_CONSTANTS } from "./files.js";
import { SOFT_FLOAT_BINDINGS } from "./floats.js";
import { MALLOC_BINDINGS } from "./malloc.js";
import { mathBindings } from "./math.js";
import { NUMBER_BINDINGS, RAND_MAX } from "./numbers.js";
import { OPTION_BINDINGS } from "./options.js";
import { POLLING_BINDINGS } from "./polling.js";
import { SIGNAL_BINDINGS } from "./signals.js";
import { SORTING_BINDINGS } from "./sorting.js";
import { STDIO_BINDINGS } from "./stdio.js";
import { STREAM_BINDINGS } from "./streams.js";
import { SYSTEM_BINDINGS, SYSTEM_CONSTANTS } from "./system.js";
import { TEXT_BINDINGS } from "./text.js";
import { CLOCKS_PER_SEC, TIME_BINDINGS } from "./time.js";

/** Every function that the headers in c/libc/include declare. */
export const LIBC_BINDINGS: BindingTable = {
  ...FILE_BINDINGS,
  ...MALLOC_BINDINGS,
  ...mathBindings((c, error) => {
    processOf(c).errno = error;
  }),
  ...NUMBER_BINDINGS,
  ...OPTION_BINDINGS,
  ...POLLING_BINDINGS,
  ...SIGNAL_BINDINGS,
  ...SORTING_BINDINGS,
  ...STDIO_BINDINGS,
  ...STREAM_BINDINGS,
  ...STRING_BINDINGS,
  ...SYSTEM_BINDINGS,
  ...TEXT_BINDINGS,
  ...TIME_BINDINGS,
};

/** What those bindings take the headers to say. */
export const LIBC_CONSTANTS: Readonly<Record<string, number>> = {
  ...ERROR_CONSTANTS,
  ...FILE_CONSTANTS,
  ...SIGNAL_CONSTANTS,
  ...SYSTEM_CONSTANTS,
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
