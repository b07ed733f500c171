// C's jiffy is a millisecond, and the kernel's is one tick.
import { TICKS_PER_MS } from "../../../hal/clock.js";
import type { Wait } from "../../../kernel/task/process.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";

export const TICKS_PER_JIFFY = TICKS_PER_MS;
export const MAX_SCHEDULE_TIMEOUT = 2 ** 31 - 1;
export const NS_PER_TICK = 1000n;
/** What a turn of a spin costs. It is dear, so that a spin with no end soon meets the tick limit. */
const RELAX_STEPS = 100;

/** What a timed wait gives: the jiffies that were left, rounded up; or an error as it is. */
export function jiffiesLeft(ticks: number): number {
  return ticks < 0 ? ticks : Math.ceil(ticks / TICKS_PER_JIFFY);
}

function* relax({ k, host }: HostCall): Wait {
  host.core.gate.cpu.spend(RELAX_STEPS);
  k.barrier();
  if (host.core.context.atomicReason === null && host.scheduler.isCpuWanted) yield;
}

export const TIME_BINDINGS: BindingTable = {
  get_jiffies_64: bind("u64", [], ({ k }) => BigInt(Math.floor(k.jiffies() / TICKS_PER_JIFFY))),
  ktime_get: bind("s64", [], ({ k }) => BigInt(k.jiffies()) * NS_PER_TICK),
  cpu_relax: bind("void", [], relax),
  ndelay: bind("void", ["uint"], ({ k }, ns) => k.ndelay(ns)),
  udelay: bind("void", ["uint"], ({ k }, us) => k.udelay(us)),
  mdelay: bind("void", ["uint"], ({ k }, ms) => k.mdelay(ms)),
  msleep: bind("void", ["uint"], ({ k }, ms) => k.msleep(ms)),
  msleep_interruptible: bind("uint", ["uint"], ({ k }, ms) => k.msleep_interruptible(ms)),
  ssleep: bind("void", ["uint"], ({ k }, seconds) => k.ssleep(seconds)),
  usleep_range: bind("void", ["uint", "uint"], ({ k }, minUs, maxUs) => k.usleep_range(minUs, maxUs)),
};
