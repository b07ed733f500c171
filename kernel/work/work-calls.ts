import { Handles, IN_USE } from "../core/handles.js";
import type { IrqParts } from "../irq/parts.js";
import type { Wait } from "../task/process.js";
import type { Queue, WorkItem } from "./queue.js";
import { type QueueTable, system_wq, type Workqueue } from "./queue-calls.js";

/** What `INIT_WORK` returns. */
export interface Work {
  readonly label: string;
  readonly isDelayed: false;
}

/** What `INIT_DELAYED_WORK` returns. */
export interface DelayedWork {
  readonly label: string;
  readonly isDelayed: true;
}

/** Work items: functions that run later in a kernel thread, and so may sleep. One never runs twice at once. */
export interface WorkCalls {
  /** Makes a work item. `func` is a generator function, or a plain function if it never waits. */
  INIT_WORK(func: (work: Work) => unknown): Work;
  /** Makes a work item that can be queued with a delay. */
  INIT_DELAYED_WORK(func: (work: DelayedWork) => unknown): DelayedWork;
  /** `queue_work` on `system_wq`. */
  schedule_work(work: Work): boolean;
  /** `queue_delayed_work` on `system_wq`. */
  schedule_delayed_work(work: DelayedWork, delay: number): boolean;
  /** Has the item run once more. Returns false, and does nothing, if it is pending. For any context. */
  queue_work(wq: Workqueue, work: Work): boolean;
  /** As `queue_work`, once `delay` jiffies have passed. If it is pending, it keeps its time. */
  queue_delayed_work(wq: Workqueue, work: DelayedWork, delay: number): boolean;
  /** Sets the item's time anew, whether it is pending or not. Returns whether it was. */
  mod_delayed_work(wq: Workqueue, work: DelayedWork, delay: number): boolean;
  /** Cancels the item and waits until it is not running, even if it queues itself. Returns whether it was pending. */
  cancel_work_sync(work: Work): Wait<boolean>;
  /** Cancels the item, but does not wait: it may still be running. Returns whether it was pending. For any context. */
  cancel_delayed_work(work: DelayedWork): boolean;
  /** `cancel_work_sync`, for delayed work. */
  cancel_delayed_work_sync(work: DelayedWork): Wait<boolean>;
  /** Waits until the item's last queueing has run, unless that is still delayed. Returns whether it had to wait. */
  flush_work(work: Work | DelayedWork): Wait<boolean>;
  /** Cuts the delay short, and then does as `flush_work`. */
  flush_delayed_work(work: DelayedWork): Wait<boolean>;
  /** Whether the item is queued or delayed, and has not yet started. */
  work_pending(work: Work | DelayedWork): boolean;
  /** `work_pending`, for delayed work. */
  delayed_work_pending(work: DelayedWork): boolean;
}

