import type { ReportKind } from "../../kernel/core/errors.js";

/** For the kinds of bug whose usual cure speaks of what only the kernel has. */
export const PROGRAM_CURES: Readonly<Partial<Record<ReportKind, string>>> = {
  "uninitialized-read": "Write the bytes first, or allocate them zeroed, with calloc.",
  "use-after-free": "Free it later, after the last use. After realloc, use only the pointer that it returned.",
  "invalid-free": "Free exactly the pointer that malloc, calloc or realloc returned, and nothing else.",
  "null-dereference": "Check what malloc returns before using it. If it did not fail, set the pointer first.",
  "page-fault": "Check where the pointer was set, and look for an overrun that has damaged it.",
  "protection-fault":
    "Write to no string literal and no const variable: copy it into an array first. Or check the pointer.",
};
