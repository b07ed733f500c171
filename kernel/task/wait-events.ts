import type { Clock } from "../../hal/clock.js";
import { ERESTARTSYS } from "../core/errno.js";
import { type Gate, isGenerator, lineHere } from "../core/gate.js";
import { Handles } from "../core/handles.js";
import type { Line } from "../core/lock-observer.js";
import { type Process, type Wait, type WaitReason, withoutResult } from "./process.js";
import { refuseAsync } from "./process-table.js";
import type { Scheduler } from "./scheduler.js";

/** What `init_waitqueue_head` returns. */
export interface WaitQueueHead {
  readonly name: string;
}

/** Linux's wait queues. A waiter tests its condition at first, and again each time that the queue is woken. */
export interface WaitEventCalls {
  /** Makes a wait queue. Its name appears in deadlock reports. */
  init_waitqueue_head(name?: string): WaitQueueHead;
  /** Waits until `condition`, a plain function, gives something true. */
  wait_event(queue: WaitQueueHead, condition: () => unknown): Wait;
  /** Waits at most `ticks`. Gives 0 if the condition is false even then, or else the ticks that were left, at least 1. */
  wait_event_timeout(queue: WaitQueueHead, condition: () => unknown, ticks: number): Wait<number>;
  /** As `wait_event`. Gives 0, or `-ERESTARTSYS` for a signal: an injected fault, or `kthread_stop`. */
  wait_event_interruptible(queue: WaitQueueHead, condition: () => unknown): Wait<number>;
  /** As `wait_event_timeout`, or `-ERESTARTSYS` for a signal. */
  wait_event_interruptible_timeout(queue: WaitQueueHead, condition: () => unknown, ticks: number): Wait<number>;
  /** Has every waiter test its condition again. Safe in a handler. With no waiter, it is not remembered. */
  wake_up(queue: WaitQueueHead): void;
  /** The same as `wake_up`, since no waiter here is exclusive. */
  wake_up_all(queue: WaitQueueHead): void;
  /** As `wake_up`, but only for those in an `_interruptible` wait. */
  wake_up_interruptible(queue: WaitQueueHead): void;
}

interface Waiter {
  readonly process: Process;
  readonly isInterruptible: boolean;
  /** Set by a wake-up, so that one which comes while the condition is being tested is not lost. */
  isWoken: boolean;
  /** Whether the last wake-up was one that did not apply to it. */
  wasPassedOver: boolean;
  /** The line of the last wake-up, if there has been one. */
  wokenAt?: Line;
}

interface Terms {
  readonly isInterruptible: boolean;
  /** With none, the wait has no end but its condition. */
  readonly ticks?: number;
}

class EventQueue {
  private readonly waiters = new Set<Waiter>();

  constructor(
    private readonly label: string,
    private readonly scheduler: Scheduler,
    private readonly clock: Clock,
  ) {}

  *wait(call: string, isMet: () => boolean, { isInterruptible, ticks }: Terms): Wait<number> {
    const { scheduler, clock } = this;
    const process = scheduler.current;
    const waiter: Waiter = { process, isInterruptible, isWoken: false, wasPassedOver: false };
    const deadline = clock.now + (ticks ?? Number.POSITIVE_INFINITY);
    const alarm = ticks === undefined ? undefined : clock.after(ticks, () => scheduler.wakeOnTime(process), "sleep");
    const leave = (): void => {
      if (alarm !== undefined) clock.cancel(alarm);
      this.waiters.delete(waiter);
      process.abandonWait = null;
      process.rouse = null;
    };
    this.waiters.add(waiter);
    process.abandonWait = leave;
    process.rouse = () => this.wake(waiter);
    try {
      for (;;) {
        waiter.isWoken = false;
        const isLastChance = clock.now >= deadline;
        if (isMet()) return ticks === undefined ? 0 : Math.max(deadline - clock.now, 1);
        if (isLastChance) return 0;
        if (isInterruptible && (process.isSignalled || scheduler.injectsSignal(call))) return -ERESTARTSYS;
        if (!waiter.isWoken && clock.now < deadline) yield* scheduler.block(this.reasonFor(waiter));
      }
    } finally {
      leave();
    }
  }

  wakeAll(which: "all" | "interruptible", here: () => Line): void {
    for (const waiter of this.waiters) {
      waiter.wokenAt = here();
      waiter.wasPassedOver = which === "interruptible" && !waiter.isInterruptible;
      if (!waiter.wasPassedOver) this.wake(waiter);
    }
  }

  private wake(waiter: Waiter): void {
    waiter.isWoken = true;
    this.scheduler.wake(waiter.process);
  }

  private reasonFor(waiter: Waiter): WaitReason {
    const note = (): string | null =>
      waiter.wasPassedOver ? "in a wait that wake_up_interruptible has passed over, as it is not interruptible" : null;
    const { wokenAt } = waiter;
    const cure =
      "The condition was still false at the last wake-up. Make it true first, and wake the queue each time that it changes.";
    return { label: this.label, note, cause: wokenAt && { line: wokenAt, cure } };
  }
}

export function waitEventCalls(gate: Gate, scheduler: Scheduler, clock: Clock): WaitEventCalls {
  const queues = new Handles<WaitQueueHead, EventQueue>(gate, "wait queue", "init_waitqueue_head");
  let made = 0;

  function waitFor(call: string, handle: WaitQueueHead, condition: () => unknown, terms: Terms): Wait<number> {
    scheduler.enterHandOver();
    const queue = queues.resolve(call, handle);
    if (typeof condition !== "function") gate.refuse(call, "the condition", "a function, as in () => done", condition);
    if ("ticks" in terms) gate.requireCount(call, "ticks", terms.ticks);
    return queue.wait(
      call,
      () => {
        const result = refuseAsync(condition(), gate);
        if (isGenerator(result)) gate.raise("bad-argument", `${call}: the condition cannot wait; use a plain function`);
        return Boolean(result);
      },
      terms,
    );
  }

  function waiting(call: string, handle: WaitQueueHead, condition: () => unknown, terms: Terms): Wait<number> {
    return scheduler.waitingCall(call, waitFor(call, handle, condition, terms));
  }

  function wake(call: string, handle: WaitQueueHead, which: "all" | "interruptible"): void {
    scheduler.enterHandOver();
    queues.resolve(call, handle).wakeAll(which, () => lineHere(gate));
    scheduler.preempt();
  }

  return {
    init_waitqueue_head(name = `#${++made}`) {
      gate.enter();
      gate.requireText("init_waitqueue_head", "name", name);
      const handle = Object.freeze({ name });
      queues.issue(handle, new EventQueue(`wait queue "${name}"`, scheduler, clock));
      return handle;
    },
    wait_event(queue, condition) {
      const call = "wait_event";
      return scheduler.waitingCall(call, withoutResult(waitFor(call, queue, condition, { isInterruptible: false })));
    },
    wait_event_timeout: (queue, condition, ticks) =>
      waiting("wait_event_timeout", queue, condition, { isInterruptible: false, ticks }),
    wait_event_interruptible: (queue, condition) =>
      waiting("wait_event_interruptible", queue, condition, { isInterruptible: true }),
    wait_event_interruptible_timeout: (queue, condition, ticks) =>
      waiting("wait_event_interruptible_timeout", queue, condition, { isInterruptible: true, ticks }),
    wake_up: (queue) => wake("wake_up", queue, "all"),
    wake_up_all: (queue) => wake("wake_up_all", queue, "all"),
    wake_up_interruptible: (queue) => wake("wake_up_interruptible", queue, "interruptible"),
  };
}
