import type { Clock } from "../../hal/clock.js";
import { EINTR } from "../core/errno.js";
import type { Gate } from "../core/gate.js";
import { type Line, type NamedLock, NO_LINE } from "../core/lock-observer.js";
import type { Process, Wait } from "../task/process.js";
import type { Scheduler } from "../task/scheduler.js";
import { type WaitMode, WaitQueue } from "../task/wait-queue.js";

export type Side = "read" | "write";

/** Linux's rw_semaphore, which only machine code has. Tasks are served in arrival order, so no writer starves. */
export class RwSemaphore implements NamedLock {
  readonly unlockCall = "up_read or up_write";
  /** One writer, or any number of readers. */
  private readonly holders: Process[] = [];
  private side: Side = "read";
  private readonly wanted = new Map<Process, Side>();
  /** A waiter is handed itself, once it is a holder. */
  private readonly queue: WaitQueue<Process | "interrupted">;

  constructor(
    readonly label: string,
    private readonly gate: Gate,
    private readonly scheduler: Scheduler,
    clock: Clock,
  ) {
    const note = (): string => `held by ${this.holders.map((holder) => holder.label).join(" and ")}`;
    this.queue = new WaitQueue(
      scheduler,
      clock,
      { label, note },
      (holder) => this.dropHolder(holder as Process),
      (waiter) => this.dropWaiter(waiter),
    );
  }

  get isHeld(): boolean {
    return this.holders.length > 0;
  }

  /** Gives 0, or `-EINTR` for a signal. */
  *down(call: string, side: Side, mode: WaitMode): Wait<number> {
    const { current } = this.scheduler;
    const line = current.waitLine;
    if (this.holders.includes(current) && !this.admits(side)) {
      this.gate.reports.throw({
        kind: "deadlock",
        summary: `${call}: this task holds ${this.label} already, so it would wait for ever`,
        sites: { other: this.gate.observer?.locks.lineOfHolder(this)() ?? [] },
        cure: "Release it first, or have the inner function rely on its caller's hold.",
      });
    }
    this.gate.observer?.locks.wantsMutex(this, line);
    if (this.admits(side)) this.addHolder(current, side);
    else {
      this.wanted.set(current, side);
      if ((yield* this.queue.waitAs(mode, "interrupted")) === "interrupted") {
        this.wanted.delete(current);
        return -EINTR;
      }
    }
    this.gate.observer?.locks.tookMutex(this, line);
    return 0;
  }

  tryDown(side: Side, line: Line = NO_LINE): boolean {
    if (!this.admits(side)) return false;
    this.addHolder(this.scheduler.current, side);
    this.gate.observer?.locks.tookMutex(this, line);
    return true;
  }

  up(call: string, side: Side): void {
    const { current } = this.scheduler;
    this.requireHeld(call, side);
    this.gate.observer?.locks.releasedMutex(this, current.activity);
    this.dropHolder(current);
  }

  downgrade(call: string): void {
    this.requireHeld(call, "write");
    this.side = "read";
    this.serveWaiters();
  }

  private requireHeld(call: string, side: Side): void {
    if (this.side === side && this.holders.includes(this.scheduler.current)) return;
    this.gate.reports.throw({
      kind: "irq-imbalance",
      summary: `${call}: this task does not hold ${this.label} to ${side}`,
      cure: "Pair down_read with up_read, and down_write with up_write, in the same task.",
    });
  }

  private hasRoom(side: Side): boolean {
    return !this.isHeld || (side === "read" && this.side === "read");
  }

  private admits(side: Side): boolean {
    return this.queue.length === 0 && this.hasRoom(side);
  }

  private addHolder(process: Process, side: Side): void {
    this.holders.push(process);
    this.side = side;
  }

  private dropHolder(process: Process): void {
    this.holders.splice(this.holders.indexOf(process), 1);
    this.serveWaiters();
  }

  /** A writer that gives up may be all that kept the readers behind it out. */
  private dropWaiter(process: Process): void {
    this.wanted.delete(process);
    this.serveWaiters();
  }

  private serveWaiters(): void {
    for (let next = this.queue.first; next !== null; next = this.queue.first) {
      const side = this.wanted.get(next) as Side;
      if (!this.hasRoom(side)) return;
      this.wanted.delete(next);
      this.addHolder(next, side);
      this.queue.wakeOne(next);
    }
  }
}
