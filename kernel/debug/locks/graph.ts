// Which lock has been taken while which was held. An edge runs from the outer lock to the inner one, and stays for the
// kernel's life: two paths that each worked by itself can still deadlock when they meet.
import type { Line } from "../../core/lock-observer.js";

/**
 * How a lock has been used. A handler or a softirq (a timer or a tasklet) has waited for it; or it has been held where
 * one of those could have come. A softirq is open to handlers on Linux, though not on this board.
 */
export type Usage = "inHandler" | "inSoftirq" | "openToHandlers" | "openToSoftirqs" | "openInSoftirq";

export interface Use {
  readonly line: Line;
  /** The handler or task that it was. */
  readonly who: string;
}

/** A lock, or something that is waited for like one: a callback's end, or reclaim. */
export class LockNode {
  readonly inner = new Map<LockNode, Edge>();
  readonly outer = new Map<LockNode, Edge>();
  /** The first use of each sort. */
  readonly uses: Partial<Record<Usage, Use>> = {};

  constructor(
    readonly kind: "spinlock" | "mutex" | "callback" | "reclaim",
    readonly label: string,
    readonly unlockCall = "mutex_unlock",
  ) {}
}

/** The first time that `to` was wanted by code which held `from`. */
export interface Edge {
  readonly from: LockNode;
  readonly to: LockNode;
  readonly heldAt: Line;
  readonly wantedAt: Line;
}

/** A node that a search found, and the edges between it and the start, from the outermost lock inwards. */
export interface Found {
  readonly node: LockNode;
  readonly path: readonly Edge[];
}

export function link(edge: Edge): void {
  edge.from.inner.set(edge.to, edge);
  edge.to.outer.set(edge.from, edge);
}

/** Finds the nearest node that `matches`, which may be `start` itself. */
export function search(start: LockNode, way: "inner" | "outer", matches: (node: LockNode) => boolean): Found | null {
  const reachedBy = new Map<LockNode, Edge | null>([[start, null]]);
  // A map's iterator goes on to the entries that are added meanwhile, so this is breadth first.
  for (const node of reachedBy.keys()) {
    if (matches(node)) return { node, path: pathTo(node, way, reachedBy) };
    for (const [next, edge] of node[way]) {
      if (!reachedBy.has(next)) reachedBy.set(next, edge);
    }
  }
  return null;
}

function pathTo(node: LockNode, way: "inner" | "outer", reachedBy: ReadonlyMap<LockNode, Edge | null>): Edge[] {
  const path: Edge[] = [];
  for (let edge = reachedBy.get(node); edge; edge = reachedBy.get(way === "inner" ? edge.from : edge.to)) {
    path.push(edge);
  }
  return way === "inner" ? path.reverse() : path;
}

/** Says what an edge stands for, as in `mutex "a" is taken while mutex "b" is held`. */
export function describeEdge({ from, to }: Edge): string {
  const deed = {
    spinlock: `${to.label} is taken`,
    mutex: `${to.label} is taken`,
    callback: `${to.label} is waited for`,
    reclaim: "an allocation may run the shrinkers",
  }[to.kind];
  if (from.kind === "reclaim") return `${deed} by a shrinker`;
  return from.kind === "callback" ? `${deed} by ${from.label}` : `${deed} while ${from.label} is held`;
}

/** One line of a report's details for each edge. */
export function listEdges(edges: readonly Edge[]): string[] {
  return edges.map((edge) => {
    const [frame] = edge.wantedAt();
    return frame === undefined ? describeEdge(edge) : `${describeEdge(edge)}, at ${frame}`;
  });
}
