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
  SIGURG: 23,
  SIGWINCH: 28,
  SIGRTMIN: 32,
  SIGRTMAX: 64,
  SA_RESTART: 0x10000000,
  SA_RESETHAND: 0x80000000,
  "sizeof(siginfo_t)": 6 * WORD_BYTES,
};
const { SIG_DFL, SIG_IGN, SIGCHLD, SIGCONT, SIGURG, SIGWINCH, SIGRTMIN, SA_RESTART, SA_RESETHAND } = SIGNAL_CONSTANTS;

/** By default these do nothing, and any other ends the process. */
const HARMLESS = [SIGCHLD, SIGCONT, SIGURG, SIGWINCH];

export interface Action {
  readonly handler: Address;
  readonly flags: number;
}

const DEFAULT_ACTION: Action = { handler: SIG_DFL, flags: 0 };

export class Signals implements SignalInbox {
  readonly actions = new Map<number, Action>();
  private readonly pending: Signal[] = [];
  private readonly sleeper: WaitQueue<true>;
  private isHandling = false;

  constructor(
    { scheduler, core }: CodeHost,
    /** Calls a handler, or for `SIG_DFL` ends the process. */
    private readonly act: (handler: Address, signal: Signal) => Wait,
  ) {
    this.sleeper = new WaitQueue(scheduler, core.machine.clock, { label: "a signal, or the end of its sleep" });
  }

  get areDue(): boolean {
    return this.pending.length > 0 && !this.isHandling;
  }

  /** Whether a call that the next signal has interrupted is to be made again. */
  get restartsCall(): boolean {
    return this.areDue && (this.actionFor(this.pending[0].number).flags & SA_RESTART) !== 0;
  }

  actionFor(number: number): Action {
    return this.actions.get(number) ?? DEFAULT_ACTION;
  }

  /** Only real-time signals queue up. Of any other, one can be pending. */
  receive(signal: Signal): boolean {
    const { number } = signal;
    if (this.ignores(number)) return false;
    if (number >= SIGRTMIN || !this.pending.some((other) => other.number === number)) this.pending.push(signal);
    if (this.areDue) this.sleeper.wakeAll(true);
    return this.areDue;
  }

  *deliver(): Wait {
    this.isHandling = true;
    while (this.pending.length > 0) {
      const signal = this.pending.shift() as Signal;
      if (this.ignores(signal.number)) continue;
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

  private ignores(number: number): boolean {
    const { handler } = this.actionFor(number);
    return handler === SIG_IGN || (handler === SIG_DFL && HARMLESS.includes(number));
  }
}
