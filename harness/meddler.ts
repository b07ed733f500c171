import { plural } from "../hal/format.js";
import { NO_IRQ } from "../hal/interrupt-controller.js";
import type { Chances } from "../kernel/core/interference.js";
import { captureDeepSite, type Site, userFrames } from "../kernel/debug/sites.js";
import type { Plan } from "./plan.js";

/** Far beyond any sweep's budget. It keeps a run that never ends from filling the host's memory. */
const MAX_NOTED = 1_000_000;

/** Carries out a plan on one run, and notes what else could have been done to it. */
export class Meddler implements Chances {
  /** The name of each fallible call so far. */
  readonly calls: string[] = [];
  /** The line of each interrupt raised so far. */
  readonly interrupts: number[] = [];
  /** How many points the held interrupt really passed. */
  pointsPassed = 0;
  private heldLine = NO_IRQ;
  private failedAt: Site = null;
  private releasedAt: Site = null;

  constructor(
    private readonly plan: Plan,
    private readonly keepsStacks: boolean,
  ) {}

  /** Whether the run got as far as what the plan names. */
  get reachedPlan(): boolean {
    return this.calls.length >= this.plan.failedCall && this.interrupts.length >= this.plan.heldInterrupt;
  }

  fails(call: string): boolean {
    if (this.calls.length === MAX_NOTED) return false;
    this.calls.push(call);
    if (this.calls.length !== this.plan.failedCall) return false;
    if (this.keepsStacks) this.failedAt = captureDeepSite();
    return true;
  }

  step(): void {}

  mayReclaim(): void {}

  raisesSharedLine(): boolean {
    return false;
  }

  raised(line: number): void {
    if (this.interrupts.length === MAX_NOTED) return;
    this.interrupts.push(line);
    if (this.interrupts.length === this.plan.heldInterrupt) this.heldLine = line;
  }

  holds(line: number): boolean {
    if (line !== this.heldLine) return false;
    if (this.pointsPassed === this.plan.heldPoints) {
      this.release();
      return false;
    }
    this.pointsPassed++;
    return true;
  }

  release(): void {
    if (this.heldLine !== NO_IRQ && this.keepsStacks) this.releasedAt = captureDeepSite();
    this.heldLine = NO_IRQ;
  }

  /** What was done to the run, in words. */
  describe(): string {
    const { failedCall, heldInterrupt } = this.plan;
    const at = (word: string, site: Site): string =>
      userFrames(site)
        .slice(0, 1)
        .map((frame) => ` ${word} ${frame}`)
        .join("");
    const deeds: string[] = [];
    if (failedCall > 0)
      deeds.push(`fallible call ${failedCall}, ${this.calls[failedCall - 1]}, fails${at("at", this.failedAt)}`);
    if (heldInterrupt > 0) {
      const which = `interrupt ${heldInterrupt}, on IRQ ${this.interrupts[heldInterrupt - 1]}`;
      deeds.push(`${which}, is held back for ${plural(this.pointsPassed, "point")}${at("until", this.releasedAt)}`);
    }
    return deeds.join(", and ") || "nothing is interfered with";
  }
}
