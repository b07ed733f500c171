// Clocks and sleeping. A tick is a microsecond, and every clock starts at boot.
import { TICKS_PER_MS } from "../../../hal/clock.js";
import { type Address, NULL } from "../../../hal/units.js";
import { EINTR, EINVAL } from "../../../kernel/core/errno.js";
import type { Wait } from "../../../kernel/task/process.js";
import { type BindingTable, bind, type HostCall } from "../../bindings/binding.js";
import { readWords, writeWords } from "../../bindings/memory/arguments.js";
import { processOf } from "../process.js";
import { withErrno } from "./results.js";

export const CLOCKS_PER_SEC = 1000 * TICKS_PER_MS;

// Both structs have seconds and then a fraction. These say how many units of that fraction make a tick.
export const TIMEVAL = 1;
const TIMESPEC = 1000;

/** The clocks that <time.h> names. */
const CLOCKS = [0, 1, 4, 5, 6, 7];

/** In ticks, or `-EINVAL`. */
export function readSpan(c: HostCall, pointer: Address, unitsPerTick: number): number {
  const [seconds, fraction] = readWords(c, pointer, 2).map((word) => word | 0);
  const isTooLarge = unitsPerTick === TIMESPEC && fraction >= CLOCKS_PER_SEC * TIMESPEC;
  if (seconds < 0 || fraction < 0 || isTooLarge) return -EINVAL;
  return seconds * CLOCKS_PER_SEC + Math.ceil(fraction / unitsPerTick);
}

export function writeSpan(c: HostCall, pointer: Address, unitsPerTick: number, ticks: number): void {
  writeWords(c, pointer, [Math.floor(ticks / CLOCKS_PER_SEC), (ticks % CLOCKS_PER_SEC) * unitsPerTick]);
}

function now(c: HostCall): number {
  return c.host.core.machine.clock.now;
}

/** Gives how many ticks were left, if a signal for a handler has cut it short. */
function* sleep(c: HostCall, ticks: number): Wait<number> {
  const { signals } = processOf(c);
  const deadline = now(c) + ticks;
  yield* signals.actions.size === 0 ? c.k.usleep_range(ticks, ticks) : signals.sleep(ticks);
  return Math.max(deadline - now(c), 0);
}

export const TIME_BINDINGS: BindingTable = {
  sched_yield: bind("int", [], function* (c) {
    yield* c.k.schedule();
    return 0;
  }),
  sleep: bind("uint", ["uint"], function* (c, seconds) {
    return Math.floor((yield* sleep(c, seconds * CLOCKS_PER_SEC)) / CLOCKS_PER_SEC);
  }),
  usleep: bind("int", ["uint"], function* (c, microseconds) {
    return (yield* sleep(c, microseconds)) === 0 ? 0 : withErrno(c, -EINTR);
  }),
  nanosleep: bind("int", ["ptr", "ptr"], function* (c, span, rest) {
    const ticks = readSpan(c, span, TIMESPEC);
    if (ticks < 0) return withErrno(c, ticks);
    const ticksLeft = yield* sleep(c, ticks);
    if (ticksLeft === 0) return 0;
    if (rest !== NULL) writeSpan(c, rest, TIMESPEC, ticksLeft);
    return withErrno(c, -EINTR);
  }),

  clock: bind("int", [], now),
  time: bind("int", ["ptr"], (c, result) => {
    const seconds = Math.floor(now(c) / CLOCKS_PER_SEC);
    if (result !== NULL) writeWords(c, result, [seconds]);
    return seconds;
  }),
  clock_gettime: bind("int", ["int", "ptr"], (c, clock, result) => {
    if (!CLOCKS.includes(clock)) return withErrno(c, -EINVAL);
    writeSpan(c, result, TIMESPEC, now(c));
    return 0;
  }),
  gettimeofday: bind("int", ["ptr", "ptr"], (c, result, zone) => {
    if (result !== NULL) writeSpan(c, result, TIMEVAL, now(c));
    if (zone !== NULL) writeWords(c, zone, [0, 0]);
    return 0;
  }),
};
