import type { Cpu } from "../../hal/cpu.js";
import { NO_IRQ } from "../../hal/interrupt-controller.js";
import type { Finding } from "./reports.js";

/** What the CPU is in the middle of. */
export class Context {
  /** The ids of the spinlocks that this CPU holds, oldest first. */
  readonly locks: number[] = [];
  /** The running task, or null in a plain script. */
  task: object | null = null;
  /** Names the running process; null for the boot task. */
  process: string | null = null;
  /** Names the running interrupt handler. */
  handler = "";
  /** Whether that handler is a timer or a tasklet, which on Linux a device's interrupt can interrupt. */
  inSoftirq = false;
  /** How many times timers and tasklets have been disabled, as by `spin_lock_bh`, and not enabled again. */
  softirqsDisabled = 0;
  /** The module whose code is running. */
  module: object | null = null;
  /** The last fault taken in user mode. It ends only the process that caused it. */
  userFault: Error | null = null;

  constructor(private readonly cpu: Cpu) {}

  get inInterrupt(): boolean {
    return this.cpu.currentIrq !== NO_IRQ;
  }

  /** Why the CPU may not sleep now, or null if it may. */
  get atomicReason(): string | null {
    if (this.inInterrupt) return "in an interrupt handler";
    if (this.locks.length > 0) return "under a spinlock";
    return this.maskedReason;
  }

  /** What has been left undone, for code that began with no lock and with interrupts on. */
  get imbalance(): string | null {
    if (this.locks.length > 0) return "with a spinlock held";
    return this.maskedReason;
  }

  private get maskedReason(): string | null {
    if (this.cpu.masked) return "with interrupts masked";
    return this.softirqsDisabled > 0 ? "with timers and tasklets disabled" : null;
  }

  /** Says in a finding who was running, unless that was the boot task or the finding is about it already. */
  annotate(finding: Finding): Finding {
    const who = this.inInterrupt ? this.handler : this.process;
    if (who === null || finding.kind === "leak" || finding.subject === who) return finding;
    return { ...finding, summary: `${finding.summary}, in ${who}` };
  }
}
