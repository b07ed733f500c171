import type { Board, BoardSpec, Kernel } from "../../../kernel/index.js";
import { fileSizeOf, nameOf, type TraceSource } from "../input/source.js";
import { type ReadOptions, streamTrace, type TraceSummary } from "../read.js";
import { bootTarget, type TargetName } from "../targets/kernel-targets.js";
import { BoardSearch } from "./board-search.js";
import { Replayer, type ReplayResult } from "./replayer.js";

export interface BoardReplayOptions extends ReadOptions {
  readonly allocator: TargetName;
  readonly board: Board;
  /** Boots with `debug`, and verifies the kernel after the last call. */
  readonly check: boolean;
  /** Gets the kernel before its first call. A trace that does not fit may be replayed again, on another. */
  readonly onBoot?: (k: Kernel) => void;
}

export interface BoardReplay {
  readonly trace: TraceSummary;
  readonly result: ReplayResult;
  /** What the checks found. */
  readonly reports: Kernel["reports"];
  /** When calls failed: a board on which none does, if there is one. */
  readonly largerBoard?: BoardSpec;
  /** Whether the host had room for every board that the search wanted to try. */
  readonly triedAllBoards: boolean;
}

/** Replays a trace on a freshly booted board. If it does not fit, finds a board that holds it. */
export async function replayOnBoard(source: TraceSource, options: BoardReplayOptions): Promise<BoardReplay> {
  // A pipe cannot be read again after a failure, so the other boards get its calls from the start.
  const readsOnce = (await fileSizeOf(source)) === undefined;
  const outcome = await replayOnce(source, options, readsOnce);
  return readsOnce || outcome.result.failed === 0 ? outcome : replayOnce(source, options, true);
}

/**
 * Unless it searches for a board, it makes no more calls once one has failed, and only reads on. Failing calls are
 * slow, and would delay the refusal of a trace that is past a limit.
 */
async function replayOnce(source: TraceSource, options: BoardReplayOptions, searches: boolean): Promise<BoardReplay> {
  const { allocator, board, check } = options;
  const { k, target } = bootTarget(allocator, board, check, options.onBoot);
  const replayer = new Replayer(target, nameOf(source));
  const search = searches ? new BoardSearch(allocator, board, check, nameOf(source)) : undefined;
  const trace = await streamTrace(source, options, (calls) => {
    if (searches || replayer.failed === 0) replayer.run(calls);
    search?.run(calls);
  });
  const result = replayer.result(trace);
  if (check) {
    k.verify();
    replayer.freeAll();
    k.shutdown();
  }
  const largerBoard = result.failed === 0 ? undefined : search?.board;
  return { trace, result, reports: k.reports, largerBoard, triedAllBoards: search?.triesAll ?? true };
}
