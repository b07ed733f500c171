import type { Machine } from "../../boards/machine.js";
import type { Context } from "../core/context.js";
import type { Gate } from "../core/gate.js";
import type { KernelThreads } from "../task/kernel-threads.js";
import type { Scheduler } from "../task/scheduler.js";

/** What interrupts, timers and deferred work are built on. */
export interface IrqParts {
  readonly gate: Gate;
  readonly machine: Pick<Machine, "bus" | "clock" | "cpu" | "interrupts" | "mmu">;
  readonly context: Context;
  readonly scheduler: Scheduler;
  readonly threads: KernelThreads;
}
