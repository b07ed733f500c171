import type { InterruptTiming } from "../../hal/interrupt-controller.js";
import type { FaultInjector } from "./faults.js";
import type { Gfp } from "./gfp.js";

/** The moments at which a sweep may bring about something that could happen on a real machine. */
export interface Chances extends InterruptTiming {
  /** The CPU is about to make a step for which `Cpu.trapNextStep` was called. */
  step(): void;
  /** An allocation that may reclaim is about to be made. */
  mayReclaim(gfp: Gfp): void;
  /** A script has made a call that can fail on Linux, but that is never failed for a script. */
  sparesCall(call: string): void;
  /** The call that has just been failed is a wait of machine code's, and a signal is what ends it. */
  signalsCode(): void;
  /** Another device could raise a shared line now. Returning true has the handler called. */
  raisesSharedLine(line: number): boolean;
}

/** What a test does to a run. */
export interface Interference {
  readonly faults: FaultInjector | null;
  readonly chances: Chances | null;
}
