import type { Board, BoardSpec, Kernel } from "../../kernel/index.js";
import { BoardSearch } from "./board-search.js";
import { bootTarget, type TargetName } from "./kernel-targets.js";
import { type ReadOptions, streamTrace, type TraceSummary } from "./read.js";
import { Replayer, type ReplayResult } from "./replayer.js";
import { fileSizeOf, type TraceSource } from "./source.js";

export interface BoardReplayOptions extends ReadOptions {
  readonly allocator: TargetName;
  readonly board: Board;
  /** Boots with `debug`, and verifies the kernel after the last call. */
  readonly check: boolean;
}

export interface BoardReplay {
  readonly trace: TraceSummary;
  readonly result: ReplayResult;
  /** What the checks found. */
  readonly reports: Kernel["reports"];
  /** When calls failed: a board on which none does, if there is one. */
  readonly largerBoard?: BoardSpec;
}

/** Replays a trace on a freshly booted board. If it does not fit, finds a board that holds it. */
export async function replayOnBoard(source: TraceSource, options: BoardReplayOptions): Promise<BoardReplay> {
  const { allocator, board, check } = options;
  const { k, target } = bootTarget(allocator, board, check);
  const replayer = new Replayer(target);
  // A pipe cannot be read again after a failure, so the other boards get its calls from the start.
  const readsOnce = (await fileSizeOf(source)) === undefined;
  const search = readsOnce ? new BoardSearch(allocator, board, check) : undefined;
  const trace = await streamTrace(source, options, (calls) => {
    replayer.run(calls);
    search?.run(calls);
  });
  const result = replayer.result(trace);
  if (check) {
    k.verify();
    replayer.freeAll();
    k.shutdown();
  }
  if (result.failed === 0) return { trace, result, reports: k.reports };
  return { trace, result, reports: k.reports, largerBoard: (search ?? (await searchBoards(source, options))).board };
}

async function searchBoards(source: TraceSource, options: BoardReplayOptions): Promise<BoardSearch> {
  const search = new BoardSearch(options.allocator, options.board, options.check);
  await streamTrace(source, options, (calls) => search.run(calls));
  return search;
}
