import type { Clock } from "../../hal/clock.js";
import { ERESTARTSYS } from "../core/errno.js";
import type { Gate } from "../core/gate.js";
import { Handles, IN_USE } from "../core/handles.js";
import { type Line, type LockObserver, NO_LINE } from "../core/lock-observer.js";
import { type Wait, type WaitReason, withoutResult } from "./process.js";
import type { Scheduler } from "./scheduler.js";
import { type Timeout, WaitQueue } from "./wait-queue.js";

/** Something that one piece of code waits for and another announces. */
export interface Completion {
  readonly name: string;
}

/** Linux's completions. */
export interface CompletionCalls {
  /** Makes a completion. Its name appears in deadlock reports. */
  init_completion(name?: string): Completion;
  /** Forgets earlier `complete` calls, even one whose waiter has been woken but has not yet run. */
  reinit_completion(completion: Completion): void;
  /** Releases one waiter, now or later. Safe in a handler. */
  complete(completion: Completion): void;
  /** Releases every waiter, now and later. */
  complete_all(completion: Completion): void;
  /** Waits for `complete`. */
  wait_for_completion(completion: Completion): Wait;
  /** As `wait_for_completion`. Gives 0, or `-ERESTARTSYS` for a signal: an injected fault, or `kthread_stop`. */
  wait_for_completion_interruptible(completion: Completion): Wait<number>;
  /** Takes one `complete` if there is one to take, and says whether it did. Safe in a handler. */
  try_wait_for_completion(completion: Completion): boolean;
  /** Whether there is a `complete` that no wait has yet returned with. Safe in a handler. */
  completion_done(completion: Completion): boolean;
  /** Waits at most `ticks`. Gives 0 on a timeout, or else the ticks that were left, at least 1. */
  wait_for_completion_timeout(completion: Completion, ticks: number): Wait<number>;
}

/** How a wait ended. */
type Outcome = "completed" | "timed-out" | "interrupted";

/** What a `complete` hands to a waiter. It counts only if the completion is not reinitialised before that one runs. */
interface Grant {
  readonly round: number;
}

const REINIT_CURE =
  "Call reinit_completion only once every waiter has returned, and before starting the next operation.";

class KernelCompletion implements Completion {
  /** The calls of `complete` that no waiter has been handed. */
  private done = 0;
  /** The waiters that have been woken in this round, and have not yet run. */
  private woken = 0;
  /** Counts the calls of `reinit_completion`. */
  private round = 0;
  /** Where a reinitialisation last took back a wake-up. */
  private revokedAt: Line = NO_LINE;
  private readonly label: string;
  private readonly queue: WaitQueue<Grant | Outcome>;

  constructor(
    readonly name: string,
    scheduler: Scheduler,
    private readonly clock: Clock,
  ) {
    this.label = `completion "${name}"`;
    this.queue = new WaitQueue(scheduler, clock, { label: this.label }, (grant) => {
      if (this.redeem(grant as Grant)) this.complete();
    });
  }

  get isDone(): boolean {
    return this.done > 0 || this.woken > 0;
  }

  [IN_USE](): boolean {
    return this.queue.length > 0;
  }

  complete(): void {
    if (this.queue.wakeOne({ round: this.round })) this.woken++;
    else this.done++;
  }

  completeAll(): void {
    this.done = Number.POSITIVE_INFINITY;
    while (this.queue.length > 0) this.complete();
  }

  reinit(locks: LockObserver | undefined): void {
    if (this.woken > 0) this.revokedAt = locks?.here() ?? NO_LINE;
    this.done = 0;
    this.woken = 0;
    this.round++;
  }

  tryWait(): boolean {
    if (this.done === 0) return false;
    this.done--;
    return true;
  }

