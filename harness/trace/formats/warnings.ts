// What makes a trace's figures doubtful, without making it unreadable.
import { plural } from "../../../hal/format.js";

export interface TraceWarning {
  /** The trace's name. */
  readonly trace: string;
  readonly kind: "lost-events" | "cut-line" | "no-frees" | "other-processes" | "damaged";
  /** The first line that shows it; null if no one line does. */
  readonly line: number | null;
  /** The events lost or damaged, or the processes left out; null if the trace does not tell, and for the other kinds. */
  readonly count: number | null;
  readonly message: string;
}

/** A warning, before it is given its trace's name. */
export type Doubt = Omit<TraceWarning, "trace">;

export function lostEvents(line: number, count: number | null, isExact: boolean): Doubt {
  const events = count === null ? "events" : `${isExact ? "" : "at least "}${count.toLocaleString("en-US")} events`;
  const message = `the recording lost ${count === 1 ? events.slice(0, -1) : events}, so the figures are not exact; record with a larger buffer`;
  return { kind: "lost-events", line, count, message };
}

export function cutLine(line: number): Doubt {
  const message = "the last line is cut short, and was left out; the rest of the recording may be missing";
  return { kind: "cut-line", line, count: null, message };
}

export function noFrees(): Doubt {
  const message = "no block is ever freed, so no memory is reused; were the frees recorded too?";
  return { kind: "no-frees", line: null, count: null, message };
}

export function otherProcesses(line: number, count: number, replayedPid: string): Doubt {
  const message =
    `only process ${replayedPid} is replayed, and the log has ${plural(count, "other")}; ` +
    "valgrind's --log-file=trace.%p gives each process a file";
  return { kind: "other-processes", line, count, message };
}

export function damagedEvents(line: number, count: number): Doubt {
  const message = `found ${plural(count, "kmem event")} with an unknown name or a missing end, so the figures are not exact`;
  return { kind: "damaged", line, count, message };
}

export function damagedMtrace(line: number): Doubt {
  const message =
    "the log is broken or repeats itself here, so the figures are not exact; " +
    "mtrace does that when a program forks, and valgrind --trace-malloc=yes does not";
  return { kind: "damaged", line, count: null, message };
}
