import type { Board } from "../../boards/board.js";
import type { AccessCalls } from "../access/calls.js";
import type { LogCalls } from "../core/printk.js";
import type { HeapCalls } from "../heaps/calls.js";
import type { MaskingCalls } from "../locks/masking.js";
import type { PageCalls } from "../page/calls.js";
import type { ProcCalls } from "../proc/calls.js";
import type { MemoryInspector } from "../proc/inspect.js";
import type { CacheCalls } from "../slab/cache-calls.js";
import type { KmallocCalls } from "../slab/kmalloc-calls.js";
import type { TaskInspector } from "../task/inspect.js";
import type { VmInspector } from "../vm/inspect.js";
import type { XinuCalls } from "../xinu/calls.js";
import type { DeviceKernel } from "./devices.js";
import type { InterruptKernel } from "./interrupts.js";
import type { AllocatorName } from "./options.js";
import type { ServiceKernel } from "./services.js";
import type { TaskKernel } from "./tasks.js";

/** A running kernel, as plain data that can be posted to a worker thread. */
export interface KernelHandle {
  readonly buffer: SharedArrayBuffer;
  readonly board: Board;
  readonly allocator: AllocatorName;
  /** The kernel's calls, so that a CPU can say clearly which of them it lacks. */
  readonly callNames: readonly string[];
}

/** The calls that every CPU has. */
export interface MemoryCalls
  extends AccessCalls,
    PageCalls,
    KmallocCalls,
    CacheCalls,
    XinuCalls,
    MaskingCalls,
    LogCalls {}

/** A booted kernel. No call needs `this`, so it can be destructured. */
export interface Kernel
  extends MemoryCalls,
    TaskKernel,
    InterruptKernel,
    ServiceKernel,
    DeviceKernel,
    HeapCalls,
    ProcCalls {
  readonly board: Board;
  readonly allocator: AllocatorName;
  readonly inspect: MemoryInspector & TaskInspector & VmInspector;
  /** A number from 0 up to 1, drawn from the boot option `seed`. */
  random(): number;
  /** A handle with which worker threads can `attach` as further CPUs. Needs `cpus` above 1, and `debug: false`. */
  share(): KernelHandle;
  /** Walks every allocator's structures, and throws a `KernelBug` at the first broken invariant. */
  verify(): void;
  /** Adds a report for each leak, and lets a later boot reuse the RAM. Only `reports` and `dmesg` work afterwards. */
  shutdown(): void;
}
