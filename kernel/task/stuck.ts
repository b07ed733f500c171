import type { ReportSites } from "../core/errors.js";
import type { Finding } from "../core/reports.js";
import type { Process } from "./process.js";

/** The identity of the finding for a `run` that waits for a process beneath it. */
export const PINNED_BY_RUN = "pinned by run";

/** Why a run cannot end. */
export interface Impasse {
  readonly summary: string;
  readonly cure: string;
  /** True for the tick limit, and false if nothing at all can happen. */
  readonly isOutOfTime: boolean;
  /** Whether a task or a handler is running, whose line is then the one to name. */
  readonly isRunning: boolean;
}

/** The finding for a run that cannot end. `pinned` are the processes that the script preempted before its `run`. */
export function stuckFinding(impasse: Impasse, all: readonly Process[], pinned: readonly Process[]): Finding {
  const tasks = all.filter(({ state, waitingFor }) => state !== "waiting" || !waitingFor.isIdle);
  const details = [...tasks.map(describeTask), ...tasks.flatMap(locateWait)];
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
  // The last task to wait is the one that closed the circle, or that keeps polling.
  const waiters = tasks.filter(({ state }) => state === "waiting").sort((a, b) => b.waitNumber - a.waitNumber);
  const awaiting = waiters.filter(({ waitingFor }) => !waitingFor.isIncidental);
  const incidental = waiters.filter(({ waitingFor }) => waitingFor.isIncidental);
  const suspects = impasse.isOutOfTime ? waiters : [...awaiting, ...incidental];
  const labels = [...new Set(awaiting.map(({ waitingFor }) => waitingFor.label))].sort();
  const cause = suspects.find(({ waitingFor }) => waitingFor.cause !== undefined)?.waitingFor.cause;
  const lines = suspects.map(({ waitLine }) => waitLine()).filter((frames) => frames.length > 0);
  if (cause !== undefined && lines.length > 0) lines.splice(1, 0, cause.line());
  return {
    kind: "deadlock",
    summary: impasse.summary,
    details,
    sites: sitesOf(lines, impasse.isRunning),
    identity: identityOf(labels, impasse),
    isEndless: impasse.isOutOfTime,
    cure: cause?.cure ?? impasse.cure,
  };
}

/** The lines of waits are known only with stacks, so they are no part of it. A line that is running always is. */
function identityOf(awaited: readonly string[], { summary, isRunning }: Impasse): string | undefined {
  if (awaited.length > 0) return awaited.join("\n");
  return isRunning ? undefined : summary;
}

function sitesOf([first, second]: readonly (readonly string[])[], isRunning: boolean): ReportSites {
  if (first === undefined) return {};
  if (isRunning) return { other: first };
  return second === undefined ? { at: first } : { at: first, other: second };
}

function describeTask({ label, state, waitingFor }: Process): string {
  if (state !== "waiting") return `${label} is ${state}`;
  const note = waitingFor.note?.() ?? null;
  return `${label} waits for ${waitingFor.label}${note === null ? "" : `, ${note}`}`;
}

function locateWait({ label, state, waitLine }: Process): string[] {
  const frames = state === "waiting" ? waitLine() : [];
  return frames.slice(0, 1).map((frame) => `The wait of ${label} is at ${frame}`);
}
