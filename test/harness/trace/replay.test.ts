import { boards, boot, createHeap, PAGE_SIZE } from "kmemu";
import { describe, expect, it } from "vitest";
import { replayTrace } from "../../../harness/trace/index.js";
import { loadTrace } from "../../../harness/trace/read.js";
import { ftrace, kmalloc, manyBlocks, pageAlloc, shipped, streamOf } from "./helpers.js";

const SHIPPED = [
  { name: "linux/e1000-up-down.ftrace.gz", allocations: 1404, frees: 1353, peakLiveBytes: 28_562 },
  { name: "linux/tmpfs-tar.ftrace.gz", allocations: 2564, frees: 2477, peakLiveBytes: 41_354 },
  { name: "programs/bash.rep.gz", allocations: 21_829, frees: 21_829, peakLiveBytes: 229_036 },
  { name: "programs/bc.rep.gz", allocations: 9033, frees: 9033, peakLiveBytes: 64_496 },
  { name: "programs/cc1.rep.gz", allocations: 21_287, frees: 21_287, peakLiveBytes: 3_288_694 },
  { name: "programs/perl.rep.gz", allocations: 21_210, frees: 21_210, peakLiveBytes: 417_019 },
  { name: "programs/python.rep.gz", allocations: 26_926, frees: 26_926, peakLiveBytes: 1_762_032 },
];

describe.each(SHIPPED)("the shipped trace $name", ({ name, ...figures }) => {
  it("loads with its published figures", async () => {
    expect(await loadTrace(shipped(name))).toMatchObject(figures);
  });

  it.each(["kmalloc", "xinu"] as const)("gives them through %s, and leaves the kernel clean", async (allocator) => {
    const k = boot({ board: boards.pc32, stacks: false });
    const replay = await replayTrace(k, shipped(name), { allocator });
    expect(replay).toMatchObject({ ...figures, failed: 0 });
    expect(replay.utilization).toBeGreaterThan(0);
    expect(replay.utilization).toBeLessThanOrEqual(1);
    k.verify();
    k.shutdown();
    expect(k.reports).toEqual([]);
  });
});

describe("replayTrace", () => {
  it("takes the most pages held as a slab allocator's footprint", async () => {
    const replay = await replayTrace(boot({ debug: false }), streamOf("a 0 24\na 1 1000000\nf 1\nf 0\n"));
    expect(replay).toMatchObject({
      allocator: "slub",
      peakLiveBytes: 1_000_024,
      peakFootprintBytes: 257 * PAGE_SIZE,
    });
  });

  it("takes the highest offset used as Xinu's footprint, and moves a block to resize it", async () => {
    const replay = await replayTrace(boot(), streamOf("a 0 100\nr 0 104\nr 0 200\nf 0\n"), { allocator: "xinu" });
    expect(replay).toMatchObject({ allocations: 1, peakLiveBytes: 200, peakFootprintBytes: 304 });
  });

  it.each(["linux/e1000-up-down.ftrace.gz", "linux/tmpfs-tar.ftrace.gz"])(
    "replays the page events of %s, and every page merges back",
    async (name) => {
      const k = boot({ stacks: false });
      const before = k.proc("buddyinfo");
      const replay = await replayTrace(k, shipped(name), { events: "pages" });
      expect(replay).toMatchObject({ allocator: "pages", failed: 0, utilization: 1 });
      expect(k.proc("buddyinfo")).toBe(before);
    },
  );

  it("takes pages from the zone that was recorded, and keeps them when asked", async () => {
    const k = boot({ board: boards.pc32, debug: false });
    const text = ftrace(pageAlloc("1", 0, "GFP_DMA"), pageAlloc("2", 1), pageAlloc("4", 2, "GFP_HIGHUSER"));
    await replayTrace(k, streamOf(text), { events: "pages", keepLive: true });
    expect(k.inspect.zones().map(({ managed, free }) => managed - free)).toEqual([1, 2, 4]);
  });

  it("never asks kmalloc for high memory", async () => {
    const replay = await replayTrace(boot({ board: boards.pc32 }), streamOf(ftrace(kmalloc("c100", 8, "0xcc2"))));
    expect(replay.failed).toBe(0);
  });

  it("frees its blocks when the trace turns out to be broken", async () => {
    const k = boot();
    await expect(replayTrace(k, streamOf(`${manyBlocks(50, 64)}oops`, 16))).rejects.toThrow("t:51:");
    k.shutdown();
    expect(k.reports).toEqual([]);
  });

  describe.each(["kmalloc", "xinu", "pages"] as const)("through %s", (allocator) => {
    it("gives blocks of no bytes without failing", async () => {
      const k = boot();
      const replay = await replayTrace(k, streamOf("a 0 0\na 1 8\nr 1 0\nr 0 9000\nf 1\n"), { allocator });
      expect(replay).toMatchObject({ allocations: 2, failed: 0, peakLiveBytes: 9000 });
      k.shutdown();
      expect(k.reports).toEqual([]);
    });

    it("counts what does not fit, keeps a block whose realloc failed, and carries on", async () => {
      const k = boot();
      const text = "a 0 100\nr 0 2147483647\na 1 99999999\nf 1\na 2 99999999\nr 2 50\nf 0\n";
      const replay = await replayTrace(k, streamOf(text), { allocator });
      expect(replay).toMatchObject({ allocations: 3, frees: 2, failed: 3, peakLiveBytes: 150 });
      k.shutdown();
      expect(k.reports).toEqual([]);
    });
  });
});

describe("replayTrace on a heap that the caller made", () => {
  it("gives the heap's own figures, and leaves it empty", async () => {
    const heap = createHeap({ kind: "segregated", size: 1 << 20 });
    const replay = await replayTrace(heap, shipped("linux/tmpfs-tar.ftrace.gz"));
    const { utilization, liveBlocks } = heap.stats();
    expect(replay).toMatchObject({ allocator: "segregated", failed: 0, peakLiveBytes: 41_354, utilization });
    expect(liveBlocks).toBe(0);
  });

  it.each([
    ["ring", "a 0 8\na 1 8\nf 0\na 2 8\na 3 8\nf 2\n", /^t:6: ring cannot run this trace: .* from line 4$/],
    ["stack", "a 0 8\na 1 8\na 2 8\nf 0\n", /^t:4: stack cannot run this trace: .* from line 1$/],
  ] as const)("names the free that is out of a %s's order, and empties it in order", async (kind, text, message) => {
    const heap = createHeap({ kind, size: 4096 });
    await expect(replayTrace(heap, streamOf(text))).rejects.toThrow(message);
    expect(heap.stats().liveBlocks).toBe(0);
  });
});
