import { TICKS_PER_MS } from "../../../hal/clock.js";
import type { PollCall } from "./turn.js";

export const READ: PollCall = { kind: "read", isWide: false };
export const WIDE_READ: PollCall = { kind: "read", isWide: true };
const BARRIER: PollCall = { kind: "barrier" };
const DELAY: PollCall = { kind: "delay", argumentCount: 1 };
const SLEEP: PollCall = { kind: "sleep", argumentCount: 1 };

/** The calls that leave nothing behind but the time that they took. A loop that makes any other is no poll. */
export const POLL_CALLS: ReadonlyMap<string, PollCall> = new Map<string, PollCall>([
  ...["readb", "readw", "readl", "ioread8", "ioread16", "ioread32"].map((name) => [name, READ] as const),
  ...["mb", "rmb", "wmb", "dma_rmb", "smp_mb", "smp_rmb", "might_sleep"].map((name) => [name, BARRIER] as const),
  ["readq", WIDE_READ],
  ["get_jiffies_64", { kind: "clock", perTick: 1 / TICKS_PER_MS }],
  ["ktime_get", { kind: "clock", perTick: 1000 }],
  ["cpu_relax", { kind: "relax" }],
  ["cond_resched", { kind: "relax" }],
  ["schedule", { kind: "relax" }],
  ["ndelay", DELAY],
  ["udelay", DELAY],
  ["mdelay", DELAY],
  ["msleep", SLEEP],
  ["usleep_range", { kind: "sleep", argumentCount: 2 }],
]);
