import type { Context } from "../../core/context.js";
import type { Callback, LockObserver } from "../../core/lock-observer.js";
import type { Reports } from "../../core/reports.js";
import type { Site } from "../sites.js";

/** Judges what is done with locks and with the interrupt mask. */
export class LockChecker implements LockObserver {
  private readonly running = new Map<Callback, object | null>();

  constructor(
    private readonly context: Context,
    private readonly reports: Reports,
    readonly site: () => Site,
  ) {}

  mightSleep(call: string): void {
    const reason = this.context.atomicReason;
    if (reason !== null) this.reports.raise("sleep-in-atomic", `${call} may sleep, but was called ${reason}`);
  }

  mightReclaim(call: string): void {
    this.mightSleep(call);
  }

  enteredCallback(callback: Callback): void {
    this.running.set(callback, this.context.task);
  }

  leftCallback(callback: Callback): void {
    this.running.delete(callback);
  }

  waitingForCallback(call: string, callback: Callback): void {
    if (this.running.get(callback) !== this.context.task) return;
    this.reports.raise("deadlock", `${call} waits for ${callback.label} to end, but was called from it`);
  }

  ending(): void {
    const { imbalance } = this.context;
    if (imbalance !== null)
      this.reports.add({ kind: "irq-imbalance", summary: `the run ended ${imbalance}`, sites: { at: [] } });
  }
}
