import type { ClockEvent } from "../../hal/clock.js";
import { lineHere } from "../core/gate.js";
import { Handles, IN_USE } from "../core/handles.js";
import type { IrqParts } from "./parts.js";
import type { Softirq, Softirqs } from "./softirqs.js";

/** What `timer_setup` returns. */
export interface Timer {
  readonly label: string;
  /** The jiffy that it was last set for. Write it before `add_timer`. */
  expires: number;
}

/** Timers. */
export interface TimerCalls {
  /** Makes a timer. Its callback runs in interrupt context. */
  timer_setup(callback: (timer: Timer) => unknown): Timer;
  /** Sets a timer to fire once, when `jiffies()` reaches `expires`. Returns 1 if it was pending, or else 0. */
  mod_timer(timer: Timer, expires: number): number;
  /** Sets a timer, which must not be pending, to fire at `timer.expires`. */
  add_timer(timer: Timer): void;
  /** Stops a timer. Returns 1 if it was pending, or else 0. */
  del_timer(timer: Timer): number;
  /**
   * As `del_timer`, but on Linux it also spins until the callback has returned. So it is not for that callback,
   * a device's handler, or the holder of a lock that the callback takes.
   */
  del_timer_sync(timer: Timer): number;
  /** The newer name of `del_timer`. */
  timer_delete(timer: Timer): number;
  /** The newer name of `del_timer_sync`. */
  timer_delete_sync(timer: Timer): number;
  /** As `del_timer_sync`, and from then on `mod_timer` and `add_timer` do nothing to this timer. */
  timer_shutdown_sync(timer: Timer): number;
  /** Whether a timer is set and has not yet fired. */
  timer_pending(timer: Timer): boolean;
}

interface KernelTimer extends Timer, Softirq {
  /** Set from `mod_timer` until the callback starts. */
  event: ClockEvent | null;
  isShutDown: boolean;
  [IN_USE](): boolean;
}

export function timerCalls(parts: IrqParts, softirqs: Softirqs): TimerCalls {
  const { gate, context } = parts;
  const { clock } = parts.machine;
  const timers = new Handles<Timer, KernelTimer>(gate, "timer", "timer_setup");

  function resolve(call: string, timer: Timer): KernelTimer {
    gate.enter();
    return timers.resolve(call, timer);
  }

  function start(timer: KernelTimer, expires: number): void {
    if (timer.isShutDown) return;
    timer.expires = expires;
    timer.event = clock.after(Math.max(expires - clock.now, 1), () => softirqs.raise(timer));
    gate.observer?.acquired(timer);
  }

  function stop(timer: KernelTimer): number {
    if (timer.event === null) return 0;
    clock.cancel(timer.event);
    timer.event = null;
    softirqs.withdraw(timer);
    gate.observer?.released(timer);
    return 1;
  }

  /** Enters a call that on Linux spins while the callback runs. Here it never has to, so only the checker cares. */
  function resolveToWait(call: string, handle: Timer): KernelTimer {
    const timer = resolve(call, handle);
    if (gate.observer === null) return timer;
    if (softirqs.current === timer) {
      const summary = `${call} waits for the timer's callback to return, but was called from it`;
      gate.reports.throw({
        kind: "deadlock",
        summary,
        cure: "In the callback, use del_timer, or just do not set it again.",
      });
    }
    if (context.inHardInterrupt) {
      const summary = `${call} waits for the timer's callback, which on Linux a handler may have interrupted`;
      gate.reports.throw({ kind: "deadlock", summary, cure: "In a handler, use del_timer, which does not wait." });
    }
    gate.observer.locks.waitingForCallback(call, timer);
    return timer;
  }

  return {
    timer_setup(callback) {
      gate.enter();
      gate.requireFunction("timer_setup", "callback", callback);
      const timer: KernelTimer = {
        label: "a timer",
        leakCure:
          "First stop whatever may start it again, then call del_timer_sync; or end it for good with timer_shutdown_sync.",
        expires: 0,
        module: context.module,
        site: lineHere(parts.gate),
        event: null,
        isShutDown: false,
        [IN_USE]: () => timer.event !== null,
        starting: () => stop(timer),
        run: () => callback(timer),
      };
      timers.issue(timer, timer);
      return timer;
    },
    mod_timer(handle, expires) {
      const timer = resolve("mod_timer", handle);
      gate.requireCount("mod_timer", "expires", expires);
      const wasPending = stop(timer);
      start(timer, expires);
      return wasPending;
    },
    add_timer(handle) {
      const timer = resolve("add_timer", handle);
      gate.requireCount("add_timer", "timer.expires", timer.expires);
      if (timer.event !== null) {
        const cure = "Use mod_timer, which sets a timer whether it is pending or not.";
        gate.reports.throw({ kind: "bad-argument", summary: "add_timer: the timer is already pending", cure });
      }
      start(timer, timer.expires);
    },
    del_timer: (timer) => stop(resolve("del_timer", timer)),
    del_timer_sync: (timer) => stop(resolveToWait("del_timer_sync", timer)),
    timer_delete: (timer) => stop(resolve("timer_delete", timer)),
    timer_delete_sync: (timer) => stop(resolveToWait("timer_delete_sync", timer)),
    timer_shutdown_sync(handle) {
      const timer = resolveToWait("timer_shutdown_sync", handle);
      timer.isShutDown = true;
      return stop(timer);
    },
    timer_pending: (timer) => resolve("timer_pending", timer).event !== null,
  };
}
