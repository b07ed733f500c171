// What `kmemu compare` says to a person.

import { basename } from "node:path";
import {
  type Comparison,
  countRanked,
  type Ranked,
  type Score,
  type Skipped,
} from "../../harness/trace/compare/compare.js";
import type { Trace } from "../../harness/trace/read.js";
import { counted, formatCount } from "../../viewer/text.js";
import { describeFormat } from "./replay-text.js";
import { formatTable, percent } from "./table.js";

const HEADINGS = ["allocator", "rank", "utilization", "internal frag", "external frag", "search length", "calls/s"];
const UNKNOWN = "-";

/** Broken managers are left to the caller, as errors. */
export function describeComparison({ results, means, skipped }: Comparison, traces: readonly Trace[]): string {
  const unsuited = skipped.filter(({ broken }) => !broken);
  const isSingle = traces.length === 1;
  return [
    isSingle ? describeTrace(traces[0]) : describeMean(countRanked(results), traces.length),
    means.length > 0 ? formatScores(means) : `No manager ran ${isSingle ? "it" : "them all"}.`,
    !isSingle && results.length > 0 && formatByTrace(results, means, traces),
    unsuited.length > 0 && describeSkipped("Cannot run", unsuited, traces.length),
  ]
    .filter((part) => part !== false)
    .join("\n\n");
}

/** One line for each manager, with the first trace that stopped it. */
export function describeSkipped(title: string, skipped: readonly Skipped[], traceCount: number): string {
  const lines = [...new Set(skipped.map(({ allocator }) => allocator))].map((name) => {
    const own = skipped.filter(({ allocator }) => allocator === name);
    const { trace, line, reason } = own[0];
    if (line === null) return reason.trimEnd().replaceAll("\n", "\n    ");
    if (traceCount === 1) return `${name}, at line ${line}: ${reason}`;
    return `${name}, on ${own.length} of ${traceCount} traces, first at ${trace}:${line}: ${reason}`;
  });
  return [`${title}:`, ...lines].join("\n  ");
}

function describeMean(rankedCount: number, traceCount: number): string {
  if (rankedCount === traceCount || rankedCount === 0) return `The mean of ${traceCount} traces`;
  return `The mean of ${counted(rankedCount, "trace")}, without ${traceCount - rankedCount} that no manager can run`;
}

function describeTrace(trace: Trace): string {
  const { name, calls, peakLiveBytes } = trace;
  return `${name}: ${describeFormat(trace)} of ${counted(calls.length, "call")}, with up to ${counted(peakLiveBytes, "byte")} live`;
}

function formatScores(scores: readonly Ranked<Score>[]): string {
  const costs = scores.flatMap(({ instructionsPerCall }) => instructionsPerCall ?? []);
  const costCells = ({ instructionsPerCall: cost }: Score): string[] => {
    if (cost === undefined) return costs.length === 0 ? [] : [UNKNOWN, UNKNOWN];
    return [formatCount(Math.round(cost)), String(1 + costs.filter((other) => other < cost).length)];
  };
  const rows = scores.map((score) => [
    score.allocator,
    String(score.rank),
    ...[score.utilization, score.internalFragmentation, score.externalFragmentation].map(percentIfKnown),
    score.searchLength?.toLocaleString("en-US", { minimumFractionDigits: 1, maximumFractionDigits: 1 }) ?? UNKNOWN,
    // Further digits would be noise. For C, all of them would be the emulator's speed.
    score.instructionsPerCall === undefined ? formatCount(Number(score.callsPerSecond.toPrecision(2))) : UNKNOWN,
    ...costCells(score),
  ]);
  return formatTable([costs.length === 0 ? HEADINGS : [...HEADINGS, "instructions/call", "rank"], ...rows]);
}

/** Traces go down the page, since there may be many. Managers that ran only some of them come last. */
function formatByTrace(results: Comparison["results"], means: readonly Score[], traces: readonly Trace[]): string {
  const allocators = [...new Set([...means, ...results].map(({ allocator }) => allocator))];
  const basenamesDiffer = new Set(traces.map(({ name }) => basename(name))).size === traces.length;
  const rows = traces.map(({ name }) => {
    const own = results.filter(({ trace }) => trace === name);
    const cells = allocators.map((each) =>
      percentIfKnown(own.find(({ allocator }) => allocator === each)?.utilization),
    );
    return [basenamesDiffer ? basename(name) : name, ...cells];
  });
  return formatTable([["utilization", ...allocators], ...rows]);
}

function percentIfKnown(share: number | null | undefined): string {
  return typeof share === "number" ? percent(share) : UNKNOWN;
}
