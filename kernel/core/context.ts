import type { Cpu } from "../../hal/cpu.js";
import { NO_IRQ } from "../../hal/interrupt-controller.js";
import type { Mmu } from "../../hal/mmu.js";
import { Activity } from "./activity.js";
import type { Finding } from "./reports.js";

/** What the CPU is in the middle of. */
export class Context {
  /** The ids of the spinlocks that this CPU holds, oldest first. */
  readonly locks: number[] = [];
  /** What reports call each spinlock, by id. Only those of machine code have one. */
  readonly lockNames: string[] = [];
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
  /** How many mappings from `kmap_atomic` are in force. */
  atomicMappings = 0;
  /** The module whose code is running. */
  module: object | null = null;
  /** The last fault taken in user mode. It ends only the process that caused it. */
  userFault: Error | null = null;
  /** That of the running task, or of the one that a handler has interrupted. */
  taskActivity = new Activity();
  private handlerActivity = this.taskActivity;

  constructor(
    private readonly cpu: Cpu,
    private readonly mmu: Pick<Mmu, "userMode">,
  ) {}

  get inInterrupt(): boolean {
    return this.cpu.currentIrq !== NO_IRQ;
  }

  /** Whether a device's handler is running, and not a timer or a tasklet. */
  get inHardInterrupt(): boolean {
    return this.inInterrupt && !this.inSoftirq;
  }

  get isMasked(): boolean {
    return this.cpu.masked;
  }

  /** The task or the handler that is running. */
  get activity(): Activity {
    return this.inInterrupt ? this.handlerActivity : this.taskActivity;
  }

  /** Names the task or the handler that is running. */
  get running(): string {
    return this.inInterrupt ? this.handler : (this.process ?? "the boot task");
  }

  /** Whether nothing but Xinu's `disable` makes the code atomic. Xinu's own calls may wait and switch there. */
  get isMaskedByXinuAlone(): boolean {
    if (this.inInterrupt || this.locks.length > 0 || this.softirqsDisabled > 0 || this.atomicMappings > 0) return false;
    return this.cpu.masked && this.taskActivity.hasOnlyXinuMasks && this.taskActivity.preemptDepth === 0;
  }

  /** What a report calls a spinlock: by its name, if it has one. */
  describeLock(id: number, ifUnnamed = "the lock"): string {
    return this.lockNames[id] ?? ifUnnamed;
  }

  /** The CPU is taking an interrupt, whose handler starts with nothing held. */
  beginInterrupt(): void {
    this.handlerActivity = new Activity();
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
    if (this.atomicMappings > 0) return "with a page under kmap_atomic";
    if (this.taskActivity.preemptDepth > 0) return "with preemption disabled";
    return this.softirqsDisabled > 0 ? "with timers and tasklets disabled" : null;
  }

  /** Says in a finding who was running, unless that was the boot task or the finding is about it already. */
  annotate(plain: Finding): Finding {
    // A program's cures do not fit the driver that it has called.
    const finding = this.mmu.userMode
      ? { ...plain, cure: plain.cure ?? this.activity.cures[plain.kind], isInUserMode: true }
      : plain;
    const who = this.inInterrupt ? this.handler : this.process;
    if (who === null || finding.kind === "leak" || finding.isComplete || finding.subject === who) return finding;
    return { ...finding, summary: `${finding.summary}, in ${who}` };
  }
}
