// Requests that can never succeed, however much memory is free.
import type { Gate } from "./gate.js";
import { __GFP_NOWARN, type Gfp } from "./gfp.js";

export const ZERO_SIZE_CURE = "Deal with a size of 0 before the call.";

/** Lists the hazard for one. */
export function warnOfHopeless(gate: Gate, call: string, cause: string, cure: string): void {
  const summary = `${call} can never succeed: ${cause}`;
  gate.reports.hazard({ rule: "hopeless-request", kind: "bad-argument", summary, cure });
}

/** Logs one and lists its hazard, unless the caller has said that it expects failure. */
export function reportHopeless(gate: Gate, call: string, cause: string, cure: string, gfp: Gfp = 0): void {
  if ((gfp & __GFP_NOWARN) !== 0) return;
  gate.log.print(`${call}: allocation failure: ${cause}`);
  warnOfHopeless(gate, call, cause, cure);
}
