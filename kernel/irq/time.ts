import { TICKS_PER_MS } from "../../hal/clock.js";
import { formatValue } from "../../hal/format.js";
import { throwBug } from "../core/reports.js";
import type { IrqParts } from "./parts.js";

/** Jiffies in a second. */
export const HZ = 1000 * TICKS_PER_MS;

const NS_PER_TICK = 1000;
/** On most machines, Linux fails to link a `udelay` or an `ndelay` of a constant this large. */
const REFUSED_DELAY = 20_000;

/** Time. A jiffy is one tick, and a tick is one microsecond. */
export interface TimeCalls {
  /** The ticks since boot. */
  jiffies(): number;
  /** Converts milliseconds to ticks. */
  msecs_to_jiffies(ms: number): number;
  /** Converts microseconds to ticks. */
  usecs_to_jiffies(us: number): number;
  /** Converts ticks to milliseconds, rounding up. */
  jiffies_to_msecs(ticks: number): number;
  /** Spins while time passes. Interrupts are taken meanwhile, unless they are masked. */
  mdelay(ms: number): void;
  /** `mdelay`, in microseconds. */
  udelay(us: number): void;
  /** `mdelay`, in nanoseconds, rounded up to whole ticks. */
  ndelay(ns: number): void;
}

export function timeCalls({ gate, machine: { clock, cpu }, scheduler }: IrqParts): TimeCalls {
  function enter(call: string, name: string, amount: number): number {
    gate.enter();
    gate.requireCount(call, name, amount);
    return amount;
  }

  function enterShortDelay(call: string, amount: number, longerCall: string): number {
    if (enter(call, "the delay", amount) < REFUSED_DELAY) return amount;
    gate.reports.hazard({
      rule: "long delay",
      kind: "bad-argument",
      summary: `${call}(${amount}) is too long: Linux refuses a constant of ${REFUSED_DELAY} or more, which may overflow`,
      cure: `Use ${longerCall}, or sleep if the context allows it.`,
    });
    return amount;
  }

  function spin(ticks: number): void {
    cpu.delay(ticks);
    scheduler.preempt();
    scheduler.endTimeSlice();
  }

  return {
    jiffies() {
      gate.enter();
      return clock.now;
    },
    msecs_to_jiffies: (ms) => enter("msecs_to_jiffies", "ms", ms) * TICKS_PER_MS,
    usecs_to_jiffies: (us) => enter("usecs_to_jiffies", "us", us),
    jiffies_to_msecs: (ticks) => Math.ceil(enter("jiffies_to_msecs", "ticks", ticks) / TICKS_PER_MS),
    mdelay: (ms) => spin(enter("mdelay", "the delay", ms) * TICKS_PER_MS),
    udelay: (us) => spin(enterShortDelay("udelay", us, "mdelay")),
    ndelay: (ns) => spin(Math.ceil(enterShortDelay("ndelay", ns, "udelay") / NS_PER_TICK)),
  };
}

/** Whether time `a` is later than `b`. Jiffies never wrap here. */
export function time_after(a: number, b: number): boolean {
  return ticksBetween("time_after", a, b) > 0;
}

/** Whether time `a` is `b` or later. */
export function time_after_eq(a: number, b: number): boolean {
  return ticksBetween("time_after_eq", a, b) >= 0;
}

/** Whether time `a` is earlier than `b`. */
export function time_before(a: number, b: number): boolean {
  return ticksBetween("time_before", a, b) < 0;
}

/** Whether time `a` is `b` or earlier. */
export function time_before_eq(a: number, b: number): boolean {
  return ticksBetween("time_before_eq", a, b) <= 0;
}

function ticksBetween(call: string, a: number, b: number): number {
  for (const time of [a, b]) {
    if (Number.isFinite(time)) continue;
    throwBug("bad-argument", `${call}: each time must be a number, as jiffies() returns; got ${formatValue(time)}`);
  }
  return a - b;
}