export function workCalls(parts: IrqParts, queues: QueueTable): WorkCalls {
  const { gate, context, scheduler } = parts;
  const items = new Handles<Work | DelayedWork, WorkItem>(gate, "work", "INIT_WORK or INIT_DELAYED_WORK");

  function init<Handle extends Work | DelayedWork>(
    call: string,
    func: (work: Handle) => unknown,
    isDelayed: Handle["isDelayed"],
  ): Handle {
    gate.enter();
    gate.requireFunction(call, "func", func);
    const label = func.name === "" ? "a work item" : `work "${func.name}"`;
    const fields = { label, isDelayed, [IN_USE]: () => item.pending !== null };
    const handle = fields as Handle & typeof fields;
    const run = (): unknown => func(handle);
    const item: WorkItem = { label, isDelayed, module: context.module, run, pending: null, running: null, cancels: 0 };
    items.issue(handle, item);
    return handle;
  }

  function plain(call: string, work: Work): WorkItem {
    const item = items.resolve(call, work);
    if (item.isDelayed)
      gate.raise("bad-argument", `${call}: ${item.label} is delayed work, which has calls of its own`);
    return item;
  }

  function delayed(call: string, work: DelayedWork): WorkItem {
    const item = items.resolve(call, work);
    if (!item.isDelayed) gate.raise("bad-argument", `${call}: ${item.label} was not made by INIT_DELAYED_WORK`);
    return item;
  }

  function enterQueueing(call: string, wq: Workqueue, delay: number): Queue {
    scheduler.enterHandOver();
    gate.requireCount(call, "delay", delay);
    return queues.resolve(call, wq);
  }

  /** Returns whether the item was idle, and so has been added. */
  function add(call: string, queue: Queue, item: WorkItem, delay: number): boolean {
    if (isPending(item)) return false;
    if (queue.isDraining && !queue.isCurrent) {
      gate.reports.throw({
        kind: "use-after-free",
        summary: `${call}: ${queue.label} is being destroyed`,
        cure: "Stop the handlers, timers and tasks that queue work before destroy_workqueue.",
      });
    }
    queue.add(item, delay);
    scheduler.preempt();
    return true;
  }

  function queuePlain(call: string, wq: Workqueue, work: Work): boolean {
    return add(call, enterQueueing(call, wq, 0), plain(call, work), 0);
  }

  function queueDelayed(call: string, wq: Workqueue, work: DelayedWork, delay: number): boolean {
    return add(call, enterQueueing(call, wq, delay), delayed(call, work), delay);
  }

  return {
    INIT_WORK: (func) => init("INIT_WORK", func, false),
    INIT_DELAYED_WORK: (func) => init("INIT_DELAYED_WORK", func, true),
    schedule_work: (work) => queuePlain("schedule_work", system_wq, work),
    schedule_delayed_work: (work, delay) => queueDelayed("schedule_delayed_work", system_wq, work, delay),
    queue_work: (wq, work) => queuePlain("queue_work", wq, work),
    queue_delayed_work: (wq, work, delay) => queueDelayed("queue_delayed_work", wq, work, delay),
    mod_delayed_work(wq, work, delay) {
      const call = "mod_delayed_work";
      const queue = enterQueueing(call, wq, delay);
      const item = delayed(call, work);
      const wasPending = isPending(item);
      cancel(item);
      add(call, queue, item, delay);
      return wasPending;
    },
    cancel_work_sync(work) {
      const call = "cancel_work_sync";
      scheduler.enterHandOver();
      return scheduler.waitingCall(call, cancelAndWait(parts, call, plain(call, work)));
    },
    cancel_delayed_work(work) {
      gate.enter();
      return cancel(delayed("cancel_delayed_work", work));
    },
    cancel_delayed_work_sync(work) {
      const call = "cancel_delayed_work_sync";
      scheduler.enterHandOver();
      return scheduler.waitingCall(call, cancelAndWait(parts, call, delayed(call, work)));
    },
    flush_work(work) {
      const call = "flush_work";
      scheduler.enterHandOver();
      return scheduler.waitingCall(call, flush(parts, queues, call, items.resolve(call, work)));
    },
    flush_delayed_work(work) {
      const call = "flush_delayed_work";
      scheduler.enterHandOver();
      return scheduler.waitingCall(call, hurryAndFlush(parts, queues, call, delayed(call, work)));
    },
    work_pending(work) {
      gate.enter();
      return isPending(items.resolve("work_pending", work));
    },
    delayed_work_pending(work) {
      gate.enter();
      return isPending(delayed("delayed_work_pending", work));
    },
  };
}

/** As on Linux, an item that is being cancelled counts as pending, and that is what keeps it from being queued. */
function isPending(item: WorkItem): boolean {
  return item.pending !== null || item.cancels > 0;
}

/** Returns whether there was anything to cancel. */
function cancel({ pending }: WorkItem): boolean {
  pending?.queue.cancel(pending);
  return pending !== null;
}

function* cancelAndWait({ gate, scheduler }: IrqParts, call: string, item: WorkItem): Wait<boolean> {
  gate.observer?.locks.waitingForCallback(call, item);
  const wasPending = cancel(item);
  if (item.running === null) return wasPending;
  const done = (): void => {
    item.cancels--;
  };
  item.cancels++;
  yield* scheduler.current.guarding(item.running.waitForEnd(), done);
  done();
  return wasPending;
}

function* hurryAndFlush(parts: IrqParts, queues: QueueTable, call: string, item: WorkItem): Wait<boolean> {
  const { pending } = item;
  if (pending?.isDelayed) pending.queue.enqueue(pending);
  return yield* flush(parts, queues, call, item);
}

function* flush({ gate }: IrqParts, queues: QueueTable, call: string, item: WorkItem): Wait<boolean> {
  gate.observer?.locks.waitingForCallback(call, item);
  const job = item.pending === null || item.pending.isDelayed ? item.running : item.pending;
  if (job === null) return false;
  // On an ordered queue, to wait for one item is to wait for any that may be ahead of it.
  if (job.queue.maxActive === 1) gate.observer?.locks.waitingForCallback(call, job.queue);
  queues.checkReclaim(call, job.queue);
  yield* job.waitForEnd();
  return true;
}
