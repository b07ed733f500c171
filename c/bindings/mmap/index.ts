import {
  MAP_ANONYMOUS,
  MAP_FIXED,
  MAP_FIXED_NOREPLACE,
  MAP_PRIVATE,
  MAP_SHARED,
} from "../../../kernel/vm/mapping-calls.js";
import type { BindingTable } from "../binding.js";
import { INSERTING_BINDINGS } from "./inserting.js";
import { LAYOUT_CONSTANTS } from "./layout.js";
import { PAGE_FLAG_BINDINGS } from "./page-flags.js";
import { PROCESS_MEMORY_BINDINGS } from "./process-memory.js";
import { REMAPPING_BINDINGS } from "./remapping.js";

export const MMAP_BINDINGS: BindingTable = {
  ...REMAPPING_BINDINGS,
  ...INSERTING_BINDINGS,
  ...PAGE_FLAG_BINDINGS,
  ...PROCESS_MEMORY_BINDINGS,
};

/** What these bindings and the kernel take the headers to say, by C expression. */
export const MMAP_CONSTANTS: Readonly<Record<string, number>> = {
  ...LAYOUT_CONSTANTS,
  MAP_SHARED,
  MAP_PRIVATE,
  MAP_FIXED,
  MAP_ANONYMOUS,
  MAP_FIXED_NOREPLACE,
};
