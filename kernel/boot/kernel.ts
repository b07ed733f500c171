import type { Board } from "../../boards/board.js";
import type { AccessCalls } from "../access/calls.js";
import type { LogCalls } from "../core/printk.js";
import type { CoherentCalls } from "../dma/coherent.js";
import type { DeviceCalls } from "../dma/devices.js";
import type { DmaPoolCalls } from "../dma/pool.js";
import type { StreamingCalls } from "../dma/streaming.js";
import type { HeapCalls } from "../heaps/calls.js";
import type { ModuleCalls } from "../module/calls.js";
import type { PageCalls } from "../page/calls.js";
import type { BufferPoolCalls } from "../pools/buffer-pools.js";
import type { MempoolCalls } from "../pools/mempools.js";
import type { ProcCalls } from "../proc/calls.js";
import type { MemoryInspector } from "../proc/inspect.js";
import type { CacheCalls } from "../slab/cache-calls.js";
import type { KmallocCalls } from "../slab/kmalloc-calls.js";
import type { TaskCalls } from "../task/calls.js";
import type { CompletionCalls } from "../task/completions.js";
import type { TaskInspector } from "../task/inspect.js";
import type { IrqCalls } from "../task/interrupts.js";
import type { MaskingCalls } from "../task/masking.js";
import type { SemaphoreCalls } from "../task/semaphores.js";
import type { TimeCalls } from "../task/timers.js";
import type { VmInspector } from "../vm/inspect.js";
import type { KmapCalls } from "../vm/kmap.js";
import type { PagingCalls } from "../vm/paging-calls.js";
import type { PartitionCalls } from "../vm/partitions.js";
import type { UserAccessCalls } from "../vm/user-access.js";
import type { UserModeCalls } from "../vm/user-calls.js";
import type { VmallocCalls } from "../vm/vmalloc-calls.js";
import type { XinuCalls } from "../xinu/calls.js";
import type { AllocatorName } from "./options.js";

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
    BufferPoolCalls,
    MempoolCalls,
    IrqCalls,
    TimeCalls,
    TaskCalls,
    SemaphoreCalls,
    CompletionCalls,
    ModuleCalls,
    DeviceCalls,
    CoherentCalls,
    StreamingCalls,
    DmaPoolCalls,
    VmallocCalls,
    KmapCalls,
    PartitionCalls,
    PagingCalls,
    UserModeCalls,
    UserAccessCalls,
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
