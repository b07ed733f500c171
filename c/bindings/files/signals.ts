// Signals, and the pids and fasync lists by which a driver names whom to signal.
//
// A signal is logged, and ends the interruptible waits of the system call that its process is in. Only a C program can
// handle or ignore it. A kernel thread ignores those that it has not allowed.
import { hex } from "../../../hal/format.js";
import { type Address, NULL } from "../../../hal/units.js";
import { EINVAL, ENOMEM, ESRCH } from "../../../kernel/core/errno.js";
import { GFP_KERNEL } from "../../../kernel/core/gfp.js";
import type { Resource } from "../../../kernel/core/observer.js";
import { FASYNC } from "../../../kernel/file/constants.js";
import type { Process } from "../../../kernel/task/process.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { readWords, writeWords } from "../memory/arguments.js";
import { OPAQUE_BYTES } from "../memory/records.js";
import { tasksOf } from "../tasks/task-table.js";
import { allocateRecord, loadWord, storeWord } from "./kernel-memory.js";
import { FASYNC_BYTES, FASYNC_ENTRY, FILE } from "./layout.js";
import { fileAt } from "./nodes.js";

export const SIGIO = 29;
export const _NSIG = 64;

const SEND_SIG_PRIV = 1;
const SIGINFO = { si_code: 8, si_int: 20, sizeBytes: 24 };
/** What a signal carries that was sent with no information: its code is SI_KERNEL. */
const FROM_KERNEL = { code: 0x80, value: 0 };

interface Pid {
  readonly address: Address;
  readonly process: Process;
  /** One for each `get_pid`. */
  readonly references: Resource[];
}

interface Table {
  /** A `struct pid` lasts as long as the kernel. */
  readonly pids: Pid[];
  /** The process that asked for each entry of a fasync list. */
  readonly listeners: Map<Address, Process>;
  readonly allowed: WeakMap<Process, Set<number>>;
}

function makeTable(): Table {
  return { pids: [], listeners: new Map(), allowed: new WeakMap() };
}

function send(c: HostCall, signal: number, process: Process, { code, value } = FROM_KERNEL): number {
  const { scheduler, core, files } = c.host;
  if (signal < 0 || signal > _NSIG) return -EINVAL;
  if (process.state === "dead") return -ESRCH;
  if (signal === 0 || (process.isKernelThread && !allowedBy(c, process).has(signal))) return 0;
  core.gate.log.print(`signal ${signal} is sent to ${process.label}`);
  const interrupts = process.inbox?.receive({ number: signal, code, value }) ?? true;
  if (interrupts && (process.isKernelThread || files.calls.isIn(process))) scheduler.signal(process);
  scheduler.preempt();
  return 0;
}

function sendToTask(c: HostCall, signal: number, task: Address, info: Address = NULL): number {
  c.host.core.gate.enter();
  return send(c, signal, tasksOf(c).at(c, task).process, readInfo(c, info));
}

/** Drivers often leave parts of a `kernel_siginfo` unwritten. */
function readInfo(c: HostCall, info: Address): typeof FROM_KERNEL {
  if (info === NULL || info === SEND_SIG_PRIV) return FROM_KERNEL;
  c.reach(info, SIGINFO.sizeBytes, "copy");
  const bytes = Buffer.from(c.host.core.transfers.read(info, SIGINFO.sizeBytes, "copy"));
  return { code: bytes.readInt32LE(SIGINFO.si_code), value: bytes.readInt32LE(SIGINFO.si_int) };
}

function allowedBy(c: HostCall, process: Process): Set<number> {
  const { allowed } = c.state(makeTable);
  const signals = allowed.get(process) ?? new Set();
  allowed.set(process, signals);
  return signals;
}

function pidOf(c: HostCall, process: Process | undefined): Address {
  if (process === undefined) return NULL;
  const { pids } = c.state(makeTable);
  const known = pids.find((pid) => pid.process === process);
  if (known !== undefined) return known.address;
  const address = allocateRecord(c.host, OPAQUE_BYTES, `the pid of ${process.label}`);
  if (address !== NULL) pids.push({ address, process, references: [] });
  return address;
}

function pidAt(c: HostCall, address: Address): Pid {
  const pid = c.state(makeTable).pids.find((each) => each.address === address);
  return (
    pid ??
    c.raise("bad-argument", `${c.name}: ${hex(address)} is not a struct pid`, "Pass what task_pid or find_vpid gave.")
  );
}

function findPid({ host: { scheduler } }: HostCall, number: number): Process | undefined {
  return number === scheduler.bootTask.pid ? scheduler.bootTask : scheduler.processes.get(number);
}

