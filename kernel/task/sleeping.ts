import { type Clock, TICKS_PER_MS } from "../../hal/clock.js";
import { isCount } from "../../hal/fault.js";
import { OK, SYSERR } from "../core/errno.js";
import type { Gate } from "../core/gate.js";
import { atOnce, type Wait } from "./process.js";
import type { Scheduler } from "./scheduler.js";
import { WaitQueue } from "./wait-queue.js";

/** Giving up the CPU, for a turn or for a time. */
export interface SleepCalls {
  /** Lets other ready processes of the same priority or higher run. */
  schedule(): Wait;
  /** As `schedule`, if there is such a process. Gives 1 if there was, or else 0. */
  cond_resched(): Wait<number>;
  /** Does nothing, but is reported where the caller may not sleep. */
  might_sleep(): void;
  /** Sleeps. Xinu's call: gives `OK`, or `SYSERR` for more than 2,147,483 seconds. A delay of 0 is a `schedule`. */
  sleep(seconds: number): Wait<number>;
  /** Sleeps. Xinu's call: gives `OK`. A delay of 0 is a `schedule`. */
  sleepms(ms: number): Wait<number>;
  /** Sleeps for `ms` milliseconds. Nothing cuts it short. */
  msleep(ms: number): Wait<unknown>;
  /** Sleeps. Gives 0, or the milliseconds that were left in a kernel thread that is told to stop. */
  msleep_interruptible(ms: number): Wait<number>;
  /** `msleep`, in seconds. */
  ssleep(seconds: number): Wait<unknown>;
  /** Sleeps for `minUs` microseconds. */
  usleep_range(minUs: number, maxUs: number): Wait<unknown>;
}

const TICKS_PER_SECOND = 1000 * TICKS_PER_MS;
/** Xinu keeps a delay as milliseconds in a signed word. */
const MAX_XINU_TICKS = (2 ** 31 - 1) * TICKS_PER_MS;

export function sleepCalls(gate: Gate, scheduler: Scheduler, clock: Clock): SleepCalls {
  function xinuSleep(call: string, amount: number, ticksEach: number): Wait<number> {
    if (!isCount(amount)) return atOnce(gate.syserrArgument(call, "the delay", "a whole number, 0 or more", amount));
    if (amount * ticksEach > MAX_XINU_TICKS) return atOnce(SYSERR);
    return amount === 0 ? yieldCpu(OK) : sleepTicks(scheduler, clock, amount * ticksEach);
  }

  function enterSleep(call: string, name: string, amount: number): void {
    scheduler.enterHandOver();
    gate.requireCount(call, name, amount);
  }

  return {
    schedule: () => scheduler.waitingCall("schedule", yieldCpu(undefined)),
    cond_resched: () => scheduler.waitingCall("cond_resched", yieldIfWanted(scheduler)),
    might_sleep: () => gate.enterSleeping("might_sleep"),
    sleep(seconds) {
      scheduler.enterHandOver();
      return scheduler.waitingCall("sleep", xinuSleep("sleep", seconds, TICKS_PER_SECOND));
    },
    sleepms(ms) {
      scheduler.enterHandOver();
      return scheduler.waitingCall("sleepms", xinuSleep("sleepms", ms, TICKS_PER_MS));
    },
    msleep(ms) {
      enterSleep("msleep", "ms", ms);
      return scheduler.waitingCall("msleep", sleepTicks(scheduler, clock, ms * TICKS_PER_MS));
    },
    msleep_interruptible(ms) {
      enterSleep("msleep_interruptible", "ms", ms);
      return scheduler.waitingCall("msleep_interruptible", sleepUnlessSignalled(scheduler, clock, ms * TICKS_PER_MS));
    },
    ssleep(seconds) {
      enterSleep("ssleep", "seconds", seconds);
      return scheduler.waitingCall("ssleep", sleepTicks(scheduler, clock, seconds * TICKS_PER_SECOND));
    },
    usleep_range(minUs, maxUs) {
      enterSleep("usleep_range", "minUs", minUs);
      gate.requireCount("usleep_range", "maxUs", maxUs);
      if (maxUs < minUs) {
        gate.reports.hazard({
          rule: "sleep-range-reversed",
          kind: "bad-argument",
          summary: `usleep_range: the maximum, ${maxUs}, is below the minimum, ${minUs}; on Linux their difference wraps`,
          cure: "Give the shorter time first.",
        });
      }
      return scheduler.waitingCall("usleep_range", sleepTicks(scheduler, clock, minUs));
    },
  };
}

export function* yieldCpu<T>(result: T): Wait<T> {
  yield;
  return result;
}

function* yieldIfWanted(scheduler: Scheduler): Wait<number> {
  return scheduler.isCpuWanted ? yield* yieldCpu(1) : 0;
}

function* sleepTicks(scheduler: Scheduler, clock: Clock, ticks: number, ifSignalled?: number): Wait<number> {
  const queue = new WaitQueue<number>(scheduler, clock, {
    label: `tick ${clock.now + ticks}, asleep`,
    isIncidental: true,
  });
  return yield* queue.wait({ ticks, expired: () => OK }, ifSignalled);
}

function* sleepUnlessSignalled(scheduler: Scheduler, clock: Clock, ticks: number): Wait<number> {
  const deadline = clock.now + ticks;
  yield* sleepTicks(scheduler, clock, ticks, OK);
  return Math.ceil(Math.max(deadline - clock.now, 0) / TICKS_PER_MS);
}
