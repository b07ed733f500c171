// A process's signals. Its handlers run one at a time, when a call to the library returns.
import { type Address, WORD_BYTES } from "../../hal/units.js";
import type { CodeHost } from "../../kernel/boot/host.js";
import type { Signal, SignalInbox, Wait } from "../../kernel/task/process.js";
import { WaitQueue } from "../../kernel/task/wait-queue.js";

export const SIGNAL_CONSTANTS = {
  SIG_DFL: 0,
  SIG_IGN: 1,
  SIGINT: 2,
  SIGKILL: 9,
  SIGCHLD: 17,
  SIGCONT: 18,
  SIGSTOP: 19,
  SIGTSTP: 20,
  SIGTTIN: 21,
  SIGTTOU: 22,
  SIGURG: 23,
  SIGWINCH: 28,
  SIGRTMIN: 32,
  SIGRTMAX: 64,
  SA_RESTART: 0x10000000,
  SA_RESETHAND: 0x80000000,
  "sizeof(siginfo_t)": 6 * WORD_BYTES,
};
const { SIG_DFL, SIG_IGN, SIGCHLD, SIGCONT, SIGURG, SIGWINCH, SIGRTMIN, SA_RESTART, SA_RESETHAND } = SIGNAL_CONSTANTS;
const { SIGKILL, SIGSTOP, SIGTSTP, SIGTTIN, SIGTTOU } = SIGNAL_CONSTANTS;

/** By default these stop the process until `SIGCONT` comes. */
const STOPPING = [SIGSTOP, SIGTSTP, SIGTTIN, SIGTTOU];
/** By default these do nothing, and any other ends the process. */
const HARMLESS = [SIGCHLD, SIGCONT, SIGURG, SIGWINCH];

export interface Action {
  readonly handler: Address;
  readonly flags: number;
}

const DEFAULT_ACTION: Action = { handler: SIG_DFL, flags: 0 };

export class Signals implements SignalInbox {
  readonly actions = new Map<number, Action>();
  private pending: Signal[] = [];
  private readonly sleeper: WaitQueue<true>;
  private readonly stopped: WaitQueue<true>;
  private isHandling = false;

  constructor(
    { scheduler, core }: CodeHost,
    /** Calls a handler, or for `SIG_DFL` ends the process. */
    private readonly act: (handler: Address, signal: Signal) => Wait,
  ) {
    this.sleeper = new WaitQueue(scheduler, core.machine.clock, { label: "a signal, or the end of its sleep" });
    this.stopped = new WaitQueue(scheduler, core.machine.clock, { label: "SIGCONT, as a signal has stopped it" });
  }

  get areDue(): boolean {
    return this.pending.length > 0 && !this.isHandling;
  }

  /** Whether a call that the next signal has interrupted is to be made again. */
  get restartsCall(): boolean {
    if (!this.areDue) return false;
    const { number } = this.pending[0];
    return this.stops(number) || (this.actionFor(number).flags & SA_RESTART) !== 0;
  }

  actionFor(number: number): Action {
    return this.actions.get(number) ?? DEFAULT_ACTION;
  }

  /** Only real-time signals queue up. Of any other, one can be pending. */
  receive(signal: Signal): boolean {
    const { number } = signal;
    if (number === SIGCONT) this.pending = this.pending.filter((other) => !STOPPING.includes(other.number));
    if (number === SIGCONT || number === SIGKILL) this.stopped.wakeAll(true);
    if (this.ignores(number)) return false;
    if (number === SIGKILL) this.pending = [signal];
    else if (number >= SIGRTMIN || !this.pending.some((other) => other.number === number)) this.pending.push(signal);
    if (this.areDue) this.sleeper.wakeAll(true);
    return this.areDue;
  }

  *deliver(): Wait {
    this.isHandling = true;
    while (this.pending.length > 0) {
      const signal = this.pending.shift() as Signal;
      if (this.ignores(signal.number)) continue;
      if (this.stops(signal.number)) {
        yield* this.stopped.wait();
        continue;
      }
      const { handler, flags } = this.actionFor(signal.number);
      if ((flags & SA_RESETHAND) !== 0) this.actions.delete(signal.number);
      yield* this.act(handler, signal);
    }
    this.isHandling = false;
  }

  /** Sleeps until a signal is due, for `ticks` at most. */
  *sleep(ticks: number): Wait {
    if (!this.areDue) yield* this.sleeper.wait({ ticks, expired: () => true });
  }

  private stops(number: number): boolean {
    return STOPPING.includes(number) && this.actionFor(number).handler === SIG_DFL;
  }

  private ignores(number: number): boolean {
    const { handler } = this.actionFor(number);
    return handler === SIG_IGN || (handler === SIG_DFL && HARMLESS.includes(number));
  }
}
