// The process itself: how it ends, its errno, its id, and time.
import { TICKS_PER_MS } from "../../../hal/clock.js";
import { NULL, WORD_BYTES } from "../../../hal/units.js";
import type { Wait } from "../../../kernel/task/process.js";
import { decodeUtf8, writeInteger } from "../../bindings/base/bytes.js";
import { type BindingTable, bind } from "../../bindings/binding.js";
import { processOf } from "../process.js";

export const CLOCKS_PER_SEC = 1000 * TICKS_PER_MS;

const CURE = "The program itself says that this must not happen. Find what led to it, or handle the case.";

function* succeeding(wait: Wait<unknown>): Wait<number> {
  yield* wait;
  return 0;
}

export const SYSTEM_BINDINGS: BindingTable = {
  exit: bind("void", ["int"], (c, status) => processOf(c).exit(status)),
  atexit: bind("int", ["ptr"], (c, handler) => {
    processOf(c).exitHandlers.push(handler);
    return 0;
  }),
  abort: bind("void", [], (c) => c.raise("assertion", "the program called abort", CURE)),
  __kmemu_assertion_failed: bind("void", ["ptr"], (c, condition) =>
    c.raise("assertion", `assert(${decodeUtf8(c.string(condition))}) failed`, CURE),
  ),
  __kmemu_errno: bind("ptr", [], (c) => processOf(c).addressOf("errno")),

  getpid: bind("int", [], (c) => c.k.getpid()),
  sched_yield: bind("int", [], (c) => succeeding(c.k.schedule())),
  sleep: bind("uint", ["uint"], (c, seconds) => succeeding(c.k.ssleep(seconds))),
  usleep: bind("int", ["uint"], (c, microseconds) => succeeding(c.k.usleep_range(microseconds, microseconds))),
  clock: bind("int", [], (c) => c.host.core.machine.clock.now),
  time: bind("int", ["ptr"], (c, result) => {
    const seconds = Math.floor(c.host.core.machine.clock.now / CLOCKS_PER_SEC);
    if (result !== NULL) writeInteger(c, result, WORD_BYTES, BigInt(seconds));
    return seconds;
  }),
};
