import type { Context } from "../../core/context.js";
import type { Line, NamedLock } from "../../core/lock-observer.js";
import type { Reports } from "../../core/reports.js";
import { LockNode, link, type Usage } from "./graph.js";
import type { Hold } from "./holds.js";
import { InterruptSafety } from "./interrupt-safety.js";
import { findCycle } from "./order.js";

/** Learns how locks are used, and reports a deadlock as soon as it has seen both halves. The run goes on. */
export class Dependencies {
  readonly reclaim = new LockNode("reclaim", "reclaim");
  private readonly spinlocks: LockNode[] = [];
  private readonly named = new WeakMap<NamedLock, LockNode>();
  private readonly safety: InterruptSafety;

  constructor(
    private readonly context: Context,
    private readonly reports: Reports,
  ) {
    this.safety = new InterruptSafety(reports);
  }

  spinlock(id: number): LockNode {
    this.spinlocks[id] ??= new LockNode("spinlock", this.context.describeLock(id, `spinlock ${id}`));
    return this.spinlocks[id];
  }

  nodeOf(kind: "mutex" | "callback", thing: NamedLock): LockNode {
    const node = this.named.get(thing) ?? new LockNode(kind, thing.label, thing.unlockCall);
    this.named.set(thing, node);
    return node;
  }

  /** Code that has `held` would wait for `node`. `lineNow` is called only if that is news. */
  addOrder(held: readonly Hold[], node: LockNode, lineNow: () => Line): void {
    let isReported = false;
    for (const { node: from, line: heldAt } of held.toReversed()) {
      if (from === node || from.inner.has(node)) continue;
      const edge = { from, to: node, heldAt, wantedAt: lineNow() };
      // One line can close a cycle with each lock that it holds. The innermost says enough.
      const cycle = isReported ? null : findCycle(edge);
      link(edge);
      if (cycle !== null) {
        isReported = true;
        this.reports.add(cycle);
      }
      this.safety.checkEdge(edge);
    }
  }

  /** The running code would spin for `node`, which matters if it is an interrupt. */
  addWaiter(node: LockNode, line: Line): void {
    const { inInterrupt, inSoftirq } = this.context;
    if (inInterrupt) this.addUses(node, [inSoftirq ? "inSoftirq" : "inHandler"], () => line);
  }

  /** The running code holds `node`, with whatever it has not masked free to interrupt it. */
  addExposure(node: LockNode, lineNow: () => Line): void {
    this.addUses(node, this.exposures(), lineNow);
  }

  private exposures(): Usage[] {
    const { context } = this;
    if (context.inInterrupt) return context.inSoftirq && context.activity.maskDepth === 0 ? ["openInSoftirq"] : [];
    if (context.isMasked) return [];
    return context.softirqsDisabled > 0 ? ["openToHandlers"] : ["openToHandlers", "openToSoftirqs"];
  }

  private addUses(node: LockNode, usages: readonly Usage[], lineNow: () => Line): void {
    const fresh = usages.filter((usage) => node.uses[usage] === undefined);
    if (fresh.length === 0) return;
    const use = { line: lineNow(), who: this.context.running };
    for (const usage of fresh) this.safety.addUse(node, usage, use);
  }
}
