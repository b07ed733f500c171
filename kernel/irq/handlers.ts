import type { ReportKind } from "../core/errors.js";
import { isGenerator } from "../core/gate.js";
import type { Line } from "../core/lock-observer.js";
import type { Resource } from "../core/observer.js";
import { SoftirqMask } from "../core/softirq-mask.js";
import { refuseAsync } from "../task/process-table.js";
import type { IrqParts } from "./parts.js";

/** Code that runs in interrupt context, and the module that it belongs to. */
export interface Handler extends Resource {
  readonly module: object | null;
  /** The call that handed it to the kernel. */
  readonly site: Line;
  readonly run: () => unknown;
}

/** What the code that a handler interrupted has in force. */
interface Held {
  readonly lockCount: number;
  readonly softirqsDisabled: number;
  readonly atomicMappings: number;
}

const CANNOT_WAIT = "Make it a plain function, and move what must wait to a work item or a threaded handler.";

/** Runs a driver's code in interrupt context, and checks that it leaves the CPU as it found it. */
export class HandlerRunner {
  private readonly warnedOfMask = new WeakSet<Handler>();

  constructor(private readonly parts: IrqParts) {}

  /** `kind` is "softirq" for a timer or a tasklet. Returns the handler's result. */
  call(handler: Handler, kind: "hardirq" | "softirq"): unknown {
    const { context, gate, machine, scheduler } = this.parts;
    const { module, softirqsDisabled, atomicMappings } = context;
    const before: Held = { lockCount: context.locks.length, softirqsDisabled, atomicMappings };
    // Every call that waits for a device's handler may sleep, so its caller holds no lock that the handler could take.
    const locks = kind === "softirq" ? gate.observer?.locks : undefined;
    context.handler = handler.label;
    context.module = handler.module;
    context.inSoftirq = kind === "softirq";
    // On a shared line, the handler before this one may have unmasked.
    gate.cpu.masked = true;
    try {
      locks?.enteredCallback(handler);
      const result = refuseAsync(handler.run(), gate);
      if (isGenerator(result)) {
        this.blame(handler, "sleep-in-atomic", "is a generator, but a handler cannot wait", CANNOT_WAIT);
      }
      if (gate.observer !== null) this.checkBalance(handler, before);
      return result;
    } catch (error) {
      // Left on the CPU's list, its locks would be blamed on the code that it interrupted.
      context.locks.splice(before.lockCount);
      while (context.softirqsDisabled > softirqsDisabled) new SoftirqMask(context, machine).enable();
      scheduler.keepForScript(error);
      throw error;
    } finally {
      locks?.leftCallback(handler);
      context.module = module;
      context.inSoftirq = false;
    }
  }

  private checkBalance(handler: Handler, before: Held): void {
    const { context, gate } = this.parts;
    if (context.locks.length > before.lockCount) this.blameMask(handler, "with a spinlock held");
    if (context.softirqsDisabled > before.softirqsDisabled)
      this.blameMask(handler, "with timers and tasklets disabled");
    if (context.activity.preemptDepth > 0) this.blameMask(handler, "with preemption disabled");
    if (context.atomicMappings > before.atomicMappings) {
      const cure = "Call kunmap_atomic on every path out, error paths included.";
      this.blame(handler, "irq-imbalance", "returned with a page under kmap_atomic", cure);
    }
    if (context.inSoftirq && context.activity.maskDepth > 0) this.warnOfMask(handler);
    // Linux runs timers and tasklets unmasked, so they may end that way.
    if (!context.inSoftirq && !gate.cpu.masked) {
      const cure =
        "In a handler use spin_lock or spin_lock_irqsave, and never a call that unmasks whatever the state was.";
      this.blame(handler, "irq-imbalance", "returned with interrupts unmasked", cure);
    }
  }

  /** It does no harm on this board, where a timer or a tasklet is masked from start to end. */
  private warnOfMask(handler: Handler): void {
    if (this.warnedOfMask.has(handler)) return;
    this.warnedOfMask.add(handler);
    this.parts.gate.reports.hazard({
      rule: "softirq left masked",
      kind: "irq-imbalance",
      summary: `${handler.label} returned with interrupts masked by its own call, and on Linux they would stay so`,
      subject: handler.label,
      sites: { at: [], other: handler.site() },
      cure: "Pair spin_lock_irqsave with spin_unlock_irqrestore, and local_irq_save with its restore, on every path.",
    });
  }

  /** Leaves `at` for the lock checker, which knows the line that took what is still held. */
  private blameMask({ label, site }: Handler, how: string): never {
    return this.parts.gate.reports.throw({
      kind: "irq-imbalance",
      summary: `${label} returned ${how}`,
      subject: label,
      sites: { at: [], other: site() },
    });
  }

  /** The handler has returned, so the line that is running is only the one that it interrupted. */
  private blame({ label, site }: Handler, kind: ReportKind, deed: string, cure?: string): never {
    return this.parts.gate.reports.throw({
      kind,
      summary: `${label} ${deed}`,
      subject: label,
      sites: { at: site(), other: site() },
      cure,
    });
  }
}
