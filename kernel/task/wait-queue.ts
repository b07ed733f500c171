import type { Clock, ClockEvent } from "../../hal/clock.js";
import type { Process, Wait, WaitReason } from "./process.js";
import type { Scheduler } from "./scheduler.js";

interface Waiter<T> {
  readonly process: Process;
  grant?: T;
}

/** Which signals end a wait for a lock: none, any, or only a fatal one. */
export type WaitMode = "uninterruptible" | "interruptible" | "killable";

/** Wakes a waiter every so often, without costing it its place. */
export interface Timeout<T> {
  readonly ticks: number;
  /** Runs in the waiter. A result ends the wait; undefined goes on waiting. */
  expired(isFirst: boolean): T | undefined;
}

/**
 * Processes that wait for something, served in the order they came. Each is handed its share as it is
 * woken, so a newcomer cannot take it first; if it dies before it runs, `giveBack` passes the share on.
 */
export class WaitQueue<T> {
  private readonly waiters: Waiter<T>[] = [];

  constructor(
    private readonly scheduler: Scheduler,
    private readonly clock: Clock,
    private readonly waitingFor: WaitReason,
    private readonly giveBack: (grant: T) => void = () => {},
    /** Told of a waiter that has left the queue with no share, and so may have made way for others. */
    private readonly onGivingUp: (process: Process) => void = () => {},
  ) {}

  get length(): number {
    return this.waiters.length;
  }

  /** The process that `wakeOne` would wake. */
  get first(): Process | null {
    return this.waiters.at(0)?.process ?? null;
  }

  /** A wait that has a result `ifSignalled` is interruptible: if it `isKillable`, only by a fatal signal. */
  *wait(timeout?: Timeout<T>, ifSignalled?: T, waitingFor = this.waitingFor, isKillable = false): Wait<T> {
    const { scheduler, clock } = this;
    const process = scheduler.current;
    const hasSignal = (): boolean => (isKillable ? process.isSignalFatal : process.isSignalled);
    if (ifSignalled !== undefined && hasSignal()) return ifSignalled;
    const waiter: Waiter<T> = { process };
    let alarm: ClockEvent | undefined;
    const leave = (): void => {
      if (alarm !== undefined) clock.cancel(alarm);
      if (waiter.grant === undefined) {
        this.waiters.splice(this.waiters.indexOf(waiter), 1);
        this.onGivingUp(process);
      } else this.giveBack(waiter.grant);
    };
    this.waiters.push(waiter);
    process.abandonWait = leave;
    while (waiter.grant === undefined) {
      alarm = timeout && clock.after(timeout.ticks, () => scheduler.wakeOnTime(process), "sleep");
      if (ifSignalled !== undefined) {
        process.rouse = () => {
          if (hasSignal()) scheduler.wake(process);
        };
      }
      yield* scheduler.block(waitingFor);
      process.rouse = null;
      if (waiter.grant !== undefined) break;
      const isInterrupted = ifSignalled !== undefined && hasSignal();
      const result = isInterrupted ? ifSignalled : timeout?.expired(this.waiters[0] === waiter);
      if (result === undefined) continue;
      process.abandonWait = null;
      leave();
      return result;
    }
    if (alarm !== undefined) clock.cancel(alarm);
    process.abandonWait = null;
    return waiter.grant;
  }

  /** A wait with no timeout, which gives `ifSignalled` for the signals that `mode` lets in. */
  waitAs(mode: WaitMode, ifSignalled: T): Wait<T> {
    return this.wait(undefined, mode === "uninterruptible" ? undefined : ifSignalled, undefined, mode === "killable");
  }

  /** Hands `grant` to the first waiter. Returns false if there is none. */
  wakeOne(grant: T): boolean {
    const waiter = this.waiters.shift();
    if (waiter === undefined) return false;
    waiter.grant = grant;
    this.scheduler.wake(waiter.process);
    return true;
  }

  wakeAll(grant: T): void {
    while (this.wakeOne(grant));
  }
}
