import type { Clock } from "../../hal/clock.js";
import type { Gate } from "../core/gate.js";
import { Handles } from "../core/handles.js";
import type { Wait } from "./process.js";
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
  /** Forgets earlier `complete` calls. */
  reinit_completion(completion: Completion): void;
  /** Releases one waiter, now or later. Safe in a handler. */
  complete(completion: Completion): void;
  /** Releases every waiter, now and later. */
  complete_all(completion: Completion): void;
  /** Waits for `complete`. */
  wait_for_completion(completion: Completion): Wait;
  /** Waits at most `ticks`. Gives 0 on a timeout, or else the ticks that were left, at least 1. */
  wait_for_completion_timeout(completion: Completion, ticks: number): Wait<number>;
}

class KernelCompletion implements Completion {
  done = 0;
  readonly queue: WaitQueue<boolean>;

  constructor(
    readonly name: string,
    scheduler: Scheduler,
    clock: Clock,
  ) {
    this.queue = new WaitQueue(scheduler, clock, { label: `completion "${name}"` }, () => this.complete());
  }

  complete(): void {
    if (!this.queue.wakeOne(true)) this.done++;
  }

  /** Gives false on a timeout. */
  *wait(timeout?: Timeout<boolean>): Wait<boolean> {
    if (this.done === 0) return yield* this.queue.wait(timeout);
    this.done--;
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
      resolve("reinit_completion", completion).done = 0;
    },
    complete(completion) {
      resolve("complete", completion).complete();
      scheduler.preempt();
    },
    complete_all(handle) {
      const completion = resolve("complete_all", handle);
      completion.done = Number.POSITIVE_INFINITY;
      completion.queue.wakeAll(true);
      scheduler.preempt();
    },
    wait_for_completion: (completion) =>
      scheduler.waitingCall("wait_for_completion", waitForever(resolve("wait_for_completion", completion))),
    wait_for_completion_timeout(handle, ticks) {
      const call = "wait_for_completion_timeout";
      const completion = resolve(call, handle);
      gate.requireCount(call, "ticks", ticks);
      return scheduler.waitingCall(call, waitAtMost(completion, ticks, clock));
    },
  };
}

function* waitForever(completion: KernelCompletion): Wait {
  yield* completion.wait();
}

function* waitAtMost(completion: KernelCompletion, ticks: number, clock: Clock): Wait<number> {
  const deadline = clock.now + ticks;
  return (yield* completion.wait({ ticks, expired: () => false })) ? Math.max(deadline - clock.now, 1) : 0;
}
