// A lock that an interrupt waits for must never be held where that interrupt can come. Nor may any lock that is taken
// inside it: with two CPUs, one holds the inner lock and is interrupted, while the other holds the outer one and spins.
import type { Finding, Reports } from "../../core/reports.js";
import { type Edge, type Found, type LockNode, listEdges, search, type Usage, type Use } from "./graph.js";

interface Conflict {
  readonly waited: Usage;
  readonly open: Usage;
  /** Completes "the lock is held ...". */
  readonly how: string;
  readonly cure: string;
  /** Set for a conflict that cannot happen on this board. */
  readonly hazard?: string;
}

const CONFLICTS: readonly Conflict[] = [
  {
    waited: "inHandler",
    open: "openToHandlers",
    how: "with interrupts on",
    cure: "Take the lock with spin_lock_irqsave here, and keep interrupts masked until it is released.",
  },
  {
    waited: "inSoftirq",
    open: "openToSoftirqs",
    how: "with timers and tasklets enabled",
    cure: "Take the lock with spin_lock_bh or spin_lock_irqsave here, and keep them disabled until it is released.",
  },
  {
    waited: "inHandler",
    open: "openInSoftirq",
    how: "by a timer or tasklet that relies on being masked, which on Linux it is not",
    cure: "Take the lock with spin_lock_irqsave in the timer or tasklet too.",
    hazard: "timer-relies-on-mask",
  },
];

/** Finds the locks on which an interrupt could spin for ever. */
export class InterruptSafety {
  /** The sorts of use that any lock has had. Until a conflict has both of its own, there is nothing to search for. */
  private readonly seen = new Set<Usage>();
  /** One line that is wrong for handlers is wrong for timers too, and is so for every lock around it: it is told once. */
  private readonly blamed = new Set<Use>();

  constructor(private readonly reports: Reports) {}

  /** Records the first use of its sort. */
  addUse(node: LockNode, usage: Usage, use: Use): void {
    node.uses[usage] = use;
    this.seen.add(usage);
    for (const conflict of CONFLICTS) {
      const itself = { node, path: [] };
      if (usage === conflict.waited) this.judge(conflict, itself, [], this.findOpen(conflict, node));
      if (usage === conflict.open) this.judge(conflict, this.findWaited(conflict, node), [], itself);
    }
  }

  checkEdge(edge: Edge): void {
    for (const conflict of CONFLICTS) {
      const waited = this.findWaited(conflict, edge.from);
      if (waited !== null) this.judge(conflict, waited, [edge], this.findOpen(conflict, edge.to));
    }
  }

  private findWaited({ waited }: Conflict, start: LockNode): Found | null {
    return this.seen.has(waited) ? search(start, "outer", ({ uses }) => uses[waited] !== undefined) : null;
  }

  private findOpen({ open }: Conflict, start: LockNode): Found | null {
    if (!this.seen.has(open)) return null;
    return search(start, "inner", ({ uses }) => uses[open] !== undefined && !this.blamed.has(uses[open]));
  }

  private judge(conflict: Conflict, waited: Found | null, between: readonly Edge[], open: Found | null): void {
    if (waited === null || open === null) return;
    const openUse = open.node.uses[conflict.open] as Use;
    if (this.blamed.has(openUse)) return;
    this.blamed.add(openUse);
    const finding = describe(conflict, waited.node, [...waited.path, ...between, ...open.path], open.node);
    if (conflict.hazard === undefined) this.reports.add(finding);
    else this.reports.hazard({ ...finding, rule: conflict.hazard });
  }
}

function describe(
  conflict: Conflict,
  outer: LockNode,
  path: readonly Edge[],
  inner: LockNode,
): Finding & { readonly cure: string } {
  const waitedUse = outer.uses[conflict.waited] as Use;
  const openUse = inner.uses[conflict.open] as Use;
  const common = { kind: "deadlock", details: listEdges(path), isComplete: true } as const;
  const identity = `${inner.label} ${conflict.open}`;
  const taker = `${waitedUse.who} takes`;
  const last = path.at(-1);
  if (inner.kind === "callback" && last !== undefined) {
    return {
      ...common,
      identity,
      summary: `${inner.label} is waited for under ${outer.label}, which ${taker}; on Linux that handler can interrupt it`,
      sites: { at: last.wantedAt(), masked: last.heldAt(), other: waitedUse.line() },
      cure: "Release the lock before waiting for the timer or tasklet.",
    };
  }
  const danger = last === undefined ? `${taker} it too` : `it is also taken inside ${outer.label}, which ${taker}`;
  return {
    ...common,
    identity,
    summary: `${inner.label} is held ${conflict.how}, but ${danger}, and could spin for ever`,
    sites: { at: openUse.line(), other: waitedUse.line(), ...(last !== undefined && { masked: last.heldAt() }) },
    cure: conflict.cure,
  };
}
