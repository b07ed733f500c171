// <signal.h>, and pause.
import { NULL } from "../../../hal/units.js";
import { EINTR, EINVAL } from "../../../kernel/core/errno.js";
import { type BindingTable, bind, type HostCall } from "../../bindings/binding.js";
import { readWords, writeWords } from "../../bindings/memory/arguments.js";
import { processOf } from "../process.js";
import { SIGNAL_CONSTANTS } from "../signals.js";
import { withErrno } from "./results.js";

const { SIGKILL, SIGSTOP, SIGRTMAX, SA_RESTART } = SIGNAL_CONSTANTS;
const SI_TKILL = -6;

function isSignal(number: number): boolean {
  return number >= 1 && number <= SIGRTMAX;
}

function canBeCaught(number: number): boolean {
  return isSignal(number) && number !== SIGKILL && number !== SIGSTOP;
}

function raise(c: HostCall, number: number): number {
  if (number < 0 || number > SIGRTMAX) return withErrno(c, -EINVAL);
  if (number !== 0) processOf(c).signals.receive({ number, code: SI_TKILL, value: 0 });
  return 0;
}

export const SIGNAL_BINDINGS: BindingTable = {
  // A struct sigaction has the handler, the flags, and a mask of two words.
  sigaction: bind("int", ["int", "ptr", "ptr"], (c, number, wanted, former) => {
    const isAllowed = wanted === NULL ? isSignal(number) : canBeCaught(number);
    if (!isAllowed) return withErrno(c, -EINVAL);
    const { signals } = processOf(c);
    const before = signals.actionFor(number);
    if (wanted !== NULL) {
      const [handler, flags] = readWords(c, wanted, 2);
      signals.actions.set(number, { handler, flags });
    }
    if (former !== NULL) writeWords(c, former, [before.handler, before.flags, 0, 0]);
    return 0;
  }),
  signal: bind("ptr", ["int", "opaque"], (c, number, handler) => {
    if (!canBeCaught(number)) return withErrno(c, -EINVAL);
    const { signals } = processOf(c);
    const before = signals.actionFor(number);
    signals.actions.set(number, { handler, flags: SA_RESTART });
    return before.handler;
  }),
  raise: bind("int", ["int"], raise),
  pause: bind("int", [], function* (c) {
    if (!processOf(c).signals.areDue) yield* c.host.files.poll([], Infinity);
    return withErrno(c, -EINTR);
  }),
};
