import { EINTR, ENOMEM } from "../core/errno.js";
import { ERR_PTR, type ErrorPointer, formatErrorPointer, IS_ERR } from "../core/error-pointers.js";
import { lineHere } from "../core/gate.js";
import { Handles } from "../core/handles.js";
import type { Line } from "../core/lock-observer.js";
import type { IrqParts } from "../irq/parts.js";
import type { Process, Wait, WaitReason } from "../task/process.js";
import { toRoutine } from "../task/process-table.js";
import { WaitQueue } from "../task/wait-queue.js";

/** What `kthread_create` and `kthread_run` return, unless they fail. */
export interface Kthread {
  readonly name: string;
}

const PROCESS = Symbol("process");

/** The process that runs a thread. */
export function processOf(thread: Kthread): Process {
  return (thread as Kthread & { readonly [PROCESS]: () => Process })[PROCESS]();
}

/** Linux's kernel threads. They have the script's priority, and take over from a task that keeps the CPU for 4 ms. */
export interface KthreadCalls {
  /**
   * Makes a thread, which starts at `wake_up_process`. `threadfn` is a generator function, or a plain function if it
   * never waits. Returns `ERR_PTR(-ENOMEM)` if it cannot, so test the result with `IS_ERR`.
   */
  kthread_create<Data>(threadfn: (data: Data) => unknown, data: Data, name: string): Kthread | ErrorPointer;
  /** `kthread_create`, and then `wake_up_process`. */
  kthread_run<Data>(threadfn: (data: Data) => unknown, data: Data, name: string): Kthread | ErrorPointer;
  /**
   * Starts a new thread, ends its `schedule_timeout_` sleep, or has its `wait_event` test its condition again.
   * Returns 1 if the thread was not running, or else 0. For any context.
   */
  wake_up_process(thread: Kthread): number;
  /** Whether `kthread_stop` has been called for the running thread. */
  kthread_should_stop(): boolean;
  /**
   * Wakes a thread, ends its interruptible waits, and waits for it to return. Gives its result, or `-EINTR` if it never
   * started. A thread that has returned already is gone, so one that will be stopped must wait for that.
   */
  kthread_stop(thread: Kthread): Wait<number>;
  /** Sleeps until `wake_up_process` or `kthread_stop`, or for `ticks`. Gives the ticks that were left. */
  schedule_timeout_interruptible(ticks: number): Wait<number>;
  /** The same, but it sleeps even in a thread that has already been told to stop. */
  schedule_timeout_uninterruptible(ticks: number): Wait<number>;
}

const UNTIL_WOKEN: WaitReason = { label: "a wake-up, or the end of its timeout", isIncidental: true };

class KernelThread {
  readonly process: Process;
  readonly label: string;
  readonly madeAt: Line;
  private result = -EINTR;
  private readonly stoppers: WaitQueue<true>;

  constructor(
    private readonly parts: IrqParts,
    name: string,
    body: () => unknown,
  ) {
    this.process = parts.threads.create(name, () => this.run(body));
    this.label = this.process.label;
    this.madeAt = lineHere(parts.gate);
    this.stoppers = new WaitQueue(parts.scheduler, parts.machine.clock, {
      label: `${this.label} to see kthread_should_stop, and return`,
      isIncidental: true,
    });
    this.process.onExit.push(() => this.stoppers.wakeAll(true));
  }

  /** Returns whether it was not running. */
  wake(): boolean {
    const { process } = this;
    const { state, waitingFor } = process;
    // A sleep for a fixed time, such as `msleep_interruptible`, would only go back to sleep for the rest of it.
    const sleepsOn = waitingFor.isIncidental && waitingFor !== UNTIL_WOKEN;
    if (state === "suspended") this.parts.scheduler.makeReady(process);
    else if (state === "waiting" && !sleepsOn) process.rouse?.();
    return state === "suspended" || state === "waiting";
  }

  *stop(): Wait<number> {
    const { gate, scheduler } = this.parts;
    this.requireAlive("kthread_stop");
    if (scheduler.current === this.process) {
      const summary = "kthread_stop waits for the thread to end, but was called from it";
      gate.reports.throw({
        kind: "deadlock",
        summary,
        cure: "To end the thread from inside, return from its function.",
      });
    }
    scheduler.signal(this.process);
    if (this.process.state === "suspended") scheduler.makeReady(this.process);
    yield* this.stoppers.wait();
    return this.result;
  }

