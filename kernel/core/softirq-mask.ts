import type { Machine } from "../../boards/machine.js";
import { INTERRUPTS_ON } from "../../hal/cpu.js";
import { TIMER_IRQ } from "../../hal/interrupt-controller.js";
import type { Context } from "./context.js";

/** Keeps timers and tasklets from running, by masking the line that they run from. Calls nest. */
export class SoftirqMask {
  constructor(
    private readonly context: Context,
    readonly machine: Pick<Machine, "cpu" | "interrupts">,
  ) {}

  disable(): void {
    this.context.softirqsDisabled++;
    this.machine.interrupts.mask(TIMER_IRQ);
  }

  /** The last of these lets what is due run at once. */
  enable(): void {
    const { cpu, interrupts } = this.machine;
    this.context.softirqsDisabled--;
    if (this.context.softirqsDisabled > 0) return;
    interrupts.enable(TIMER_IRQ);
    if (!cpu.masked) cpu.restore(INTERRUPTS_ON);
  }
}
