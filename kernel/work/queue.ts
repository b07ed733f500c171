// A work item is queued, and later runs. Each such turn is a job:
//
//   delayed --(time passes)--> queued --(the queue has room)--> assigned --(its thread gets the CPU)--> running
//
// Until it runs, a job can be cancelled and its item counts as pending. Each job has a kernel thread of its own, which
// ends with it. So one item's sleep holds up no other, and a queue that is idle costs nothing.

import type { ClockEvent } from "../../hal/clock.js";
import { lineHere } from "../core/gate.js";
import type { Callback, Line } from "../core/lock-observer.js";
import type { Resource } from "../core/observer.js";
import { runCallback } from "../irq/callbacks.js";
import type { IrqParts } from "../irq/parts.js";
import type { Process, Wait } from "../task/process.js";
import { WaitQueue } from "../task/wait-queue.js";

/** A work item. It may be pending and running at once, but never twice either. */
export interface WorkItem extends Callback {
  readonly isDelayed: boolean;
  readonly module: object | null;
  readonly run: () => unknown;
  pending: Job | null;
  running: Job | null;
  /** How many cancels are waiting for it to end. Meanwhile it cannot be queued. */
  cancels: number;
}

/** One turn of a work item. It is a leak until it has ended. */
export class Job implements Resource {
  readonly label: string;
  /** The call that queued it. */
  readonly site: Line;
  /** Set while it is delayed. */
  alarm: ClockEvent | null = null;
  thread: Process | null = null;
  hasEnded = false;
  private readonly waiters: WaitQueue<true>;

  constructor(
    private readonly parts: IrqParts,
    readonly item: WorkItem,
    readonly queue: Queue,
  ) {
    this.label = item.label;
    this.site = lineHere(parts.gate);
    this.waiters = new WaitQueue(parts.scheduler, parts.machine.clock, { label: `${item.label} to end` });
    parts.gate.observer?.acquired(this);
  }

  get isDelayed(): boolean {
    return this.alarm !== null;
  }

  *waitForEnd(): Wait {
    if (!this.hasEnded) yield* this.waiters.wait();
  }

  end(): void {
    const { item } = this;
    this.hasEnded = true;
    if (item.pending === this) item.pending = null;
    if (item.running === this) item.running = null;
    this.parts.gate.observer?.released(this);
    this.waiters.wakeAll(true);
  }
}

/** What a queue promises about memory reclaim. A "legacy" one makes progress under it, but Linux does not check that. */
export type ReclaimPromise = "none" | "progress" | "legacy";

export class Queue implements Callback, Resource {
  readonly label: string;
  /** Once `destroy_workqueue` has begun, only the queue's own work may add to it. */
  isDraining = false;
  readonly delayed = new Set<Job>();
  /** In the order they came. */
  private readonly queued = new Set<Job>();
  /** The jobs that have a thread. */
  private readonly active = new Set<Job>();

  constructor(
    private readonly parts: IrqParts,
    private readonly name: string,
    readonly maxActive: number,
    readonly reclaim: ReclaimPromise,
  ) {
    this.label = `workqueue "${name}"`;
  }

  /** The jobs that a flush waits for: all but the delayed. */
  get unfinished(): Job[] {
    return [...this.active, ...this.queued];
  }

  /** Whether the running code is one of this queue's work functions. */
  get isCurrent(): boolean {
    const { context, scheduler } = this.parts;
    return !context.inInterrupt && [...this.active].some(({ thread }) => thread === scheduler.current);
  }

  /** Makes an item pending. It must not be so already. */
  add(item: WorkItem, delayTicks: number): void {
    const job = new Job(this.parts, item, this);
    item.pending = job;
    if (delayTicks === 0) {
      this.enqueue(job);
      return;
    }
    this.delayed.add(job);
    job.alarm = this.parts.machine.clock.after(delayTicks, () => {
      // It stays among the delayed, where `destroy_workqueue` finds it.
      if (!this.isDraining) this.enqueue(job);
    });
  }

  /** Queues a job now, even one that is delayed. */
  enqueue(job: Job): void {
    this.endDelay(job);
    this.queued.add(job);
    this.assignThreads();
  }

  /** Takes back a job that is not yet running. */
  cancel(job: Job): void {
    this.endDelay(job);
    this.queued.delete(job);
    if (job.thread === null) job.end();
    else this.parts.scheduler.kill(job.thread);
  }

  private endDelay(job: Job): void {
    if (job.alarm !== null) this.parts.machine.clock.cancel(job.alarm);
    job.alarm = null;
    this.delayed.delete(job);
  }

  private assignThreads(): void {
    const { scheduler, threads } = this.parts;
    for (const job of this.queued) {
      if (this.active.size >= this.maxActive) return;
      const thread = threads.create(`kworker/${this.name}`, () => this.run(job), { isDaemon: true });
      thread.module = job.item.module;
      thread.onExit.push(() => this.retire(job));
      job.thread = thread;
      this.queued.delete(job);
      this.active.add(job);
      scheduler.makeReady(thread);
    }
  }

  private *run(job: Job): Wait {
    const { gate } = this.parts;
    const { item } = job;
    if (item.running !== null) yield* item.running.waitForEnd();
    item.pending = null;
    item.running = job;
    try {
      gate.observer?.locks.enteredCallback(this);
      yield* runCallback(this.parts, item, item.run);
    } finally {
      gate.observer?.locks.leftCallback(this);
    }
  }

  private retire(job: Job): void {
    this.active.delete(job);
    job.end();
    this.assignThreads();
  }
}
