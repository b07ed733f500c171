// Finds a board that holds a trace, by replaying the trace on it. Sums of sizes cannot tell: rounding, metadata,
// fragmentation and zones all take their share.
import { HostMemoryError } from "../../../hal/host-memory.js";
import { MiB } from "../../../hal/units.js";
import { type BoardSpec, boards, defineBoard } from "../../../kernel/index.js";
import type { Calls } from "../calls.js";
import { bootTarget, type TargetName } from "../targets/kernel-targets.js";
import { Replayer } from "./replayer.js";

/** Replays calls on every other built-in board, and on the largest board that can be made. */
export class BoardSearch {
  /** The boards with no failure so far, smallest first. */
  private survivors: { readonly board: BoardSpec; readonly replayer: Replayer }[] = [];
  /** False if the host had no room for one of the boards. That spoils the advice, but not the replay. */
  triesAll = true;

  constructor(allocator: TargetName, tooSmall: BoardSpec, debug: boolean, file: string) {
    const builtIn = Object.values(boards).sort((a, b) => a.ram - b.ram);
    for (const board of [...builtIn, largestBoard(allocator)]) {
      if (board === tooSmall) continue;
      try {
        const { target } = bootTarget(allocator, defineBoard(board), debug);
        this.survivors.push({ board, replayer: new Replayer(target, file) });
      } catch (error) {
        if (!(error instanceof HostMemoryError)) throw error;
        this.triesAll = false;
      }
    }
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