function getPid(c: HostCall, address: Address): Address {
  if (address === NULL) return NULL;
  const reference = { label: "reference to a struct pid", leakCure: "Call put_pid for each get_pid and find_get_pid." };
  pidAt(c, address).references.push(reference);
  c.host.core.gate.observer?.acquired(reference);
  return address;
}

function putPid(c: HostCall, address: Address): void {
  if (address === NULL) return;
  const reference =
    pidAt(c, address).references.pop() ??
    c.raise("double-free", `${c.name}: no reference to the pid has been taken`, "Call put_pid once for each get_pid.");
  c.host.core.gate.observer?.released(reference);
}

function taskOf(c: HostCall, address: Address, references: number): Address {
  const process = address === NULL ? undefined : pidAt(c, address).process;
  if (process === undefined || process.state === "dead") return NULL;
  const task = tasksOf(c).of(process);
  task.references += references;
  return tasksOf(c).addressOf(task);
}

/** The entries of a fasync list, each with the address of the pointer to it. */
function entriesOf(c: HostCall, list: Address): { link: Address; entry: Address }[] {
  const entries: { link: Address; entry: Address }[] = [];
  let [link, entry] = [list, readWords(c, list, 1)[0]];
  while (entry !== NULL) {
    entries.push({ link, entry });
    link = entry + FASYNC_ENTRY.fa_next;
    entry = loadWord(c.host, link);
  }
  return entries;
}

/** Gives 1 if the list has changed, 0 if not, or `-ENOMEM`. */
function updateList(c: HostCall, descriptor: number, file: Address, isOn: number, list: Address): number {
  const { host } = c;
  const { listeners } = c.state(makeTable);
  fileAt(c, file);
  const known = entriesOf(c, list).find(({ entry }) => loadWord(host, entry + FASYNC_ENTRY.fa_file) === file);
  if ((known !== undefined) === (isOn !== 0)) return 0;
  if (known === undefined) {
    const entry = c.k.kmalloc(FASYNC_BYTES, GFP_KERNEL);
    if (entry === NULL) return -ENOMEM;
    storeWord(host, entry + FASYNC_ENTRY.fa_fd, descriptor);
    storeWord(host, entry + FASYNC_ENTRY.fa_file, file);
    storeWord(host, entry + FASYNC_ENTRY.fa_next, loadWord(host, list));
    listeners.set(entry, host.scheduler.current);
    writeWords(c, list, [entry]);
  } else {
    storeWord(host, known.link, loadWord(host, known.entry + FASYNC_ENTRY.fa_next));
    listeners.delete(known.entry);
    c.k.kfree(known.entry);
  }
  const flags = loadWord(host, file + FILE.f_flags);
  storeWord(host, file + FILE.f_flags, isOn === 0 ? flags & ~FASYNC : flags | FASYNC);
  return 1;
}

function notifyList(c: HostCall, list: Address): void {
  c.host.core.gate.enter();
  for (const { entry } of entriesOf(c, list)) {
    const process = c.state(makeTable).listeners.get(entry);
    if (process !== undefined) send(c, SIGIO, process);
  }
}

export const SIGNAL_BINDINGS: BindingTable = {
  fasync_helper: bind("int", ["int", "ptr", "int", "ptr"], updateList),
  kill_fasync: bind("void", ["ptr", "int", "int"], notifyList),
  send_sig: bind("int", ["int", "opaque", "int"], (c, signal, task) => sendToTask(c, signal, task)),
  send_sig_info: bind("int", ["int", "opaque", "opaque"], (c, signal, info, task) => sendToTask(c, signal, task, info)),
  kill_pid: bind("int", ["opaque", "int", "int"], (c, pid, signal) =>
    pid === NULL ? -ESRCH : send(c, signal, pidAt(c, pid).process),
  ),
  allow_signal: bind("void", ["int"], (c, signal) => allowedBy(c, c.host.scheduler.current).add(signal)),
  disallow_signal: bind("void", ["int"], (c, signal) => allowedBy(c, c.host.scheduler.current).delete(signal)),
  flush_signals: bind("void", ["opaque"], (c, task) => {
    tasksOf(c).at(c, task).process.isSignalled = false;
  }),
  task_pid: bind("ptr", ["opaque"], (c, task) => pidOf(c, tasksOf(c).at(c, task).process)),
  find_vpid: bind("ptr", ["int"], (c, number) => pidOf(c, findPid(c, number))),
  get_pid: bind("ptr", ["opaque"], getPid),
  put_pid: bind("void", ["opaque"], putPid),
  pid_nr: bind("int", ["opaque"], (c, pid) => (pid === NULL ? 0 : pidAt(c, pid).process.pid)),
  pid_task: bind("block", ["opaque", "uint"], (c, pid) => taskOf(c, pid, 0)),
  get_pid_task: bind("block", ["opaque", "uint"], (c, pid) => taskOf(c, pid, 1)),
};
