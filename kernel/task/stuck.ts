import type { Finding } from "../core/reports.js";
import type { Process } from "./process.js";

/** The identity of the finding for a `run` that waits for a process beneath it. */
export const PINNED_BY_RUN = "pinned by run";

/** The finding for a run that cannot end. `pinned` are the processes that the script preempted before its `run`. */
export function stuckFinding(summary: string, all: readonly Process[], pinned: readonly Process[]): Finding {
  const tasks = all.filter(({ state, waitingFor }) => state !== "waiting" || !waitingFor.isIdle);
  const details = tasks.map(({ label, state, waitingFor }) =>
    state === "waiting" ? `${label} waits for ${waitingFor.label}` : `${label} is ${state}`,
  );
  const blocked = pinned.findLast(({ state }) => state !== "dead");
  if (blocked !== undefined) {
    const why = `the task that called it has preempted ${blocked.label}, which cannot go on until it returns`;
    return {
      kind: "bad-argument",
      summary: `run: ${why}; in a task, write yield* before the wait instead`,
      details,
      identity: PINNED_BY_RUN,
    };
  }
  const awaited = tasks.filter(({ state, waitingFor }) => state === "waiting" && !waitingFor.isIncidental);
  const labels = [...new Set(awaited.map(({ waitingFor }) => waitingFor.label))].sort();
  return { kind: "deadlock", summary, details, identity: labels.length > 0 ? labels.join("\n") : undefined };
}
