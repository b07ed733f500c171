import { boards, defineBoard, KiB, MiB } from "kmemu";
import { describe, expect, it } from "vitest";
import { type BoardReplay, replayOnBoard } from "../../../harness/trace/replay/board-replay.js";
import type { TargetName } from "../../../harness/trace/targets/kernel-targets.js";
import { manyBlocks, streamOf } from "./helpers.js";

function replay(text: string, allocator: TargetName, board = boards.xinu16): Promise<BoardReplay> {
  return replayOnBoard(streamOf(text), { allocator, board, check: false });
}

describe("a trace that is too large for its board", () => {
  it.each<[TargetName, number, number, string]>([
    ["slub", 200, 64 * KiB, "pc32"],
    ["slub", 1, 3 * MiB, "pc32"],
    ["slub", 1, 5 * MiB, "large"],
    ["pages", 5000, 4 * KiB, "pc32"],
    ["xinu", 5, MiB, "xinuClassic"],
    ["xinu", 100, MiB, "large"],
  ])(
    "through %s, with %i blocks of %i bytes, gets the board %s, which holds it",
    async (allocator, count, size, name) => {
      const text = manyBlocks(count, size);
      const { result, largerBoard } = await replay(text, allocator);
      expect(result.failed).toBeGreaterThan(0);
      expect(largerBoard?.name).toBe(name);
      expect((await replay(text, allocator, largerBoard && defineBoard(largerBoard))).result.failed).toBe(0);
    },
  );

  it("gets no board when rounding takes it past the most RAM that a board can have", async () => {
    expect((await replay(manyBlocks(600, MiB + 1), "slub")).largerBoard).toBeUndefined();
  });

  it("has a utilization of 0 on a board without the allocator's memory", async () => {
    const { result, largerBoard } = await replay("a 0 8", "slub", boards.xinuClassic);
    expect(result).toMatchObject({ failed: 1, utilization: 0 });
    expect(largerBoard).toBe(boards.xinu16);
  });
});
