import type { Clock } from "../../hal/clock.js";
import type { Context } from "../core/context.js";
import { EINTR } from "../core/errno.js";
import { type Gate, lineHere } from "../core/gate.js";
import { Handles, IN_USE } from "../core/handles.js";
import type { Line } from "../core/lock-observer.js";
import { atOnce, type Process, type Wait, withoutResult } from "../task/process.js";
import type { Scheduler } from "../task/scheduler.js";
import { type WaitMode, WaitQueue } from "../task/wait-queue.js";

/** What `mutex_init` returns. */
export interface Mutex {
  readonly name: string;
}

/** Linux's mutexes: locks whose holder may sleep. None of these calls but `mutex_is_locked` is for a handler. */
export interface MutexCalls {
  /** Makes a mutex. Its name appears in reports. */
  mutex_init(name?: string): Mutex;
  /** Takes a mutex, waiting for it in arrival order. In a shrinker, which is a plain function, call it with no `yield*`. */
  mutex_lock(mutex: Mutex): Wait;
  /** As `mutex_lock`. Gives 0, or `-EINTR` for a signal: an injected fault, or `kthread_stop` while it waits. */
  mutex_lock_interruptible(mutex: Mutex): Wait<number>;
  /** Takes a mutex if it is free. Returns 1 if it did, or else 0. */
  mutex_trylock(mutex: Mutex): number;
  /** Releases a mutex. Only the task that took it may. */
  mutex_unlock(mutex: Mutex): void;
  /** Whether any task holds it. */
  mutex_is_locked(mutex: Mutex): boolean;
  /** Marks a free mutex as no longer to be used. Leaving this out is no leak. */
  mutex_destroy(mutex: Mutex): void;
}

class KernelMutex {
  owner: Process | null = null;
  isDestroyed = false;
  readonly queue: WaitQueue<number>;

  constructor(
    readonly label: string,
    scheduler: Scheduler,
    clock: Clock,
  ) {
    const reason = { label, note: () => `which ${this.owner?.label} holds` };
    this.queue = new WaitQueue(scheduler, clock, reason, () => this.passOn());
  }

  /** Gives the mutex to its first waiter, or to nobody. */
  passOn(): void {
    this.owner = this.queue.first;
    this.queue.wakeOne(0);
  }
}

/** Unwinds a shrinker that would have to wait. */
class ShrinkerMustWait extends Error {
  override name = "ShrinkerMustWait";
}

export class Mutexes {
  /** Those that the running shrinkers have locked. */
  private readonly takenByShrinkers: KernelMutex[] = [];
  readonly handles: Handles<Mutex, KernelMutex>;

  constructor(
    private readonly gate: Gate,
    private readonly scheduler: Scheduler,
    private readonly context: Context,
  ) {
    this.handles = new Handles(gate, "mutex", "mutex_init");
  }

  /** Runs the shrinkers. They cannot wait, so if one needs a mutex that another task holds, this round of reclaim fails. */
  runShrinkers(work: () => boolean): boolean {
    const { activity } = this.context;
    const locks = this.gate.observer?.locks;
    activity.isReclaiming = true;
    try {
      return this.scheduler.withoutPreemption(() => (locks === undefined ? work() : locks.reclaiming(work)));
    } catch (error) {
      if (!(error instanceof ShrinkerMustWait)) throw error;
      for (const mutex of this.takenByShrinkers) {
        if (mutex.owner === this.scheduler.current) this.release(mutex);
      }
      return false;
    } finally {
      activity.isReclaiming = false;
      this.takenByShrinkers.length = 0;
    }
  }

  /** `toResult` turns the wait for 0 or `-EINTR` into the wait that `call` gives. */
  lock<T>(call: string, handle: Mutex, mode: WaitMode, toResult: (wait: Wait<number>) => Wait<T>): Wait<T> {
    this.scheduler.enterHandOver();
    const mutex = this.handles.resolve(call, handle);
    if (!this.context.activity.isReclaiming) {
      return this.scheduler.waitingCall(call, toResult(this.lockInTask(call, mutex, mode)));
    }
    this.lockInShrinker(call, mutex);
    return toResult(atOnce(0));
  }

  private *lockInTask(call: string, mutex: KernelMutex, mode: WaitMode): Wait<number> {
    const line = this.scheduler.current.waitLine;
    this.prepareToWait(call, mutex, line);
    // On another run some task could hold the mutex, so the signal does not depend on whether one does now.
    if (mode === "interruptible" && this.scheduler.injectsSignal(call)) return -EINTR;
    if (mutex.owner !== null) {
      const result = yield* mutex.queue.waitAs(mode, -EINTR);
      if (result !== 0) return result;
    }
    this.take(mutex, line);
    return 0;
  }

  private lockInShrinker(call: string, mutex: KernelMutex): void {
    this.gate.observer?.locks.mightSleep(call);
    const line = this.here();
    this.prepareToWait(call, mutex, line);
    if (mutex.owner !== null) throw new ShrinkerMustWait(`a shrinker cannot wait for ${mutex.label}`);
    this.take(mutex, line);
  }

