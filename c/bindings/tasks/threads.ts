// The current task, its sleeps, and kernel threads.
import { type Address, NULL } from "../../../hal/units.js";
import { EINTR } from "../../../kernel/core/errno.js";
import { IS_ERR } from "../../../kernel/core/error-pointers.js";
import type { Wait, WaitReason } from "../../../kernel/task/process.js";
import { TASK_NORMAL, TASK_RUNNING } from "../../../kernel/task/sleeper.js";
import { processOf } from "../../../kernel/work/kthreads.js";
import { type BindingTable, bind, type CodeCaller, type HostCall } from "../binding.js";
import { COMPLETION_BINDINGS } from "./completions.js";
import { enterPoint } from "./points.js";
import { type Task, tasksOf } from "./task-table.js";
import { jiffiesLeft, MAX_SCHEDULE_TIMEOUT, TICKS_PER_JIFFY } from "./time.js";

const UNTIL_WOKEN: WaitReason = { label: "wake_up_process" };
const UNTIL_WOKEN_OR_DUE: WaitReason = { label: "a wake-up, or the end of its timeout", isIncidental: true };

function* sleep(c: HostCall, jiffies: number): Wait<number> {
  const { clock } = c.host.core.machine;
  const { sleeper, queuedOn } = tasksOf(c).current;
  if (jiffies === MAX_SCHEDULE_TIMEOUT) {
    yield* sleeper.schedule(queuedOn?.() ?? UNTIL_WOKEN, Number.POSITIVE_INFINITY);
    return jiffies;
  }
  const deadline = clock.now + jiffies * TICKS_PER_JIFFY;
  yield* sleeper.schedule(queuedOn?.() ?? UNTIL_WOKEN_OR_DUE, deadline - clock.now);
  return jiffiesLeft(Math.max(deadline - clock.now, 0));
}

export function scheduleTimeout(c: HostCall, jiffies: number, call = c.name): Wait<number> {
  if (jiffies < 0) c.raise("bad-argument", `${call}: the timeout, ${jiffies}, is negative`);
  enterPoint(c, NULL);
  return c.host.scheduler.waitingCall(call, sleep(c, jiffies));
}

function schedule(c: HostCall): Wait<unknown> {
  if (tasksOf(c).current.sleeper.state === TASK_RUNNING) return c.k.schedule();
  return scheduleTimeout(c, MAX_SCHEDULE_TIMEOUT);
}

function setState(c: HostCall, state: number): void {
  enterPoint(c, NULL);
  tasksOf(c).current.sleeper.setState(state);
}

function hasSignal(c: HostCall, address: Address): boolean {
  const { scheduler, core } = c.host;
  core.gate.enter();
  const { process } = tasksOf(c).at(c, address);
  return process.isSignalled || (process === scheduler.current && scheduler.injectsSignal(c.name));
}

function wakeUp(c: HostCall, address: Address): number {
  const { scheduler } = c.host;
  enterPoint(c, address);
  const { process, sleeper, kthread } = tasksOf(c).at(c, address);
  if (process.state === "dead") return 0;
  if (!sleeper.wake(TASK_NORMAL)) return kthread === null ? 0 : c.k.wake_up_process(kthread);
  scheduler.preempt();
  return 1;
}

/** Unwinds a thread's C. What is to happen once the thread has left its module's code comes with it. */
class ThreadExit extends Error {
  constructor(
    readonly result: number,
    readonly afterwards: () => void,
  ) {
    super("kthread_exit");
  }
}

function exitThread(c: HostCall, result: number, afterwards = (): void => {}): never {
  c.host.core.gate.enterSleeping(c.name);
  if (tasksOf(c).current.kthread === null) c.raise("bad-argument", `${c.name} was called from outside a kernel thread`);
  throw new ThreadExit(result, afterwards);
}

function completeAndExit(c: HostCall, done: Address, result: number): never {
  return exitThread(c, result, () => {
    if (done !== NULL) COMPLETION_BINDINGS.complete.run(c, done);
  });
}

