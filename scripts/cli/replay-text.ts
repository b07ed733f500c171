// What `kmemu replay` says to a person.

import type { TraceWarning } from "../../harness/trace/formats/warnings.js";
import type { Manager } from "../../harness/trace/managers.js";
import type { TraceSummary } from "../../harness/trace/read.js";
import type { BoardReplay } from "../../harness/trace/replay/board-replay.js";
import type { FailedRequest, ReplayResult } from "../../harness/trace/replay/replayer.js";
import { explainFailure } from "../../harness/trace/replay/shortage.js";
import { type Board, type BoardSpec, boards } from "../../kernel/index.js";
import { counted, formatCount } from "../../viewer/text.js";
import { formatTable, percent } from "./table.js";

export type Outcome = Pick<BoardReplay, "trace" | "result">;

const HEADINGS = ["allocator", "allocations", "frees", "failed", "peak live bytes", "peak footprint", "utilization"];

export function describeReplay({ trace, result }: Outcome, place: string): string {
  const title = `${trace.name}: ${describeFormat(trace)}, replayed on ${place}`;
  return [title, formatResults([result]), describeGaps(trace)].filter((part) => part !== "").join("\n\n");
}

export function describeWarning({ trace, line, message }: TraceWarning): string {
  return `${line === null ? trace : `${trace}:${line}`}: warning: ${message}`;
}

/** "a kernel trace" */
export function describeFormat({ format }: TraceSummary): string {
  return `${format === "mtrace" ? "an" : "a"} ${format} trace`;
}

export function describeShortage({ trace, result, largerBoard, triedAllBoards }: BoardReplay, board: Board): string {
  return (
    `${trace.name} is too large for ${result.allocator} on the board ${board.name}: ` +
    `${counted(result.failed, "request")} failed. It has up to ${counted(trace.peakLiveBytes, "byte")} live, ` +
    `and its largest block is ${counted(trace.largestRequestBytes, "byte")}.\n${recommend(largerBoard, triedAllBoards)}`
  );
}

export function describeHeapShortage({ trace, result }: Outcome, manager: Manager, first: FailedRequest): string {
  return (
    `${trace.name} does not fit ${result.allocator}: ${counted(result.failed, "request")} failed.\n` +
    `The first is at line ${first.line}: ${explainFailure(manager, first, trace)}.`
  );
}

function recommend(board: BoardSpec | undefined, triedAllBoards: boolean): string {
  if (board === undefined && !triedAllBoards) {
    return "A board with 1 GiB may hold it, but the host cannot give the memory to try. Raise its limit (see ulimit -v).";
  }
  if (board === undefined) return "No board holds it, not even one with 1 GiB, the most RAM that a board can have.";
  if (Object.hasOwn(boards, board.name)) return `The board ${board.name} holds it: use --board ${board.name}`;
  const file = `${board.name}.json`;
  return `No built-in board holds it, but this one does. Save it as ${file} and use --board ${file}\n${JSON.stringify(board)}`;
}

function formatResults(results: readonly ReplayResult[]): string {
  const rows = results.map((result) => [
    result.allocator,
    ...[result.allocations, result.frees, result.failed, result.peakLiveBytes, result.peakFootprintBytes].map(
      formatCount,
    ),
    percent(result.utilization),
    ...(result.instructionsPerCall === undefined ? [] : [formatCount(Math.round(result.instructionsPerCall))]),
  ]);
  const hasC = results.some(({ instructionsPerCall }) => instructionsPerCall !== undefined);
  return formatTable([hasC ? [...HEADINGS, "instructions/call"] : HEADINGS, ...rows]);
}

function describeGaps({ unknownFrees, lostFrees }: TraceSummary): string {
  const notes: string[] = [];
  if (unknownFrees > 0) notes.push(`Skipped ${counted(unknownFrees, "free")} with no allocation in the trace.`);
  if (lostFrees > 0) notes.push(`Released ${counted(lostFrees, "block")} allocated again with no free in the trace.`);
  return notes.join("\n");
}
