import type { Activity } from "../../core/activity.js";
import type { Context } from "../../core/context.js";
import { __GFP_FS, type Gfp } from "../../core/gfp.js";
import { type Callback, type Line, type LockObserver, type NamedLock, NO_LINE } from "../../core/lock-observer.js";
import type { Resource } from "../../core/observer.js";
import type { Finding, Reports } from "../../core/reports.js";
import { type Site, userFrames } from "../sites.js";
import { Dependencies } from "./dependencies.js";
import { type Hold, Holds } from "./holds.js";
import { sleepCure } from "./sleep-cures.js";

const IRQSAVE_CURE = "Use spin_lock_irqsave or local_irq_save, whose restore leaves interrupts as they were.";

/** Judges what is done with locks and with the interrupt mask. */
export class LockChecker implements LockObserver {
  private readonly holds: Holds;
  private knownDependencies: Dependencies | null = null;

  constructor(
    private readonly context: Context,
    private readonly reports: Reports,
    private readonly site: () => Site,
    private readonly siteOf: (wait: Resource) => Site,
  ) {
    this.holds = new Holds(context);
  }

  here(): Line {
    return toLine(this.site());
  }

  lineOfWait(wait: Resource): Line {
    return toLine(this.siteOf(wait));
  }

  lineOfHolder(lock: number | NamedLock): Line {
    if (typeof lock === "number") return this.holds.spinlocks[lock].line;
    const mutex = this.dependencies.nodeOf("mutex", lock);
    return this.holds.others.find(({ node }) => node === mutex)?.line ?? NO_LINE;
  }

  /**
   * Adds the line that made the code atomic to a finding for which that matters. If the code has ended, so that the
   * finding has an empty `at`, that is also the line to blame.
   */
  annotate(finding: Finding): Finding {
    const { kind, sites } = finding;
    if ((kind !== "sleep-in-atomic" && kind !== "irq-imbalance") || sites?.masked !== undefined) return finding;
    const masked = this.holds.atomicSince()();
    if (masked.length === 0) return finding;
    return { ...finding, sites: { ...sites, masked, ...(sites?.at?.length === 0 && { at: masked }) } };
  }

  mightSleep(call: string): void {
    if (this.context.atomicReason !== null) this.refuseSleep(call, false);
  }

  mightReclaim(call: string, gfp: Gfp): void {
    if (this.context.atomicReason !== null) this.refuseSleep(call, true);
    // Without __GFP_FS, a shrinker is expected to keep away from its locks. One that allocates starts no reclaim.
    if (this.holds.others.length === 0 || (gfp & __GFP_FS) === 0 || this.context.activity.isReclaiming) return;
    this.dependencies.addOrder(this.holds.own(), this.dependencies.reclaim, () => this.here());
  }

  reclaiming<T>(work: () => T): T {
    const hold: Hold = { node: this.dependencies.reclaim, line: NO_LINE, holder: this.context.activity };
    this.holds.others.push(hold);
    try {
      return work();
    } finally {
      this.holds.drop((other) => other === hold);
    }
  }

  tookSpinlock(id: number, isTry: boolean): void {
    const { dependencies, holds } = this;
    const node = dependencies.spinlock(id);
    const line = this.here();
    holds.spinlocks[id] = { node, line, holder: this.context.activity };
    dependencies.addExposure(node, () => line);
    if (isTry) return;
    dependencies.addWaiter(node, line);
    dependencies.addOrder(holds.own(), node, () => line);
  }

  releasingSpinlock(call: string, id: number): void {
    const { holder, line } = this.holds.spinlocks[id];
    if (holder === this.context.activity) return;
    this.reports.throw({
      kind: "irq-imbalance",
      summary: `${call}: ${this.context.describeLock(id)} is held by the code that was interrupted`,
      sites: { masked: line() },
      cure: "Release a lock only in the code that took it.",
    });
  }

  wantsMutex(mutex: NamedLock, line: Line): void {
    this.dependencies.addOrder(this.holds.own(), this.dependencies.nodeOf("mutex", mutex), () => line);
  }

  tookMutex(mutex: NamedLock, line: Line): void {
    this.holds.others.push({ node: this.dependencies.nodeOf("mutex", mutex), line, holder: this.context.activity });
  }

  releasedMutex(mutex: NamedLock, by?: Activity): void {
    const released = this.dependencies.nodeOf("mutex", mutex);
    const hold = this.holds.others.findLast(({ node, holder }) => node === released && holder === (by ?? holder));
    this.holds.drop((other) => other === hold);
  }

  masked(what: "interrupts" | "softirqs", id?: number): void {
    this.holds.masks[what] = id === undefined ? this.here() : this.lineOfHolder(id);
  }

