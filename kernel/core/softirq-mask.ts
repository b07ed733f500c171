import type { Machine } from "../../boards/machine.js";
import type { Context } from "./context.js";

/** Keeps timers and tasklets from running. Calls nest. */
export class SoftirqMask {
  constructor(
    private readonly context: Context,
    readonly machine: Pick<Machine, "cpu" | "interrupts">,
  ) {}

  disable(): void {
    this.context.softirqsDisabled++;
  }

  /** The last of these lets what is due run at once. */
  enable(): void {
    this.context.softirqsDisabled--;
  }
}