  *wait(deadline: number | null, isInterruptible: boolean, isKillable = false): Wait<Outcome> {
    let reason: WaitReason | undefined;
    while (!this.tryWait()) {
      const timeout: Timeout<Outcome> | undefined =
        deadline === null ? undefined : { ticks: Math.max(deadline - this.clock.now, 0), expired: () => "timed-out" };
      const result = yield* this.queue.wait(timeout, isInterruptible ? "interrupted" : undefined, reason, isKillable);
      if (typeof result === "string") return result;
      if (this.redeem(result)) break;
      reason = {
        label: this.label,
        note: () => "which was completed, but reinitialised before this task could run",
        cause: { line: this.revokedAt, cure: REINIT_CURE },
      };
    }
    return "completed";
  }

  private redeem({ round }: Grant): boolean {
    if (round !== this.round) return false;
    this.woken--;
    return true;
  }
}

export function completionCalls(gate: Gate, scheduler: Scheduler, clock: Clock): CompletionCalls {
  const completions = new Handles<Completion, KernelCompletion>(gate, "completion", "init_completion");
  let made = 0;

  function resolve(call: string, completion: Completion): KernelCompletion {
    scheduler.enterHandOver();
    return completions.resolve(call, completion);
  }

  return {
    init_completion(name = `#${++made}`) {
      gate.enter();
      gate.requireText("init_completion", "name", name);
      const completion = new KernelCompletion(name, scheduler, clock);
      completions.issue(completion, completion);
      return completion;
    },
    reinit_completion(completion) {
      resolve("reinit_completion", completion).reinit(gate.observer?.locks);
    },
    complete(completion) {
      resolve("complete", completion).complete();
      scheduler.preempt();
    },
    complete_all(completion) {
      resolve("complete_all", completion).completeAll();
      scheduler.preempt();
    },
    completion_done(completion) {
      gate.enter();
      return completions.resolve("completion_done", completion).isDone;
    },
    try_wait_for_completion(completion) {
      gate.enter();
      return completions.resolve("try_wait_for_completion", completion).tryWait();
    },
    wait_for_completion(completion) {
      const call = "wait_for_completion";
      return scheduler.waitingCall(call, withoutResult(resolve(call, completion).wait(null, false)));
    },
    wait_for_completion_interruptible(completion) {
      const call = "wait_for_completion_interruptible";
      return scheduler.waitingCall(call, waitInterruptibly(call, resolve(call, completion), scheduler));
    },
    wait_for_completion_timeout(handle, ticks) {
      const call = "wait_for_completion_timeout";
      const completion = resolve(call, handle);
      gate.requireCount(call, "ticks", ticks);
      return scheduler.waitingCall(call, waitAtMost(completion, ticks, clock));
    },
  };
}

function* waitInterruptibly(call: string, completion: KernelCompletion, scheduler: Scheduler): Wait<number> {
  if (completion.tryWait()) return 0;
  if (scheduler.injectsSignal(call)) return -ERESTARTSYS;
  return (yield* completion.wait(null, true)) === "completed" ? 0 : -ERESTARTSYS;
}

/** Linux's `wait_for_completion_killable`, which only machine code has. */
export function* waitKillably(handle: Completion): Wait<number> {
  return (yield* (handle as KernelCompletion).wait(null, true, true)) === "completed" ? 0 : -ERESTARTSYS;
}

/** Linux's `wait_for_completion_interruptible_timeout`, which only machine code has. */
export function* waitInterruptiblyAtMost(
  call: string,
  handle: Completion,
  ticks: number,
  scheduler: Scheduler,
  clock: Clock,
): Wait<number> {
  const completion = handle as KernelCompletion;
  if (completion.tryWait()) return Math.max(ticks, 1);
  if (scheduler.injectsSignal(call)) return -ERESTARTSYS;
  const deadline = clock.now + ticks;
  const outcome = yield* completion.wait(deadline, true);
  if (outcome === "interrupted") return -ERESTARTSYS;
  return outcome === "completed" ? Math.max(deadline - clock.now, 1) : 0;
}

function* waitAtMost(completion: KernelCompletion, ticks: number, clock: Clock): Wait<number> {
  const deadline = clock.now + ticks;
  return (yield* completion.wait(deadline, false)) === "completed" ? Math.max(deadline - clock.now, 1) : 0;
}
