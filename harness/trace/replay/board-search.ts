// Finds a board that holds a trace, by replaying the trace on it. Sums of sizes cannot tell: rounding, metadata,
// fragmentation and zones all take their share.
import { MiB } from "../../../hal/units.js";
import { type BoardSpec, boards, defineBoard } from "../../../kernel/index.js";
import type { Calls } from "../calls.js";
import { bootTarget, type TargetName } from "../targets/kernel-targets.js";
import { Replayer } from "./replayer.js";

/** Replays calls on every other built-in board, and on the largest board that can be made. */
export class BoardSearch {
  /** The boards with no failure so far, smallest first. */
  private survivors: { readonly board: BoardSpec; readonly replayer: Replayer }[];

  constructor(allocator: TargetName, tooSmall: BoardSpec, debug: boolean, file: string) {
    const builtIn = Object.values(boards).sort((a, b) => a.ram - b.ram);
    this.survivors = [...builtIn, largestBoard(allocator)]
      .filter((board) => board !== tooSmall)
      .map((board) => ({
        board,
        replayer: new Replayer(bootTarget(allocator, defineBoard(board), debug).target, file),
      }));
  }

  run(calls: Calls): void {
    for (const { replayer } of this.survivors) replayer.run(calls);
    this.survivors = this.survivors.filter(({ replayer }) => replayer.failed === 0);
  }

  /** The smallest board on which no call has failed. */
  get board(): BoardSpec | undefined {
    return this.survivors[0]?.board;
  }
}

/** All the RAM that a board can have, given to one allocator, with blocks as large as fit. */
export function largestBoard(allocator: TargetName): BoardSpec {
  const ram = 1024 * MiB;
  const image = { start: 16 * MiB, end: 28 * MiB };
  const common = { name: "large", ram, maxOrder: 17, image };
  return allocator === "xinu"
    ? { ...common, zones: {}, xinuHeap: { start: image.end, end: ram } }
    : { ...common, zones: { DMA: image.start, NORMAL: ram } };
}