  tryLock(call: string, mutex: KernelMutex): boolean {
    this.requireUsable(call, mutex);
    if (mutex.owner !== null) return false;
    this.take(mutex, this.here());
    return true;
  }

  unlock(call: string, mutex: KernelMutex): void {
    this.requireUsable(call, mutex);
    if (mutex.owner === null) this.gate.raise("irq-imbalance", `${call}: ${mutex.label} is not held`);
    if (mutex.owner !== this.scheduler.current) {
      this.refuseHeld(
        call,
        mutex,
        "Unlock a mutex in the task that locked it. To tell another task, use a completion.",
      );
    }
    this.release(mutex);
  }

  destroy(call: string, mutex: KernelMutex): void {
    if (mutex.owner !== null) this.refuseHeld(call, mutex, "Stop its users and unlock it, before destroying it.");
    mutex.isDestroyed = true;
  }

  private prepareToWait(call: string, mutex: KernelMutex, line: Line): void {
    this.requireUsable(call, mutex);
    if (mutex.owner === this.scheduler.current) {
      const takenAt = this.takenAt(mutex);
      this.gate.reports.throw({
        kind: "deadlock",
        summary: `${call}: this task holds ${mutex.label} already, so it would wait for ever`,
        sites: { masked: takenAt, other: takenAt },
        cure: this.context.activity.isReclaiming
          ? "Use mutex_trylock in the shrinker, and return SHRINK_STOP if it fails; or allocate before taking the mutex."
          : "Unlock it on every path, or have the inner function rely on its caller's hold.",
      });
    }
    this.gate.observer?.locks.wantsMutex(mutex, line);
  }

  private take(mutex: KernelMutex, line: Line): void {
    mutex.owner = this.scheduler.current;
    if (this.context.activity.isReclaiming) this.takenByShrinkers.push(mutex);
    this.gate.observer?.locks.tookMutex(mutex, line);
  }

  private release(mutex: KernelMutex): void {
    this.gate.observer?.locks.releasedMutex(mutex);
    mutex.passOn();
  }

  private requireUsable(call: string, { label, isDestroyed }: KernelMutex): void {
    const { reports } = this.gate;
    if (isDestroyed) {
      const cure = "Call mutex_destroy later, after the last use.";
      reports.throw({ kind: "use-after-free", summary: `${call}: ${label} has been destroyed`, cure });
    }
    if (this.context.inInterrupt) {
      reports.throw({
        kind: "sleep-in-atomic",
        summary: `${call}: a mutex belongs to a task, so a handler, timer or tasklet may not use ${label}`,
        cure: "Use a spinlock here, or move the call to a task, a work item or a threaded handler.",
      });
    }
  }

  private refuseHeld(call: string, mutex: KernelMutex, cure: string): never {
    const summary = `${call}: ${mutex.label} is held by ${mutex.owner?.label}`;
    return this.gate.reports.throw({ kind: "irq-imbalance", summary, sites: { masked: this.takenAt(mutex) }, cure });
  }

  private takenAt(mutex: KernelMutex): readonly string[] {
    return this.gate.observer?.locks.lineOfHolder(mutex)() ?? [];
  }

  private here(): Line {
    return lineHere(this.gate);
  }
}

export function mutexCalls(gate: Gate, scheduler: Scheduler, clock: Clock, mutexes: Mutexes): MutexCalls {
  const { handles } = mutexes;
  let made = 0;

  function resolve(call: string, mutex: Mutex): KernelMutex {
    gate.enter();
    return handles.resolve(call, mutex);
  }

  return {
    mutex_init(name = `#${++made}`) {
      gate.enter();
      gate.requireText("mutex_init", "name", name);
      const mutex = new KernelMutex(`mutex "${name}"`, scheduler, clock);
      const handle = Object.freeze({ name, [IN_USE]: () => mutex.owner !== null });
      handles.issue(handle, mutex);
      return handle;
    },
    mutex_lock: (mutex) => mutexes.lock("mutex_lock", mutex, "uninterruptible", withoutResult),
    mutex_lock_interruptible: (mutex) =>
      mutexes.lock("mutex_lock_interruptible", mutex, "interruptible", (wait) => wait),
    mutex_trylock: (mutex) => (mutexes.tryLock("mutex_trylock", resolve("mutex_trylock", mutex)) ? 1 : 0),
    mutex_unlock(mutex) {
      scheduler.enterHandOver();
      mutexes.unlock("mutex_unlock", handles.resolve("mutex_unlock", mutex));
      scheduler.preempt();
    },
    mutex_is_locked: (mutex) => resolve("mutex_is_locked", mutex).owner !== null,
    mutex_destroy: (mutex) => mutexes.destroy("mutex_destroy", resolve("mutex_destroy", mutex)),
  };
}
