import type { Callback } from "../core/lock-observer.js";
import type { Wait } from "../task/process.js";
import { toRoutine } from "../task/process-table.js";
import { WaitQueue } from "../task/wait-queue.js";
import { IRQ_NONE } from "./flags.js";
import type { IrqParts } from "./parts.js";

/** The half of a threaded handler that may sleep. Each run has a kernel thread, which ends with it. */
export class IrqThread implements Callback {
  readonly label: string;
  /** From a wake-up until the last run has ended. */
  isBusy = false;
  /** Whether the last run returned `IRQ_NONE`. */
  foundNothing = false;
  /** A wake-up has come that no run has answered yet. Many count as one. */
  private isWanted = false;
  private readonly module: object | null;
  private readonly waiters: WaitQueue<true>;

  constructor(
    private readonly parts: IrqParts,
    private readonly irq: number,
    private readonly name: string,
    private readonly threadFn: () => unknown,
    private readonly onIdle: () => void,
  ) {
    this.label = `the thread function of IRQ ${irq} (${name})`;
    this.module = parts.context.module;
    this.waiters = new WaitQueue(parts.scheduler, parts.machine.clock, { label: `${this.label} to return` });
  }

  wake(): void {
    this.isWanted = true;
    if (!this.isBusy) this.start();
  }

  /** Waits, for `call`, until every wake-up has been answered. */
  *synchronize(call: string): Wait {
    this.parts.gate.observer?.locks.waitingForCallback(call, this);
    if (this.isBusy) yield* this.waiters.wait();
  }

  private start(): void {
    const thread = this.parts.threads.create(`irq/${this.irq}-${this.name}`, () => this.run(), { isDaemon: true });
    thread.module = this.module;
    thread.onExit.push(() => this.ended());
    this.isBusy = true;
    this.parts.scheduler.makeReady(thread);
  }

  private *run(): Wait {
    const { gate } = this.parts;
    this.isWanted = false;
    gate.observer?.locks.enteredCallback(this);
    try {
      this.foundNothing = (yield* toRoutine(this.threadFn, gate)) === IRQ_NONE;
    } finally {
      gate.observer?.locks.leftCallback(this);
    }
  }

  private ended(): void {
    if (this.isWanted) {
      this.start();
      return;
    }
    this.isBusy = false;
    this.onIdle();
    this.waiters.wakeAll(true);
  }
}
