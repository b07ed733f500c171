// The calls of <xinu.h> that only C has: messages, suspension, priorities, and two on semaphores.
import { TICKS_PER_MS } from "../../../hal/clock.js";
import type { CodeHost } from "../../../kernel/boot/host.js";
import { OK, SYSERR } from "../../../kernel/core/errno.js";
import { isGenerator } from "../../../kernel/core/gate.js";
import type { Process, Wait } from "../../../kernel/task/process.js";
import type { Semaphore } from "../../../kernel/task/semaphores.js";
import { WaitQueue } from "../../../kernel/task/wait-queue.js";
import { type Binding, type BindingTable, bind, type HostCall } from "../binding.js";

const TIMEOUT = -3;

/** Holds one message at most. */
interface Mailbox {
  message: number | null;
  readonly receiver: WaitQueue<number>;
}

const mailboxes = (): WeakMap<Process, Mailbox> => new WeakMap();
/** Processes that were suspended while a more urgent one had taken over from them, and have yet to stop. */
const dueToStop = (): WeakSet<Process> => new WeakSet();

function mailboxOf(c: HostCall, process: Process): Mailbox {
  const { scheduler, core } = c.host;
  const mailbox = c.state(mailboxes).get(process) ?? {
    message: null,
    receiver: new WaitQueue<number>(scheduler, core.machine.clock, { label: "a message" }),
  };
  c.state(mailboxes).set(process, mailbox);
  return mailbox;
}

function processWith({ scheduler }: CodeHost, pid: number): Process | undefined {
  scheduler.enterHandOver();
  const process = scheduler.processes.get(pid);
  return process?.isKernelThread ? undefined : process;
}

/** Lets a more urgent process that has just become ready run at once. */
function reschedule({ scheduler }: CodeHost): void {
  scheduler.allowSwitchUnderDisable();
  scheduler.preempt();
}

function send(c: HostCall, pid: number, message: number): number {
  const process = processWith(c.host, pid);
  const mailbox = process && mailboxOf(c, process);
  if (mailbox === undefined || mailbox.message !== null) return SYSERR;
  mailbox.message = message;
  if (mailbox.receiver.wakeOne(OK)) reschedule(c.host);
  return OK;
}

function takeMessage(c: HostCall, otherwise: number): number {
  const mailbox = mailboxOf(c, c.host.scheduler.current);
  const { message } = mailbox;
  mailbox.message = null;
  return message ?? otherwise;
}

function* receive(c: HostCall, ms?: number): Wait<number> {
  if (ms !== undefined && ms < 0) return SYSERR;
  const { scheduler } = c.host;
  const mailbox = mailboxOf(c, scheduler.current);
  const timeout = ms === undefined ? undefined : { ticks: Math.max(ms * TICKS_PER_MS, 1), expired: () => TIMEOUT };
  function* untilSent(): Wait {
    if (mailbox.message === null) yield* mailbox.receiver.wait(timeout);
  }
  yield* scheduler.waitingCall(ms === undefined ? "receive" : "recvtime", untilSent());
  return takeMessage(c, TIMEOUT);
}

function* suspend(c: HostCall, pid: number): Wait<number> {
  const { scheduler } = c.host;
  const process = processWith(c.host, pid);
  if (process === undefined || c.state(dueToStop).has(process)) return SYSERR;
  if (process === scheduler.current) yield* scheduler.waitingCall("suspend", scheduler.suspendCurrent());
  else if (process.state === "ready") scheduler.suspendReady(process);
  else if (process.state === "running") c.state(dueToStop).add(process);
  else return SYSERR;
  return process.priority;
}

export function resume(c: HostCall, pid: number): number {
  const process = c.host.scheduler.processes.get(pid);
  return process !== undefined && c.state(dueToStop).delete(process) ? process.priority : c.k.resume(pid);
}

/** Has a process that was suspended in the middle of this call stop at the call's end. */
export function stoppingIfSuspended(binding: Binding): Binding {
  function* stopAfter(c: HostCall, given: unknown): Wait<unknown> {
    const result = isGenerator(given) ? yield* given as Wait<unknown> : given;
    const { scheduler } = c.host;
    if (c.state(dueToStop).delete(scheduler.current)) yield* scheduler.suspendCurrent();
    return result;
  }
  return {
    ...binding,
    run(c, ...args) {
      const given = binding.run(c, ...args);
      return c.state(dueToStop).has(c.host.scheduler.current) ? stopAfter(c, given) : given;
    },
  };
}

function chprio(c: HostCall, pid: number, priority: number): number {
  const process = processWith(c.host, pid);
  if (process === undefined || priority < 1) return SYSERR;
  const old = process.priority;
  c.host.scheduler.setPriority(process, priority);
  return old;
}

function changeSemaphore(c: HostCall, id: number, count: number, change: (semaphore: Semaphore) => void): number {
  c.host.scheduler.enterHandOver();
  const semaphore = c.host.semaphores.entries[id];
  if (semaphore === undefined || semaphore.isPrivate || count < 0) return SYSERR;
  change(semaphore);
  reschedule(c.host);
  return OK;
}

export const XINU_PROCESS_BINDINGS: BindingTable = {
  xinu_send: bind("int", ["int", "uint"], send),
  xinu_receive: bind("uint", [], (c) => receive(c)),
  xinu_recvtime: bind("uint", ["int"], receive),
  xinu_recvclr: bind("uint", [], (c) => takeMessage(c, OK)),

  xinu_suspend: bind("int", ["int"], suspend),
  xinu_getprio: bind("int", ["int"], (c, pid) => processWith(c.host, pid)?.priority ?? SYSERR),
  xinu_chprio: bind("int", ["int", "int"], chprio),

  xinu_signaln: bind("int", ["int", "int"], (c, id, count) =>
    changeSemaphore(c, id, count, (semaphore) => {
      const woken = Math.min(count, semaphore.queue.length);
      for (let each = 0; each < woken; each++) semaphore.signal();
      semaphore.count += count - woken;
    }),
  ),
  xinu_semreset: bind("int", ["int", "int"], (c, id, count) =>
    changeSemaphore(c, id, count, (semaphore) => {
      semaphore.queue.wakeAll(OK);
      semaphore.count = count;
    }),
  ),
};