  requireAlive(call: string): void {
    if (this.process.state !== "dead") return;
    this.parts.gate.reports.throw({
      kind: "use-after-free",
      summary: `${call}: ${this.label} has ended, and its task has been freed`,
      sites: { allocated: this.madeAt() },
      cure: "Let the thread return only once kthread_should_stop says so, and neither wake nor stop it after that.",
    });
  }

  private *run(body: () => unknown): Wait {
    if (this.process.isSignalled) return;
    const result = yield* toRoutine(body, this.parts.gate);
    this.result = typeof result === "number" ? result : 0;
  }
}

export function kthreadCalls(parts: IrqParts): KthreadCalls {
  const { gate, context, scheduler } = parts;
  const threads = new Handles<Kthread, KernelThread>(gate, "thread", "kthread_create");

  function create<Data>(
    call: string,
    threadfn: (data: Data) => unknown,
    data: Data,
    name: string,
  ): Kthread | ErrorPointer {
    gate.enterReclaiming(call);
    gate.requireFunction(call, "threadfn", threadfn);
    gate.requireText(call, "name", name);
    if (gate.injectsFault(call)) return ERR_PTR(-ENOMEM);
    const thread = new KernelThread(parts, name, () => threadfn(data));
    const handle = Object.freeze({ name, [PROCESS]: () => thread.process });
    threads.issue(handle, thread);
    return handle;
  }

  function resolve(call: string, handle: Kthread): KernelThread {
    if (IS_ERR(handle)) {
      gate.reports.throw({
        kind: "page-fault",
        summary: `${call}: the thread is ${formatErrorPointer(handle)}, from a call that failed`,
        cure: "Test what kthread_create and kthread_run return with IS_ERR: they never return NULL.",
      });
    }
    return threads.resolve(call, handle);
  }

  function wake(call: string, handle: Kthread): number {
    const thread = resolve(call, handle);
    thread.requireAlive(call);
    const wasAsleep = thread.wake();
    scheduler.preempt();
    return wasAsleep ? 1 : 0;
  }

  function sleep(call: string, ticks: number, isInterruptible: boolean): Wait<number> {
    scheduler.enterHandOver();
    gate.requireCount(call, "ticks", ticks);
    return scheduler.waitingCall(call, sleepUntilWoken(parts, ticks, isInterruptible));
  }

  return {
    kthread_create: (threadfn, data, name) => create("kthread_create", threadfn, data, name),
    kthread_run(threadfn, data, name) {
      const thread = create("kthread_run", threadfn, data, name);
      if (!IS_ERR(thread)) wake("kthread_run", thread);
      return thread;
    },
    wake_up_process(thread) {
      scheduler.enterHandOver();
      return wake("wake_up_process", thread);
    },
    kthread_should_stop() {
      gate.enter();
      if (context.inInterrupt || !scheduler.current.isKernelThread) {
        gate.reports.throw({
          kind: "bad-argument",
          summary: "kthread_should_stop was called from outside a kernel thread",
          cure: "Call it only from the function that kthread_run or kthread_create was given.",
        });
      }
      return scheduler.current.isSignalled;
    },
    kthread_stop(thread) {
      scheduler.enterHandOver();
      return scheduler.waitingCall("kthread_stop", resolve("kthread_stop", thread).stop());
    },
    schedule_timeout_interruptible: (ticks) => sleep("schedule_timeout_interruptible", ticks, true),
    schedule_timeout_uninterruptible: (ticks) => sleep("schedule_timeout_uninterruptible", ticks, false),
  };
}

function* sleepUntilWoken({ scheduler, machine }: IrqParts, ticks: number, isInterruptible: boolean): Wait<number> {
  const { clock } = machine;
  const process = scheduler.current;
  if (isInterruptible && process.isSignalled) return ticks;
  const deadline = clock.now + ticks;
  const queue = new WaitQueue<true>(scheduler, clock, UNTIL_WOKEN);
  process.rouse = () => queue.wakeOne(true);
  yield* queue.wait({ ticks, expired: () => true });
  process.rouse = null;
  return Math.max(deadline - clock.now, 0);
}
