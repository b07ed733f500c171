// After its tag, a work_struct has | func | is_delayed |. A delayed_work is nothing more.
import { hex } from "../../../hal/format.js";
import { type Address, NULL, WORD_BYTES } from "../../../hal/units.js";
import { isInUse } from "../../../kernel/core/handles.js";
import type { Wait } from "../../../kernel/task/process.js";
import { system_wq, type Workqueue } from "../../../kernel/work/queue-calls.js";
import type { DelayedWork, Work } from "../../../kernel/work/work-calls.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { fieldOf, find, initialise, isBlank, type Kind, named, revisit, start, TAG_BYTES } from "./residents.js";
import { TICKS_PER_JIFFY } from "./time.js";

const FUNCTION = 0;
const IS_DELAYED = 1;
/** A workqueue_struct is opaque, so a pointer to one is only a number, at which nothing lies. This is the first. */
export const SYSTEM_WQ = 0xdead0000;

function make({ k, host, code }: HostCall, address: Address, name: string): Work | DelayedWork {
  const run = named(name, (): Wait<number> => {
    revisit(host, WORK, address, name);
    return code.call(fieldOf(host, address, FUNCTION), address);
  });
  return fieldOf(host, address, IS_DELAYED) === 0 ? k.INIT_WORK(run) : k.INIT_DELAYED_WORK(run);
}

export const WORK: Kind<Work | DelayedWork> = {
  noun: "work",
  type: "struct work_struct",
  sizeBytes: TAG_BYTES + 2 * WORD_BYTES,
  magic: 0x5ea1000a,
  initialisers: "INIT_WORK, INIT_DELAYED_WORK or DECLARE_WORK",
  mayBeCopied: false,
  use: "pending",
  cure: "First stop whatever may queue it, then call cancel_work_sync or cancel_delayed_work_sync.",
  make,
  isInUse,
};

function makeQueues(): Workqueue[] {
  return [system_wq];
}

function pointerTo(c: HostCall, queue: Workqueue | null): Address {
  if (queue === null) return NULL;
  const queues = c.state(makeQueues);
  queues.push(queue);
  return SYSTEM_WQ + (queues.length - 1) * WORD_BYTES;
}

function queueAt(c: HostCall, pointer: Address): Workqueue {
  if (pointer === NULL) c.raise("null-dereference", `${c.name}: the workqueue is NULL; did alloc_workqueue fail?`);
  const queue: Workqueue | undefined = c.state(makeQueues)[(pointer - SYSTEM_WQ) / WORD_BYTES];
  return queue ?? c.raise("bad-argument", `${c.name}: ${hex(pointer)} is not what alloc_workqueue returned`);
}

/** The kernel refuses one that is not delayed. */
function delayed(c: HostCall, address: Address, lookUp = find): DelayedWork {
  return lookUp(c, WORK, address) as DelayedWork;
}

// C may pass the work_struct inside a delayed_work to the plain calls.
function queueWork(c: HostCall, wq: Address, address: Address): boolean {
  const [queue, work] = [queueAt(c, wq), start(c, WORK, address)];
  return work.isDelayed ? c.k.queue_delayed_work(queue, work, 0) : c.k.queue_work(queue, work);
}

function scheduleWork(c: HostCall, address: Address): boolean {
  const work = start(c, WORK, address);
  return work.isDelayed ? c.k.schedule_delayed_work(work, 0) : c.k.schedule_work(work);
}

function cancelWork(c: HostCall, address: Address): Wait<boolean> {
  const work = find(c, WORK, address);
  return work.isDelayed ? c.k.cancel_delayed_work_sync(work) : c.k.cancel_work_sync(work);
}

function nameAt(c: HostCall, name: Address): string {
  return c.string(name) || "unnamed";
}

export const WORK_BINDINGS: BindingTable = {
  __kmemu_init_work: bind("void", ["ptr", "ptr", "opaque", "int"], (c, work, name, fn, isDelayed) =>
    initialise(c, WORK, work, name, [fn, isDelayed]),
  ),
  schedule_work: bind("int", ["ptr"], scheduleWork),
  queue_work: bind("int", ["opaque", "ptr"], queueWork),
  schedule_delayed_work: bind("int", ["ptr", "uint"], (c, work, delay) =>
    c.k.schedule_delayed_work(delayed(c, work, start), delay * TICKS_PER_JIFFY),
  ),
  queue_delayed_work: bind("int", ["opaque", "ptr", "uint"], (c, wq, work, delay) =>
    c.k.queue_delayed_work(queueAt(c, wq), delayed(c, work, start), delay * TICKS_PER_JIFFY),
  ),
  mod_delayed_work: bind("int", ["opaque", "ptr", "uint"], (c, wq, work, delay) =>
    c.k.mod_delayed_work(queueAt(c, wq), delayed(c, work, start), delay * TICKS_PER_JIFFY),
  ),
  cancel_work_sync: bind("int", ["ptr"], cancelWork),
  cancel_delayed_work: bind("int", ["ptr"], (c, work) => c.k.cancel_delayed_work(delayed(c, work))),
  cancel_delayed_work_sync: bind("int", ["ptr"], (c, work) => c.k.cancel_delayed_work_sync(delayed(c, work))),
  flush_work: bind("int", ["ptr"], (c, work) => c.k.flush_work(find(c, WORK, work))),
  flush_delayed_work: bind("int", ["ptr"], (c, work) => c.k.flush_delayed_work(delayed(c, work))),
  work_pending: bind("int", ["ptr"], (c, work) => !isBlank(c, WORK, work) && c.k.work_pending(find(c, WORK, work))),
  delayed_work_pending: bind(
    "int",
    ["ptr"],
    (c, work) => !isBlank(c, WORK, work) && c.k.delayed_work_pending(delayed(c, work)),
  ),

  __kmemu_alloc_workqueue: bind("ptr", ["ptr", "uint", "int"], (c, name, flags, maxActive) =>
    pointerTo(c, c.k.alloc_workqueue(nameAt(c, name), flags, maxActive)),
  ),
  __kmemu_alloc_ordered_workqueue: bind("ptr", ["ptr", "uint"], (c, name, flags) =>
    pointerTo(c, c.k.alloc_ordered_workqueue(nameAt(c, name), flags)),
  ),
  create_singlethread_workqueue: bind("ptr", ["ptr"], (c, name) =>
    pointerTo(c, c.k.create_singlethread_workqueue(nameAt(c, name))),
  ),
  flush_workqueue: bind("void", ["opaque"], (c, wq) => c.k.flush_workqueue(queueAt(c, wq))),
  destroy_workqueue: bind("void", ["opaque"], (c, wq) => c.k.destroy_workqueue(queueAt(c, wq))),
};
