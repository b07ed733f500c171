import { formatValue } from "../hal/format.js";
import { InputError } from "../kernel/core/errors.js";

/** What is done to one run. Calls and interrupts count from 1, and 0 means none. */
export interface Plan {
  readonly seed: number;
  /** Which fallible call fails. */
  readonly failedCall: number;
  /** Which raised interrupt is held back. */
  readonly heldInterrupt: number;
  /** How many chances to take it the CPU passes over. */
  readonly heldPoints: number;
}

export function plainPlan(seed: number): Plan {
  return { seed, failedCall: 0, heldInterrupt: 0, heldPoints: 0 };
}

/** As in `f3-i2h5-s7`: the third call fails, the second interrupt is held for five points, and the seed is 7. */
export function toToken({ seed, failedCall, heldInterrupt, heldPoints }: Plan): string {
  const parts = [
    failedCall && `f${failedCall}`,
    heldInterrupt && `i${heldInterrupt}h${heldPoints}`,
    seed && `s${seed}`,
  ];
  return parts.filter(Boolean).join("-") || "plain";
}

export function fromToken(token: string): Plan {
  const text = typeof token === "string" ? token : "";
  const number = (pattern: RegExp): number => Number(pattern.exec(text)?.[1] ?? 0);
  const plan = {
    seed: number(/s(-?\d+)/),
    failedCall: number(/f(\d+)/),
    heldInterrupt: number(/i(\d+)/),
    heldPoints: number(/h(\d+)/),
  };
  if (toToken(plan) === token) return plan;
  throw new InputError(
    `${formatValue(token)} is no replay token; copy one from a sweep's finding, such as "f3" or "f3-i2h5".`,
  );
}
