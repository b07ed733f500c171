// A wait queue lists tasks that have set their state. The condition is C's, so the loop is in <linux/wait.h>.

import { type Address, NULL, WORD_BYTES } from "../../../hal/units.js";
import { ERESTARTSYS } from "../../../kernel/core/errno.js";
import { lineHere } from "../../../kernel/core/gate.js";
import type { Line } from "../../../kernel/core/lock-observer.js";
import type { Wait, WaitReason } from "../../../kernel/task/process.js";
import { isSignalledIn, TASK_INTERRUPTIBLE, TASK_RUNNING, TASK_UNINTERRUPTIBLE } from "../../../kernel/task/sleeper.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { enterPoint } from "./points.js";
import { engage, find, initialiser, type Kind, TAG_BYTES } from "./residents.js";
import { type Task, tasksOf } from "./task-table.js";
import { scheduleTimeout } from "./threads.js";

/** An entry is a word of flags, and then its task, or NULL for whichever puts it on a queue. */
export const ENTRY_BYTES = 2 * WORD_BYTES;
export const WQ_FLAG_EXCLUSIVE = 1;
export const WQ_FLAG_AUTOREMOVE = 2;

const FALSE_WAKE_CURE =
  "The condition was still false at the last wake-up. Make it true first, and wake the queue each time that it changes.";

interface Entry {
  readonly task: Task;
  readonly flags: number;
}

class Queue {
  /** By their addresses, in the order they came. */
  readonly entries = new Map<Address, Entry>();
  /** What wakes each task that is polling a file, whose driver has named this queue. */
  readonly pollers = new Set<{ readonly wake: () => void }>();
  /** For a deadlock's report: what the last wake-up did to each task, until that has finished its wait. */
  readonly lastWakeUps = new WeakMap<Task, { readonly line: Line; readonly wasPassedOver: boolean }>();

  constructor(private readonly label: string) {}

  /** Those of a task that was killed are forgotten. */
  get liveEntries(): [Address, Entry][] {
    return [...this.entries].filter(([, { task }]) => task.process.state !== "dead");
  }

  reasonFor(task: Task): WaitReason {
    const last = this.lastWakeUps.get(task);
    const note = (): string | null =>
      this.lastWakeUps.get(task)?.wasPassedOver
        ? "in a wait that wake_up_interruptible has passed over, as it is not interruptible"
        : null;
    return { label: this.label, note, cause: last && { line: last.line, cure: FALSE_WAKE_CURE } };
  }
}

export const WAIT_QUEUE: Kind<Queue> = {
  noun: "wait queue",
  type: "wait_queue_head_t",
  sizeBytes: TAG_BYTES,
  magic: 0x5ea10007,
  initialisers: "init_waitqueue_head or DECLARE_WAIT_QUEUE_HEAD",
  mayBeCopied: false,
  use: "waited on",
  cure: "Wake its waiters, and let each return first.",
  make: (_c, _address, name) => new Queue(`wait queue "${name}"`),
  isInUse: (queue) => queue.liveEntries.length > 0 || queue.pollers.size > 0,
};

function add(c: HostCall, head: Address, entry: Address, moreFlags: number): void {
  const { transfers } = c.host.core;
  enterPoint(c, head);
  const queue = engage(c, WAIT_QUEUE, head);
  c.reach(entry, ENTRY_BYTES, "read");
  const owner = transfers.load(entry + WORD_BYTES, WORD_BYTES);
  const task = owner === NULL ? tasksOf(c).current : tasksOf(c).at(c, owner);
  queue.entries.set(entry, { task, flags: transfers.load(entry, WORD_BYTES) | moreFlags });
  task.queuedOn = () => queue.reasonFor(task);
}

function prepare(c: HostCall, head: Address, entry: Address, state: number, moreFlags = 0): void {
  add(c, head, entry, moreFlags);
  tasksOf(c).current.sleeper.setState(state);
}

/** Gives whether the queue was empty. */
function prepareExclusively(c: HostCall, head: Address, entry: Address, state: number): boolean {
  const wasEmpty = find(c, WAIT_QUEUE, head).liveEntries.length === 0;
  prepare(c, head, entry, state, WQ_FLAG_EXCLUSIVE);
  return wasEmpty;
}