  enablingInterrupts(call: string): void {
    if (this.context.inHardInterrupt) this.imbalance(`${call} enables interrupts inside a handler`, IRQSAVE_CURE);
    this.holds.masks.enabledEarly = this.context.activity.maskDepth > 1 ? this.here() : NO_LINE;
  }

  restoringMask(call: string): void {
    if (this.context.isMasked) return;
    const { interrupts, enabledEarly } = this.holds.masks;
    this.reports.add({
      kind: "irq-imbalance",
      summary: `${call}: interrupts are on already, so some of the region that ends here was not protected`,
      sites: { masked: interrupts(), other: enabledEarly() },
      cure: "Restore each saved mask once, the innermost first, and use no _irq call between a save and its restore.",
    });
  }

  disablingSoftirqs(call: string): void {
    if (!this.context.inHardInterrupt) return;
    this.imbalance(`${call} is not for a handler`, "Use spin_lock here, and spin_lock_irqsave everywhere else.");
  }

  enablingSoftirqs(call: string): void {
    const { context } = this;
    this.disablingSoftirqs(call);
    if (context.inInterrupt ? context.activity.maskDepth > 0 : context.isMasked) {
      const cure = "Use plain spin_lock inside a masked region: that keeps timers and tasklets out already.";
      this.imbalance(`${call} may run timers and tasklets, but was called with interrupts masked`, cure);
    }
  }

  unmasked(): void {
    if (this.context.locks.length === 0) return;
    for (const { node } of this.holds.ownSpinlocks()) this.dependencies.addExposure(node, () => this.here());
  }

  enteredCallback(callback: Callback): void {
    const { context, dependencies } = this;
    const node = dependencies.nodeOf("callback", callback);
    this.holds.others.push({ node, line: NO_LINE, holder: context.activity });
    if (context.inInterrupt) dependencies.addExposure(node, () => NO_LINE);
  }

  leftCallback(callback: Callback): void {
    const { others } = this.holds;
    const index = this.indexOfOwn(callback);
    if (index === -1) return;
    const [{ holder }] = others.splice(index, 1);
    // It may have thrown, which is a report already. So a mutex that it kept is told of only if the run goes on.
    for (const hold of others.slice(index)) {
      if (hold.holder === holder) hold.leftBy ??= callback.label;
    }
  }

  waitingForCallback(call: string, callback: Callback): void {
    if (this.indexOfOwn(callback) !== -1) {
      this.reports.throw({
        kind: "deadlock",
        summary: `${call} waits for ${callback.label} to end, but was called from it`,
        cure: "Make this call from other code. From inside, use a call that does not wait, or just return.",
      });
    }
    this.dependencies.addOrder(this.holds.own(), this.dependencies.nodeOf("callback", callback), () => this.here());
  }

  taskEnded(task: Activity, label: string, deed: string): void {
    for (const hold of this.holds.drop(({ holder }) => holder === task)) this.reportKept(hold, `${label} ${deed}`);
  }

  ending(): void {
    const { imbalance, activity } = this.context;
    if (imbalance !== null) {
      this.reports.add({ kind: "irq-imbalance", summary: `the run ended ${imbalance}`, sites: { at: [] } });
    }
    for (const hold of this.holds.others) {
      if (hold.holder === activity || hold.leftBy !== undefined) this.reportKept(hold, "the run ended");
    }
  }

  /** Made on first use, since most kernels take no lock. */
  private get dependencies(): Dependencies {
    this.knownDependencies ??= new Dependencies(this.context, this.reports);
    return this.knownDependencies;
  }

  private indexOfOwn(callback: Callback): number {
    const wanted = this.dependencies.nodeOf("callback", callback);
    const { activity } = this.context;
    return this.holds.others.findLastIndex(({ node, holder }) => node === wanted && holder === activity);
  }

  private reportKept({ node, line, leftBy }: Hold, event: string): void {
    if (node.kind !== "mutex") return;
    this.reports.add({
      kind: "irq-imbalance",
      summary: `${leftBy === undefined ? event : `${leftBy} returned`} with ${node.label} held`,
      sites: { at: line(), masked: line() },
      identity: `${node.label} kept`,
      isComplete: true,
      cure: `Call ${node.unlockCall} on every path out, error paths included.`,
    });
  }

  private refuseSleep(call: string, takesFlags: boolean): never {
    return this.reports.throw({
      kind: "sleep-in-atomic",
      summary: `${call} may sleep, but was called ${this.context.atomicReason}`,
      cure: sleepCure(call, takesFlags, this.context),
    });
  }

  private imbalance(summary: string, cure: string): never {
    return this.reports.throw({ kind: "irq-imbalance", summary, cure });
  }
}

function toLine(site: Site): Line {
  return site === null ? NO_LINE : () => userFrames(site);
}
