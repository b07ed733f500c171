import { BASE_BINDINGS } from "./base/index.js";
import type { BindingTable } from "./binding.js";
import { FILE_BINDINGS } from "./files/index.js";
import { KUNIT_BINDINGS } from "./kunit/index.js";
import { LIBRARY_BINDINGS } from "./library/index.js";
import { MEMORY_BINDINGS } from "./memory/index.js";
import { MMAP_BINDINGS } from "./mmap/index.js";
import { MODEL_BINDINGS } from "./model/index.js";
import { PCI_BINDINGS } from "./pci/index.js";
import { SANITIZER_BINDINGS } from "./sanitizer.js";
import { TASK_BINDINGS } from "./tasks/index.js";

/** Every function that the headers in include/ declare and do not define. */
export const KERNEL_BINDINGS: BindingTable = {
  ...BASE_BINDINGS,
  ...KUNIT_BINDINGS,
  ...LIBRARY_BINDINGS,
  ...MEMORY_BINDINGS,
  ...MMAP_BINDINGS,
  ...MODEL_BINDINGS,
  ...PCI_BINDINGS,
  ...TASK_BINDINGS,
  ...FILE_BINDINGS,
  ...SANITIZER_BINDINGS,
};
