import { type Cpu, INTERRUPTS_OFF, INTERRUPTS_ON, type InterruptMask } from "../../hal/cpu.js";
import type { Masker } from "../core/activity.js";
import type { Context } from "../core/context.js";
import type { Gate } from "../core/gate.js";
import type { LockObserver } from "../core/lock-observer.js";
import type { SoftirqMask } from "../core/softirq-mask.js";

/** Masks and unmasks for the running code. `lockId` is the spinlock that the same call has taken, if it has. */
export class Masks {
  private readonly cpu: Cpu;
  private readonly observer: LockObserver | undefined;
  /** Whether the running code's outermost mask found interrupts masked already, by the kernel. */
  private isInsideKernelsMask = false;

  constructor(
    private readonly gate: Gate,
    private readonly context: Context,
    private readonly softirqs: SoftirqMask,
  ) {
    this.cpu = gate.cpu;
    this.observer = gate.observer?.locks;
  }

  /** Masks interrupts. Follow it with `noteMask`, once any lock has been taken. */
  save(masker: Masker): InterruptMask {
    const { cpu } = this;
    const { activity } = this.context;
    if (!cpu.masked) activity.clearMasks();
    // The kernel has masked them itself, as it does around a constructor, and no process may be switched to there.
    const isKernels = cpu.masked && activity.maskDepth === 0;
    if (activity.maskDepth === 0) this.isInsideKernelsMask = isKernels;
    activity.pushMask(isKernels ? "linux" : masker);
    return cpu.disable();
  }

  /** Tells the checker of an outermost mask. */
  noteMask(lockId?: number): void {
    if (this.context.activity.maskDepth === 1) this.observer?.masked("interrupts", lockId);
  }

  check(call: string, mask: InterruptMask): void {
    if (mask === INTERRUPTS_ON || mask === INTERRUPTS_OFF) return;
    this.gate.refuse(call, "the mask", "one that was saved earlier", mask);
  }

  restore(call: string, masker: Masker, mask: InterruptMask): void {
    const { activity } = this.context;
    if (masker === "linux") this.observer?.restoringMask(call);
    if (mask === INTERRUPTS_OFF) {
      // Given the wrong flags, the outermost restore leaves its mask in force, and that one's line is still to blame.
      if (activity.maskDepth > 1 || this.isInsideKernelsMask) activity.popMask();
      this.cpu.restore(mask);
      this.observer?.unmasked();
      return;
    }
    if (masker === "linux") this.observer?.enablingInterrupts(call);
    this.unmask();
  }

  /** Enables interrupts, whatever they were. A timer or tasklet may do so, and stays masked all the same on this board. */
  enable(call: string): void {
    this.observer?.enablingInterrupts(call);
    if (!this.context.inInterrupt) {
      this.unmask();
      return;
    }
    this.context.activity.clearMasks();
    this.observer?.unmasked();
  }

  /** Disables timers and tasklets. Follow it with `noteSoftirqs`, once any lock has been taken. */
  disableSoftirqs(call: string): void {
    this.observer?.disablingSoftirqs(call);
    this.softirqs.disable();
  }

  noteSoftirqs(lockId?: number): void {
    if (this.context.softirqsDisabled === 1) this.observer?.masked("softirqs", lockId);
  }

  enableSoftirqs(call: string): void {
    if (this.context.softirqsDisabled === 0) {
      this.gate.reports.throw({
        kind: "irq-imbalance",
        summary: `${call}: timers and tasklets have not been disabled`,
        cure: "Pair spin_unlock_bh with spin_lock_bh, and local_bh_enable with local_bh_disable.",
      });
    }
    this.observer?.enablingSoftirqs(call);
    this.softirqs.enable();
    this.observer?.unmasked();
  }

  private unmask(): void {
    this.context.activity.clearMasks();
    // The checker must hear of it before a pending interrupt is taken.
    this.cpu.masked = false;
    this.observer?.unmasked();
    this.cpu.restore(INTERRUPTS_ON);
  }
}
