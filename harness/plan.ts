import { formatValue } from "../hal/format.js";
import { InputError } from "../kernel/core/errors.js";

/** What is done to one run. Calls, interrupts and points count from 1, and 0 means none. */
export interface Plan {
  readonly seed: number;
  /** Which fallible call fails. */
  readonly failedCall: number;
  /** At which point the CPU stalls until the next event. */
  readonly stallPoint: number;
  /** If not 0, the stall goes on until devices have raised this many interrupts, or have no more to do. */
  readonly stallInterrupts: number;
  /** Which raised interrupt is held back. */
  readonly heldInterrupt: number;
  /** How many chances to take it the CPU passes over. */
  readonly heldPoints: number;
  /** At which point another task takes over. */
  readonly preemptPoint: number;
  /** Which of the tasks that could, counting from 0. */
  readonly rival: number;
  /** In which allocation that may reclaim the shrinkers run. */
  readonly reclaimingCall: number;
  /** At which chance another device raises a shared line. */
  readonly sharedRaise: number;
}

/** Each field's letter in a token. */
const LETTERS: Readonly<Record<keyof Plan, string>> = {
  failedCall: "f",
  stallPoint: "t",
  stallInterrupts: "e",
  heldInterrupt: "i",
  heldPoints: "h",
  preemptPoint: "p",
  rival: "r",
  reclaimingCall: "m",
  sharedRaise: "x",
  seed: "s",
};

export function plainPlan(seed: number): Plan {
  return {
    seed,
    failedCall: 0,
    stallPoint: 0,
    stallInterrupts: 0,
    heldInterrupt: 0,
    heldPoints: 0,
    preemptPoint: 0,
    rival: 0,
    reclaimingCall: 0,
    sharedRaise: 0,
  };
}

export type Takeover = Pick<Plan, "preemptPoint" | "rival">;

/** A takeover at `point` by each of the `rivals` that is not among the `known` ones. */
export function takeoversAt(point: number, rivals: readonly object[], known: readonly object[]): Takeover[] {
  return rivals.flatMap((task, rival) => (known.includes(task) ? [] : [{ preemptPoint: point, rival }]));
}

/** How many things a plan does. */
export function countDeeds(plan: Plan): number {
  const { failedCall, stallPoint, heldInterrupt, preemptPoint, reclaimingCall, sharedRaise } = plan;
  return [failedCall, stallPoint, heldInterrupt, preemptPoint, reclaimingCall, sharedRaise].filter((deed) => deed > 0)
    .length;
}

/** As in `f3-i2h5-s7`: the third call fails, the second interrupt is held for five points, and the seed is 7. */
export function toToken(plan: Plan): string {
  const part = (field: keyof Plan): string => (plan[field] === 0 ? "" : `${LETTERS[field]}${plan[field]}`);
  const parts = [
    part("failedCall"),
    plan.stallPoint === 0 ? "" : `${part("stallPoint")}${part("stallInterrupts")}`,
    plan.heldInterrupt === 0 ? "" : `${part("heldInterrupt")}${LETTERS.heldPoints}${plan.heldPoints}`,
    plan.preemptPoint === 0 ? "" : `${part("preemptPoint")}${part("rival")}`,
    part("reclaimingCall"),
    part("sharedRaise"),
    part("seed"),
  ];
  return parts.filter((text) => text !== "").join("-") || "plain";
}

export function fromToken(token: string): Plan {
  const text = typeof token === "string" ? token : "";
  const plan: Record<keyof Plan, number> = plainPlan(0);
  for (const field of Object.keys(LETTERS) as (keyof Plan)[]) {
    const sign = field === "seed" ? "-?" : "";
    plan[field] = Number(new RegExp(`${LETTERS[field]}(${sign}\\d+)`).exec(text)?.[1] ?? 0);
  }
  if (toToken(plan) === token) return plan;
  throw new InputError(
    `${formatValue(token)} is no replay token; copy one from a sweep's finding, such as "f3" or "f3-i2h5".`,
  );
}
