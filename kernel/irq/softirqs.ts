import { STORM_LENGTH } from "../../hal/cpu.js";
import { TIMER_IRQ } from "../../hal/interrupt-controller.js";
import type { Handler, HandlerRunner } from "./handlers.js";
import type { IrqParts } from "./parts.js";
import { relentlessStorm } from "./storms.js";

/** A timer or a tasklet. */
export interface Softirq extends Handler {
  /** It is about to run, and so is pending no more. */
  starting(): void;
}

/** The timers and tasklets whose time has come. They run from IRQ 0, in the order they came. */
export class Softirqs {
  /** The one that is running. */
  current: Softirq | null = null;
  private readonly due: Softirq[] = [];

  constructor(
    private readonly parts: IrqParts,
    private readonly runner: HandlerRunner,
  ) {
    parts.machine.interrupts.enable(TIMER_IRQ);
  }

  raise(softirq: Softirq): void {
    this.due.push(softirq);
    this.parts.machine.interrupts.raise(TIMER_IRQ);
  }

  withdraw(softirq: Softirq): void {
    const index = this.due.indexOf(softirq);
    if (index !== -1) this.due.splice(index, 1);
  }

  /** Runs one for each interrupt, so that a callback which throws loses none of the others. */
  dispatch(): void {
    const { gate, machine } = this.parts;
    const softirq = this.due.shift();
    if (softirq === undefined) return;
    softirq.starting();
    if (this.due.length > 0) machine.interrupts.raise(TIMER_IRQ);
    if (machine.cpu.interruptsInARow > STORM_LENGTH) {
      const cure = "Let the callback take less time than it leaves before its next run.";
      gate.reports.throw({ ...relentlessStorm(TIMER_IRQ), kind: "deadlock", sites: { other: softirq.site() }, cure });
    }
    this.current = softirq;
    try {
      this.runner.call(softirq, "softirq");
    } finally {
      this.current = null;
    }
  }
}