function* runThread(code: CodeCaller, fn: Address, data: Address, task: () => Task): Wait<number> {
  let result: number;
  try {
    result = (yield* code.call(fn, data)) | 0;
  } catch (error) {
    if (!(error instanceof ThreadExit)) throw error;
    result = error.result;
    error.afterwards();
  }
  task().result = result;
  return result;
}

function createThread(c: HostCall, fn: Address, data: Address, name: Address): Address {
  const tasks = tasksOf(c);
  const body = (): Wait<number> => runThread(c.code, fn, data, () => tasks.current);
  const kthread = c.k.kthread_create(body, data, c.string(name) || c.code.nameOf(fn));
  if (IS_ERR(kthread)) return kthread;
  const task = tasks.of(processOf(kthread));
  task.kthread = kthread;
  return tasks.addressOf(task);
}

function* stopThread(c: HostCall, address: Address): Wait<number> {
  c.host.core.gate.enterSleeping(c.name);
  const { process, kthread, result } = tasksOf(c).at(c, address);
  if (kthread === null) return c.raise("bad-argument", `${c.name}: ${process.label} is not from kthread_create`);
  // It has ended by itself, and `get_task_struct` has kept its task.
  if (process.state === "dead") return result ?? -EINTR;
  return yield* c.k.kthread_stop(kthread);
}

function getTask(c: HostCall, address: Address): Address {
  tasksOf(c).at(c, address).references++;
  return address;
}

function putTask(c: HostCall, address: Address): void {
  const task = tasksOf(c).at(c, address);
  if (task.references === 1 && task.process.state !== "dead") {
    const summary = `${c.name} would free the task of ${task.process.label}, which has not ended`;
    c.raise("use-after-free", summary, "Call put_task_struct once for each get_task_struct.");
  }
  tasksOf(c).put(task);
}

/** The first task if given NULL, and NULL after the last. */
function taskAfter(c: HostCall, address: Address): Address {
  const { processes, bootTask } = c.host.scheduler;
  const tasks = tasksOf(c);
  const all = [...new Set([...processes.values(), bootTask])];
  const next = all[address === NULL ? 0 : all.indexOf(tasks.at(c, address).process) + 1];
  return next === undefined ? NULL : tasks.addressOf(tasks.of(next));
}

export const THREAD_BINDINGS: BindingTable = {
  __kmemu_task_after: bind("block", ["opaque"], taskAfter),
  __kmemu_boot_task: bind("block", [], (c) => tasksOf(c).addressOf(tasksOf(c).of(c.host.scheduler.bootTask))),
  get_current: bind("block", [], (c) => tasksOf(c).addressOf(tasksOf(c).current)),
  get_task_struct: bind("first", ["opaque"], getTask),
  put_task_struct: bind("void", ["opaque"], putTask),
  set_current_state: bind("void", ["uint"], setState),
  schedule: bind("void", [], schedule),
  schedule_timeout: bind("int", ["int"], (c, jiffies) => scheduleTimeout(c, jiffies)),
  cond_resched: bind("int", [], ({ k }) => k.cond_resched()),
  need_resched: bind("int", [], ({ host }) => host.scheduler.isCpuWanted),
  fatal_signal_pending: bind("int", ["opaque"], (c, task) => tasksOf(c).at(c, task).process.isSignalFatal),
  signal_pending: bind("int", ["opaque"], hasSignal),
  wake_up_process: bind("int", ["opaque"], wakeUp),
  __kmemu_kthread_create: bind("block", ["opaque", "opaque", "ptr"], createThread),
  kthread_should_stop: bind("int", [], ({ k }) => k.kthread_should_stop()),
  kthread_exit: bind("void", ["int"], exitThread),
  kthread_complete_and_exit: bind("void", ["opaque", "int"], completeAndExit),
  kthread_stop: bind("int", ["opaque"], stopThread),
};
