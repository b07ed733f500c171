import type { ManagedTable } from "../device/managed-table.js";
import type { FileTable } from "../file/table.js";
import type { IrqLine } from "../irq/line.js";
import type { Mutexes } from "../locks/mutexes.js";
import type { ModuleTable } from "../module/calls.js";
import type { KernelThreads } from "../task/kernel-threads.js";
import type { Scheduler } from "../task/scheduler.js";
import type { SemaphoreTable } from "../task/semaphores.js";
import type { Kernel } from "./kernel.js";
import type { MemoryCore } from "./memory.js";

/** What machine code needs of the kernel that it runs on. */
export interface CodeHost {
  readonly kernel: Kernel;
  readonly core: MemoryCore;
  readonly scheduler: Scheduler;
  readonly semaphores: SemaphoreTable;
  readonly mutexes: Mutexes;
  readonly threads: KernelThreads;
  readonly managed: ManagedTable;
  /** By number. A line that was never used is missing. */
  readonly irqLines: readonly IrqLine[];
  readonly modules: ModuleTable;
  readonly files: FileTable;
}

/** The key under which a kernel keeps its host. */
export const HOST = Symbol("host");

export function hostOf(kernel: Kernel): CodeHost {
  return (kernel as Kernel & { readonly [HOST]: () => CodeHost })[HOST]();
}
