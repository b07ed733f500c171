import type { Machine } from "../../boards/machine.js";
import { IRQ_LINES } from "../../hal/interrupt-controller.js";
import type { Context } from "../core/context.js";
import { EBUSY, EINVAL } from "../core/errno.js";
import type { ReportKind } from "../core/errors.js";
import { type Gate, isGenerator } from "../core/gate.js";
import type { Resource } from "../core/observer.js";
import { refuseAsync } from "../task/process-table.js";
import type { Scheduler } from "../task/scheduler.js";

/** Interrupt handlers. */
export interface IrqCalls {
  /**
   * Installs a handler, which runs with interrupts masked and cannot wait. An interrupt that is
   * already pending is taken at once. Returns 0, `-EBUSY` if the line is taken, or `-EINVAL`.
   */
  request_irq(irq: number, handler: (irq: number) => unknown, name: string): number;
  /** Removes the handler, and forgets an interrupt that is pending on its line. */
  free_irq(irq: number): void;
  /** Whether a handler or a timer is running. */
  in_interrupt(): boolean;
}

export const TIMER_IRQ = 0;

/** Code that runs in interrupt context, and the module that it belongs to. */
export interface Handler extends Resource {
  readonly module: object | null;
  readonly run: () => unknown;
}

/** Routes each interrupt to its handler. */
export class Interrupts {
  readonly vectors: (Handler | undefined)[] = [];

  constructor(
    private readonly gate: Gate,
    private readonly machine: Pick<Machine, "cpu" | "mmu" | "interrupts">,
    private readonly context: Context,
    private readonly scheduler: Scheduler,
  ) {}

  dispatch(line: number): void {
    this.machine.mmu.inMode(false, () => this.call(this.vectors[line] as Handler));
  }

  install(line: number, handler: Handler): void {
    this.vectors[line] = handler;
    this.machine.interrupts.enable(line);
  }

  remove(line: number): void {
    this.vectors[line] = undefined;
    this.machine.interrupts.disable(line);
  }

  /** Runs a handler, and checks that it leaves the CPU as it found it. */
  call(handler: Handler): void {
    const { context, gate } = this;
    const { module } = context;
    const locksBefore = context.locks.length;
    context.handler = handler.label;
    context.module = handler.module;
    try {
      if (isGenerator(refuseAsync(handler.run(), gate))) {
        this.blame(handler, "sleep-in-atomic", "is a generator, but a handler cannot wait");
      }
      if (gate.observer === null) return;
      if (context.locks.length > locksBefore) this.blame(handler, "irq-imbalance", "returned with a spinlock held");
      if (!this.machine.cpu.masked) this.blame(handler, "irq-imbalance", "returned with interrupts unmasked");
    } catch (error) {
      // Left on the CPU's list, its locks would be blamed on the code that it interrupted.
      context.locks.splice(locksBefore);
      this.scheduler.keepForScript(error);
      throw error;
    } finally {
      context.module = module;
    }
  }

  private blame({ label }: Handler, kind: ReportKind, deed: string): never {
    return this.gate.reports.throw({ kind, summary: `${label} ${deed}`, subject: label });
  }
}

export function irqCalls(gate: Gate, interrupts: Interrupts, context: Context, scheduler: Scheduler): IrqCalls {
  return {
    request_irq(irq, handler, name) {
      gate.enterSleeping("request_irq");
      gate.requireCount("request_irq", "irq", irq);
      gate.requireFunction("request_irq", "handler", handler);
      gate.requireText("request_irq", "name", name);
      if (irq >= IRQ_LINES) return -EINVAL;
      if (interrupts.vectors[irq] !== undefined) return -EBUSY;
      const vector = { label: `the handler of IRQ ${irq} (${name})`, module: context.module, run: () => handler(irq) };
      gate.observer?.acquired(vector);
      interrupts.install(irq, vector);
      gate.enter();
      scheduler.preempt();
      return 0;
    },
    free_irq(irq) {
      gate.enter();
      gate.requireCount("free_irq", "irq", irq);
      // Linux only waits for a running handler here, and on one CPU the only one that can be running is the caller.
      if (context.inInterrupt) gate.observer?.locks.mightSleep("free_irq");
      const vector = irq === TIMER_IRQ ? undefined : interrupts.vectors[irq];
      if (vector === undefined) return gate.raise("invalid-free", `free_irq: IRQ ${irq} has no handler to free`);
      interrupts.remove(irq);
      gate.observer?.released(vector);
    },
    in_interrupt() {
      gate.enter();
      return context.inInterrupt;
    },
  };
}