function isActive(c: HostCall, head: Address): boolean {
  enterPoint(c, head);
  return WAIT_QUEUE.isInUse(find(c, WAIT_QUEUE, head), c.host);
}

/** Has each wake-up of a queue call `wake`. Returns what ends that. */
export function watchQueue(c: HostCall, head: Address, wake: () => void): () => void {
  enterPoint(c, head);
  const { pollers } = engage(c, WAIT_QUEUE, head);
  const poller = { wake };
  pollers.add(poller);
  return () => pollers.delete(poller);
}

function remove(c: HostCall, head: Address, entry: Address): void {
  enterPoint(c, head);
  const queue = find(c, WAIT_QUEUE, head);
  const task = queue.entries.get(entry)?.task ?? tasksOf(c).current;
  queue.entries.delete(entry);
  queue.lastWakeUps.delete(task);
  task.queuedOn = null;
}

function finish(c: HostCall, head: Address, entry: Address): void {
  tasksOf(c).current.sleeper.setState(TASK_RUNNING);
  remove(c, head, entry);
}

/** Wakes the tasks that are in one of `states`; of the exclusive ones, only `limit`, unless that is 0. */
function wakeUp(c: HostCall, head: Address, states: number, limit: number): void {
  const { scheduler, core } = c.host;
  enterPoint(c, head);
  const queue = find(c, WAIT_QUEUE, head);
  for (const { wake } of queue.pollers) wake();
  let exclusivesLeft = limit === 0 ? Number.POSITIVE_INFINITY : limit;
  for (const [address, { task, flags }] of queue.liveEntries) {
    const isExclusive = (flags & WQ_FLAG_EXCLUSIVE) !== 0;
    if (isExclusive && exclusivesLeft === 0) continue;
    // An entry that was left on the queue may lie in memory that is gone.
    core.transfers.check("read", address, ENTRY_BYTES);
    const wasPassedOver = task.sleeper.state === TASK_UNINTERRUPTIBLE && states === TASK_INTERRUPTIBLE;
    queue.lastWakeUps.set(task, { line: lineHere(core.gate), wasPassedOver });
    if (!task.sleeper.wake(states)) continue;
    if ((flags & WQ_FLAG_AUTOREMOVE) !== 0) queue.entries.delete(address);
    if (isExclusive) exclusivesLeft--;
  }
  scheduler.preempt();
}

/** The sleep of one of the `wait_event` macros, whose name `call` points at. */
function sleepForEvent(c: HostCall, call: Address, state: number, jiffies: number): Wait<number> | number {
  const { scheduler } = c.host;
  const name = c.string(call);
  const isSignalled = isSignalledIn(state, scheduler.current);
  if (isSignalled || (state !== TASK_UNINTERRUPTIBLE && scheduler.injectsSignal(name))) return -ERESTARTSYS;
  return scheduleTimeout(c, jiffies, name);
}

export const WAIT_QUEUE_BINDINGS: BindingTable = {
  __kmemu_init_waitqueue_head: initialiser(WAIT_QUEUE),
  __kmemu_wait_event_enter: bind("void", ["ptr"], (c, call) =>
    c.host.core.gate.observer?.locks.mightSleep(c.string(call)),
  ),
  __kmemu_wait_event_sleep: bind("int", ["ptr", "uint", "int"], sleepForEvent),
  add_wait_queue: bind("void", ["ptr", "ptr"], (c, head, entry) => add(c, head, entry, 0)),
  add_wait_queue_exclusive: bind("void", ["ptr", "ptr"], (c, head, entry) => add(c, head, entry, WQ_FLAG_EXCLUSIVE)),
  remove_wait_queue: bind("void", ["ptr", "ptr"], remove),
  prepare_to_wait: bind("void", ["ptr", "ptr", "int"], (c, head, entry, state) => prepare(c, head, entry, state)),
  prepare_to_wait_exclusive: bind("int", ["ptr", "ptr", "int"], prepareExclusively),
  finish_wait: bind("void", ["ptr", "ptr"], finish),
  __wake_up: bind("void", ["ptr", "uint", "int", "opaque"], wakeUp),
  waitqueue_active: bind("int", ["ptr"], isActive),
};
