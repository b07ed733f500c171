import type { Machine } from "../../boards/machine.js";
import { type ClockEvent, TICKS_PER_MS } from "../../hal/clock.js";
import type { Context } from "../core/context.js";
import type { Gate } from "../core/gate.js";
import { Handles } from "../core/handles.js";
import type { Scheduler } from "../task/scheduler.js";
import { type Handler, type Interrupts, TIMER_IRQ } from "./interrupts.js";

/** What `timer_setup` returns. */
export interface Timer {
  readonly label: string;
}

/** Time. A jiffy is one tick, and a tick is one microsecond. */
export interface TimeCalls {
  /** The ticks since boot. */
  jiffies(): number;
  /** Converts milliseconds to ticks. */
  msecs_to_jiffies(ms: number): number;
  /** Spins while time passes. Interrupts are taken meanwhile, unless they are masked. */
  mdelay(ms: number): void;
  /** `mdelay`, in microseconds. */
  udelay(us: number): void;
  /** Makes a timer. Its callback runs in interrupt context. */
  timer_setup(callback: (timer: Timer) => unknown): Timer;
  /** Sets a timer to fire once, when `jiffies()` reaches `expires`. Returns 1 if it was pending, or else 0. */
  mod_timer(timer: Timer, expires: number): number;
  /** Stops a timer. Returns 1 if it was pending, or else 0. */
  del_timer(timer: Timer): number;
  /** The same as `del_timer`: with one CPU, the callback cannot be running elsewhere. */
  del_timer_sync(timer: Timer): number;
  /** Whether a timer is set and has not yet fired. */
  timer_pending(timer: Timer): boolean;
}

interface KernelTimer extends Handler {
  /** Set from `mod_timer` until the callback starts. */
  event: ClockEvent | null;
}

export function timeCalls(
  gate: Gate,
  { clock, cpu, interrupts: controller }: Pick<Machine, "clock" | "cpu" | "interrupts">,
  interrupts: Interrupts,
  context: Context,
  scheduler: Scheduler,
): TimeCalls {
  const timers = new Handles<Timer, KernelTimer>(gate, "timer", "timer_setup");
  /** Timers whose time has come, waiting for the timer interrupt. */
  const expired: KernelTimer[] = [];

  interrupts.install(TIMER_IRQ, {
    label: "the timer interrupt",
    module: null,
    run() {
      // One at a time, so that a callback which throws loses none of the others.
      const timer = expired[0];
      if (timer === undefined) return;
      stop(timer);
      if (expired.length > 0) controller.raise(TIMER_IRQ);
      interrupts.call(timer);
    },
  });

  function resolve(call: string, timer: Timer): KernelTimer {
    gate.enter();
    return timers.resolve(call, timer);
  }

  function stop(timer: KernelTimer): number {
    if (timer.event === null) return 0;
    clock.cancel(timer.event);
    timer.event = null;
    if (expired.includes(timer)) expired.splice(expired.indexOf(timer), 1);
    gate.observer?.released(timer);
    return 1;
  }

  function delay(call: string, amount: number, ticksEach: number): void {
    gate.enter();
    gate.requireCount(call, "the delay", amount);
    cpu.delay(amount * ticksEach);
    scheduler.preempt();
  }

  return {
    jiffies() {
      gate.enter();
      return clock.now;
    },
    msecs_to_jiffies(ms) {
      gate.enter();
      gate.requireCount("msecs_to_jiffies", "ms", ms);
      return ms * TICKS_PER_MS;
    },
    mdelay: (ms) => delay("mdelay", ms, TICKS_PER_MS),
    udelay: (us) => delay("udelay", us, 1),
    timer_setup(callback) {
      gate.enter();
      gate.requireFunction("timer_setup", "callback", callback);
      const timer: KernelTimer = { label: "a timer", module: context.module, event: null, run: () => callback(timer) };
      timers.issue(timer, timer);
      return timer;
    },
    mod_timer(handle, expires) {
      const timer = resolve("mod_timer", handle);
      gate.requireCount("mod_timer", "expires", expires);
      const wasPending = stop(timer);
      timer.event = clock.after(Math.max(expires - clock.now, 1), () => {
        expired.push(timer);
        controller.raise(TIMER_IRQ);
      });
      gate.observer?.acquired(timer);
      return wasPending;
    },
    del_timer: (timer) => stop(resolve("del_timer", timer)),
    del_timer_sync: (timer) => stop(resolve("del_timer_sync", timer)),
    timer_pending: (timer) => resolve("timer_pending", timer).event !== null,
  };
}
