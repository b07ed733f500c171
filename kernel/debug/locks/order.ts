import type { Finding } from "../../core/reports.js";
import { describeEdge, type Edge, listEdges, search } from "./graph.js";

const CURES = {
  locks: "Choose one order for these locks, and take them in that order on every path.",
  callback: "Release the lock before waiting for the callback, or do not take it in the callback.",
  callbacks: "Let only one of these callbacks wait for the other.",
  reclaim:
    "Allocate before taking the lock, or with GFP_NOFS while the shrinker looks for __GFP_FS; or have the shrinker use mutex_trylock.",
};

/** The finding for a new edge that closes a cycle, or null if it closes none. */
export function findCycle(edge: Edge): Finding | null {
  const back = search(edge.to, "inner", (node) => node === edge.from);
  if (back === null) return null;
  const cycle = [edge, ...back.path];
  // Whichever half was seen last, the line to change is the one that allocates or waits with the lock held.
  const waiting = cycle.findIndex(({ to }) => to.kind === "reclaim" || to.kind === "callback");
  const first = Math.max(waiting, 0);
  const edges = [...cycle.slice(first), ...cycle.slice(0, first)];
  const [guilty, ...others] = edges;
  const opposite = others[others.length - 1];
  const elsewhere = others.map(describeEdge).join(", and ");
  const labels = edges.map(({ to }) => to.label);
  return {
    kind: "deadlock",
    summary: `${describeEdge(guilty)}, but elsewhere ${elsewhere}: each can wait for the other for ever`,
    details: listEdges(edges),
    sites: { at: guilty.wantedAt(), masked: guilty.heldAt(), other: opposite.wantedAt() },
    identity: `order of ${labels.sort().join(", ")}`,
    isComplete: true,
    cure: cureFor(edges),
  };
}

function cureFor(edges: readonly Edge[]): string {
  const kinds = edges.map(({ to }) => to.kind);
  if (kinds.includes("reclaim")) return CURES.reclaim;
  if (kinds.every((kind) => kind === "callback")) return CURES.callbacks;
  return kinds.includes("callback") ? CURES.callback : CURES.locks;
}
