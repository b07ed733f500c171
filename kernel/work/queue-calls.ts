import { Handles } from "../core/handles.js";
import type { IrqParts } from "../irq/parts.js";
import type { Wait } from "../task/process.js";
import { Queue, type ReclaimPromise } from "./queue.js";

/** What `alloc_workqueue` returns. */
export interface Workqueue {
  readonly label: string;
}

/** The queue of `schedule_work`, which every kernel has. */
export const system_wq: Workqueue = Object.freeze({ label: 'workqueue "events"' });

/** The queue's work may run on any CPU. It changes nothing here. */
export const WQ_UNBOUND = 0x2;
/** The queue's work stops during a suspend. It changes nothing here. */
export const WQ_FREEZABLE = 0x4;
/** Reclaim may wait for the queue's work, which must then never flush a queue without this flag. */
export const WQ_MEM_RECLAIM = 0x8;
/** The queue's work is urgent. It changes nothing here. */
export const WQ_HIGHPRI = 0x10;

const DEFAULT_ACTIVE = 256;
const MAX_ACTIVE = 512;

/** Work queues of a driver's own. */
export interface WorkqueueCalls {
  /** Makes a queue that runs up to `max_active` items at once, or 256 if that is 0. Returns `null` if it cannot. */
  alloc_workqueue(name: string, flags: number, max_active: number): Workqueue | null;
  /** Makes a queue that runs one item at a time, in the order they came. Returns `null` if it cannot. */
  alloc_ordered_workqueue(name: string, flags: number): Workqueue | null;
  /** The older way to make an ordered queue. */
  create_singlethread_workqueue(name: string): Workqueue | null;
  /** Waits for all that is on the queue now: not for what comes later, nor for work that is still delayed. */
  flush_workqueue(wq: Workqueue): Wait;
  /** Waits until the queue is empty, and frees it. Its delayed work must be cancelled first. */
  destroy_workqueue(wq: Workqueue): Wait;
}

/** One kernel's queues. */
export class QueueTable {
  readonly handles: Handles<Workqueue, Queue>;
  /** Those that `alloc_workqueue` and its kin made, and that are not yet destroyed. */
  readonly live = new Set<Queue>();
  private systemQueue: Queue | null = null;

  constructor(private readonly parts: IrqParts) {
    this.handles = new Handles(parts.gate, "workqueue", "alloc_workqueue");
  }

  resolve(call: string, wq: Workqueue): Queue {
    if (wq !== system_wq) return this.handles.resolve(call, wq);
    this.systemQueue ??= new Queue(this.parts, "events", DEFAULT_ACTIVE, "none");
    return this.systemQueue;
  }

  /** `call` waits for work on `target`, which may be unable to start while memory is short. */
  checkReclaim(call: string, target: Queue): void {
    const { gate } = this.parts;
    if (gate.observer === null || target.reclaim !== "none") return;
    const own = [...this.live].find((queue) => queue.reclaim === "progress" && queue.isCurrent);
    if (own === undefined) return;
    gate.reports.hazard({
      rule: "flush under reclaim",
      kind: "deadlock",
      summary: `${call}: work on ${own.label}, which has WQ_MEM_RECLAIM, waits for ${target.label}, which has not`,
      cure: "Put the work that is waited for on a queue with WQ_MEM_RECLAIM too, or drop the flag.",
    });
  }
}

export function workqueueCalls(parts: IrqParts, queues: QueueTable): WorkqueueCalls {
  const { gate, scheduler } = parts;

  function allocate(call: string, name: string, flags: number, maxActive: number, isLegacy = false): Workqueue | null {
    gate.enterReclaiming(call);
    gate.requireText(call, "name", name);
    gate.requireCount(call, "flags", flags);
    gate.requireCount(call, "max_active", maxActive);
    if (gate.injectsFault(call)) return null;
    const promised: ReclaimPromise = (flags & WQ_MEM_RECLAIM) === 0 ? "none" : "progress";
    const limit = maxActive === 0 ? DEFAULT_ACTIVE : Math.min(maxActive, MAX_ACTIVE);
    const queue = new Queue(parts, name, limit, isLegacy ? "legacy" : promised);
    const handle = { label: queue.label };
    queues.handles.issue(handle, queue);
    queues.live.add(queue);
    gate.observer?.acquired(queue);
    return handle;
  }

  return {
    alloc_workqueue: (name, flags, maxActive) => allocate("alloc_workqueue", name, flags, maxActive),
    alloc_ordered_workqueue: (name, flags) => allocate("alloc_ordered_workqueue", name, flags, 1),
    create_singlethread_workqueue: (name) => allocate("create_singlethread_workqueue", name, 0, 1, true),
    flush_workqueue(wq) {
      const call = "flush_workqueue";
      scheduler.enterHandOver();
      return scheduler.waitingCall(call, flush(parts, queues, call, queues.resolve(call, wq)));
    },
    destroy_workqueue(wq) {
      const call = "destroy_workqueue";
      scheduler.enterHandOver();
      if (wq === system_wq) gate.raise("invalid-free", `${call}: system_wq is the kernel's own`);
      queues.handles.resolve(call, wq, "double-free");
      return scheduler.waitingCall(call, destroy(parts, queues, wq));
    },
  };
}

function* flush({ gate }: IrqParts, queues: QueueTable, call: string, queue: Queue): Wait {
  gate.observer?.locks.waitingForCallback(call, queue);
  queues.checkReclaim(call, queue);
  for (const job of queue.unfinished) yield* job.waitForEnd();
}

function* destroy(parts: IrqParts, queues: QueueTable, wq: Workqueue): Wait {
  const call = "destroy_workqueue";
  const { gate } = parts;
  const queue = queues.handles.resolve(call, wq, "double-free");
  if (queue.isDraining) gate.raise("double-free", `${call}: ${queue.label} is already being destroyed`);
  queue.isDraining = true;
  do {
    yield* flush(parts, queues, call, queue);
  } while (queue.unfinished.length > 0);
  queues.handles.revoke(wq, `${queue.label} has been destroyed`);
  queues.live.delete(queue);
  gate.observer?.released(queue);

  const delayed = [...queue.delayed];
  if (delayed.length === 0) return;
  for (const job of delayed) queue.cancel(job);
  gate.reports.throw({
    kind: "use-after-free",
    summary: `${call}: ${delayed[0].label} is still delayed, and would be put on ${queue.label} after it is freed`,
    sites: { other: delayed[0].site() },
    cure: "Call cancel_delayed_work_sync first: destroy_workqueue waits only for what is already on the queue.",
  });
}
