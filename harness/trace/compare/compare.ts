// Many managers on many traces, ranked.
import { HostMemoryError } from "../../../hal/host-memory.js";
import { InputError } from "../../../kernel/index.js";
import { ReplayError } from "../errors.js";
import type { Manager } from "../managers.js";
import type { Trace } from "../read.js";
import { type Measurement, type MeasureOptions, measure, time } from "./measure.js";

/** What managers are compared by. */
export type Score = Pick<
  Measurement,
  | "allocator"
  | "utilization"
  | "internalFragmentation"
  | "externalFragmentation"
  | "searchLength"
  | "callsPerSecond"
  | "instructionsPerCall"
>;

/** Counted from 1, by utilization. Equals share a rank. */
export type Ranked<T extends Score> = T & { readonly rank: number };

/** A manager that did not get through a trace. */
export interface Skipped {
  readonly trace: string;
  readonly allocator: string;
  /** The line of the trace; null for a module that gives no heap. */
  readonly line: number | null;
  readonly reason: string;
  /** Whether it has a bug, rather than a design or a size that does not suit the trace. */
  readonly broken: boolean;
}

export interface Comparison {
  /** Trace by trace, best first. */
  readonly results: Ranked<Measurement & { readonly trace: string }>[];
  /** For the managers that ran every trace that any did, best first. */
  readonly means: Ranked<Score>[];
  readonly skipped: Skipped[];
}

export interface CompareOptions extends MeasureOptions {
  readonly onProgress?: (done: number, total: number) => void;
}

/** Each manager and each trace must have a name of its own. */
export async function compareManagers(
  managers: readonly Manager[],
  traces: readonly Trace[],
  options: CompareOptions,
): Promise<Comparison> {
  const results: Comparison["results"] = [];
  const skipped: Skipped[] = [];
  let steps = 0;
  const step = (): void => options.onProgress?.(++steps, 2 * managers.length * traces.length);
  for (const trace of traces) {
    const measured = new Map<Manager, Measurement>();
    const attempt = async (manager: Manager, work: () => Promise<unknown>): Promise<void> => {
      await work().catch((error: unknown) => skipped.push(toSkipped(trace, manager, error)));
      step();
    };
    for (const manager of managers) {
      await attempt(manager, async () => measured.set(manager, await measure(manager, trace, options)));
    }
    // Managers share code, which V8 specializes for those it has seen. Timing waits until it has seen them all.
    const timed: (Measurement & { trace: string })[] = [];
    for (const manager of managers) {
      await attempt(manager, async () => {
        const first = measured.get(manager);
        if (first)
          timed.push({ trace: trace.name, ...first, callsPerSecond: await time(manager, trace, first, options) });
      });
    }
    results.push(...ranked(timed));
  }
  const byManager = managers.map(({ name }) => results.filter(({ allocator }) => allocator === name));
  const traceCount = countRanked(results);
  const means = ranked(byManager.filter((scores) => traceCount > 0 && scores.length === traceCount).map(meanScore));
  return { results, means, skipped };
}

/** How many traces the means are over. One that no manager can run says nothing about any, and is left out. */
export function countRanked(results: Comparison["results"]): number {
  return new Set(results.map(({ trace }) => trace)).size;
}

function toSkipped(trace: Trace, manager: Manager, error: unknown): Skipped {
  if (error instanceof HostMemoryError) throw error;
  const who = { trace: trace.name, allocator: manager.name };
  if (error instanceof ReplayError)
    return { ...who, line: error.line ?? null, reason: error.reason, broken: error.isBug };
  if (error instanceof InputError) return { ...who, line: null, reason: error.message, broken: true };
  throw error;
}

function ranked<T extends Score>(scores: readonly T[]): Ranked<T>[] {
  const sorted = scores.toSorted((a, b) => b.utilization - a.utilization);
  const rankOf = (score: T): number => 1 + sorted.findIndex(({ utilization }) => utilization === score.utilization);
  return sorted.map((score) => ({ ...score, rank: rankOf(score) }));
}

/** Each trace counts the same. For speed it is the time of a call that is averaged. */
function meanScore(scores: readonly Score[]): Score {
  const mean = (figureOf: (score: Score) => number): number =>
    scores.reduce((sum, score) => sum + figureOf(score), 0) / scores.length;
  const meanIfKnown = (field: Exclude<keyof Score, "allocator">): number | null =>
    scores.some((score) => score[field] === null) ? null : mean((score) => score[field] as number);
  return {
    allocator: scores[0].allocator,
    utilization: mean(({ utilization }) => utilization),
    internalFragmentation: meanIfKnown("internalFragmentation"),
    externalFragmentation: meanIfKnown("externalFragmentation"),
    searchLength: meanIfKnown("searchLength"),
    callsPerSecond: Math.round(1 / mean(({ callsPerSecond }) => 1 / callsPerSecond)),
    ...(scores[0].instructionsPerCall !== undefined && {
      instructionsPerCall: mean(({ instructionsPerCall = 0 }) => instructionsPerCall),
    }),
  };
}
