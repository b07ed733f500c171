import { INTERRUPTS_ON } from "../../hal/cpu.js";
import type { Callback } from "../core/lock-observer.js";
import { REAL_TIME_PRIORITY, type Wait } from "../task/process.js";
import { WaitQueue } from "../task/wait-queue.js";
import { runCallback } from "./callbacks.js";
import { IRQ_NONE } from "./flags.js";
import type { IrqParts } from "./parts.js";

/** The half of a threaded handler that may sleep. It has a kernel thread for as long as it has something to do. */
export class IrqThread implements Callback {
  readonly label: string;
  /** Whether the last run returned `IRQ_NONE`. */
  foundNothing = false;
  /** A wake-up has come that no run has answered yet. Many count as one. */
  private isWanted = false;
  private isRunning = false;
  private hasThread = false;
  private readonly module: object | null;
  private readonly waiters: WaitQueue<true>;

  constructor(
    private readonly parts: IrqParts,
    private readonly irq: number,
    private readonly name: string,
    private readonly threadFn: () => unknown,
    private readonly onReturn: () => void,
  ) {
    this.label = `the thread function of IRQ ${irq} (${name})`;
    this.module = parts.context.module;
    this.waiters = new WaitQueue(parts.scheduler, parts.machine.clock, { label: `${this.label} to return` });
  }

  /** From a wake-up until the run that answers it has returned. */
  get isBusy(): boolean {
    return this.isWanted || this.isRunning;
  }

  wake(): void {
    this.isWanted = true;
    if (!this.hasThread) this.start();
  }

  /** Waits, for `call`, until the thread has nothing to do. */
  *synchronize(call: string): Wait {
    this.parts.gate.observer?.locks.waitingForCallback(call, this);
    if (this.isBusy) yield* this.waiters.wait();
  }

  private start(): void {
    const options = { isDaemon: true, priority: REAL_TIME_PRIORITY };
    const thread = this.parts.threads.create(`irq/${this.irq}-${this.name}`, () => this.serve(), options);
    thread.module = this.module;
    thread.onExit.push(() => {
      this.hasThread = false;
      this.returned();
      if (this.isWanted) this.start();
    });
    this.hasThread = true;
    this.parts.scheduler.makeReady(thread);
  }

  /** Keeps the CPU while interrupts keep coming, as Linux's real-time thread does. */
  private *serve(): Wait {
    while (this.isWanted) {
      this.isWanted = false;
      this.isRunning = true;
      this.foundNothing = (yield* runCallback(this.parts, this, this.threadFn)) === IRQ_NONE;
      this.returned();
      // A one-shot line is open again, and if it is still asserted its interrupt comes now.
      this.parts.gate.cpu.restore(INTERRUPTS_ON);
    }
  }

  private returned(): void {
    this.isRunning = false;
    this.onReturn();
    if (!this.isWanted) this.waiters.wakeAll(true);
  }
}
