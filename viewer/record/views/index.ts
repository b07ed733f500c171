// How the viewer shows each call. A new call of the kernel does not compile until it has a line in this folder.
import type { Kernel, KernelHeap } from "../../../kernel/index.js";
import { DEVICE_CALLS } from "./devices.js";
import { INTERRUPT_CALLS } from "./interrupts.js";
import { MEMORY_CALLS } from "./memory.js";
import { TASK_CALLS } from "./tasks.js";
import { type CallViews, MINOR } from "./view.js";

export const KERNEL_CALLS: CallViews<Kernel> = {
  ...MEMORY_CALLS,
  ...TASK_CALLS,
  ...INTERRUPT_CALLS,
  ...DEVICE_CALLS,
  open: { args: ["plain", "plain"], result: "plain" },
  dmesg: MINOR,
  printk: { args: ["plain"] },
  createHeap: MINOR,
  proc: MINOR,
  random: MINOR,
  share: MINOR,
  verify: MINOR,
  shutdown: { args: [], ifQuiet: "The kernel has shut down." },
};

/** The calls of a heap that are steps. The others are minor. */
export const HEAP_CALLS: Partial<CallViews<KernelHeap>> = {
  alloc: { args: ["plain"], result: "address" },
  realloc: { args: ["address", "plain"], result: "address" },
  free: { args: ["address"] },
  allocHandle: { args: ["plain"], result: "address" },
  reallocHandle: { args: ["address", "plain"] },
  freeHandle: { args: ["address"] },
  compact: { args: [] },
  collect: { args: ["plain"] },
  destroy: { args: [] },
};
