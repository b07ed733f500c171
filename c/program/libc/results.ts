import { EINTR } from "../../../kernel/core/errno.js";
import type { Wait } from "../../../kernel/task/process.js";
import type { HostCall } from "../../bindings/binding.js";
import { processOf } from "../process.js";
import { SIGNAL_CONSTANTS } from "../signals.js";

/** A wait that would never end is interrupted. A program that keeps going back to it gets SIGINT, as from its user. */
const MOST_INTERRUPTIONS = 3;

/** Turns the kernel's way to fail, a negative error number, into the library's: -1, and errno. */
export function withErrno(c: HostCall, result: number): number {
  const process = processOf(c);
  const { signals } = process;
  process.interruptions = result === -EINTR && !signals.areDue ? process.interruptions + 1 : 0;
  if (process.interruptions === MOST_INTERRUPTIONS)
    signals.receive({ number: SIGNAL_CONSTANTS.SIGINT, code: 0, value: 0 });
  if (result >= 0) return result;
  process.errno = -result;
  return -1;
}

/** Makes a system call, and again each time that it is interrupted for a handler which has `SA_RESTART`. */
export function* restarting(c: HostCall, call: () => Wait<number>): Wait<number> {
  const { signals } = processOf(c);
  for (;;) {
    const result = yield* call();
    if (result !== -EINTR || !signals.restartsCall || !c.host.files.calls.mayRestart) return result;
    yield* signals.deliver();
  }
}

export function* waitWithErrno(c: HostCall, wait: Wait<number>): Wait<number> {
  return withErrno(c, yield* wait);
}
