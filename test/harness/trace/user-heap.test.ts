import { createHeap, MiB, NULL } from "kmemu";
import type { HeapRegion, UserHeap } from "kmemu/harness";
import { describe, expect, it } from "vitest";
import type { TraceSource } from "../../../harness/trace/index.js";
import { type HeapReplay, replayOnHeap } from "../../../harness/trace/replay/heap-replay.js";
import type { ModuleExports } from "../../../harness/trace/user-heap/open.js";
import { shipped, streamOf } from "./helpers.js";

const TRACE = "a 0 20\na 1 8\nr 0 100\nf 1\n";

function replay(exports: ModuleExports, source: TraceSource = streamOf(TRACE)): Promise<HeapReplay> {
  const manager = { type: "module", name: "mine", size: MiB, align: 8, load: async () => exports } as const;
  return replayOnHeap(source, manager, { check: false });
}

function bump({ start }: HeapRegion): UserHeap {
  let top = start;
  return {
    alloc(sizeBytes) {
      const address = top;
      top += 8 * Math.ceil(sizeBytes / 8);
      return address;
    },
    free() {},
  };
}

type Change = (region: HeapRegion, sound: UserHeap) => object;

function changed(change: Change): ModuleExports {
  return {
    default(region: HeapRegion) {
      const sound = bump(region);
      return { ...sound, ...change(region, sound) };
    },
  };
}

describe("a user's heap", () => {
  class Bump {
    private readonly inner: UserHeap;
    constructor(region: HeapRegion) {
      this.inner = bump(region);
    }
    alloc(sizeBytes: number): number | null {
      return this.inner.alloc(sizeBytes);
    }
    free(): void {}
  }
  let initialized: UserHeap;

  it.each<[string, ModuleExports]>([
    ["a function", { default: bump }],
    ["a class", { default: Bump }],
    ["createHeap", { createHeap: bump }],
    [
      "plain exports",
      {
        init: (region: HeapRegion) => (initialized = bump(region)),
        alloc: (n: number) => initialized.alloc(n),
        free() {},
      },
    ],
  ])("may be given as %s", async (_, exports) => {
    expect((await replay(exports)).result).toMatchObject({ failed: 0, peakLiveBytes: 108, peakFootprintBytes: 132 });
  });

  it("may have memory of its own, reached a byte at a time", async () => {
    const { start, size, alloc, free, read8, write8 } = createHeap({ kind: "list", start: 4 * MiB, size: 4096 });
    expect((await replay({ default: { start, size, alloc, free, read8, write8 } })).result.failed).toBe(0);
  });

  it("is not accused when it is a sound heap on a real trace with reallocs", async () => {
    const exports = { default: () => createHeap({ kind: "segregated", size: 8 * MiB }) };
    expect((await replay(exports, shipped("programs/cc1.rep.gz"))).result.utilization).toBeGreaterThan(0.9);
  });

  it("is not believed about its own footprint", async () => {
    const { result } = await replay(changed(() => ({ stats: () => ({ peakFootprintBytes: 1, utilization: 1 }) })));
    expect(result.peakFootprintBytes).toBe(132);
  });

  it("may run out of room", async () => {
    const { firstFailure } = await replay(changed(() => ({ realloc: () => null })));
    expect(firstFailure).toEqual({ line: 3, sizeBytes: 100, isResize: true });
  });

  it.each<[string, Change, RegExp]>([
    ["hands out a block twice", ({ start }) => ({ alloc: () => start }), /^t:2: mine is broken: overlap: .* line 1$/],
    ["rounds a size down", (_, { alloc }) => ({ alloc: (n: number) => alloc(n & ~7) }), /^t:2: .*overlap/],
    ["grows a block into its neighbour", () => ({ realloc: (p: number) => p }), /^t:3: .*overlap: .* line 2$/],
    ["misaligns", ({ start }) => ({ alloc: () => start + 4 }), /^t:1: .*alignment: alloc\(20\) returned 0x1004/],
    ["runs off the end", ({ start, size }) => ({ alloc: () => start + size - 16 }), /^t:1: .*bounds/],
    ["forgets to return", () => ({ alloc() {} }), /^t:1: .*result: alloc returned undefined/],
    [
      "moves without copying",
      (_, { alloc }) => ({ realloc: (_p: number, n: number) => alloc(n) }),
      /^t:3: .*byte 0 of/,
    ],
    [
      "copies too little",
      ({ readBytes, writeBytes }, { alloc }) => ({
        realloc(old: number, sizeBytes: number) {
          const moved = alloc(sizeBytes) as number;
          writeBytes(moved, readBytes(old, 16));
          return moved;
        },
      }),
      /^t:3: .*contents: .* lost byte 16 of the 20/,
    ],
    [
      "spoils a block that it fails to resize",
      ({ write8 }) => ({ realloc: (p: number) => write8(p + 3, 0) ?? NULL }),
      /^t:3: .*contents: .*returned NULL, but it changed byte 3/,
    ],
    [
      "writes a header into the block below",
      ({ start, write32 }) => ({ free: (p: number) => p > start && write32(p + 8, 0) }),
      /^t:4: .*contents: .* byte 0 of the live block of 100 bytes at 0x1020 from line 3$/,
    ],
    ["follows NULL", ({ read32 }) => ({ free: () => read32(NULL) }), /^t:3: .*null-dereference.*user-heap\.test\.ts/],
    ["fails its own check", () => ({ verify: () => JSON.parse("{") }), /^t:4: .*it threw SyntaxError/],
    [
      "never returns",
      () => ({
        free() {
          for (;;);
        },
      }),
      /^t:3: .*does it loop for ever/,
    ],
    ["has no free", () => ({ free: undefined }), /^mine: it gives no heap with a function free/],
  ])("is caught when it %s", async (_, change, message) => {
    await expect(replay(changed(change))).rejects.toThrow(message);
  });
});
