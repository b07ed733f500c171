import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { loadTrace } from "../../../harness/trace/read.js";
import { callsOf, fixture, streamOf } from "./helpers.js";

describe("malloc traces", () => {
  it("reads a file with CRLF, a free of NULL and a realloc of a new id", async () => {
    const trace = await loadTrace(fixture("crlf-null-free.rep"));
    expect(trace).toMatchObject({ allocations: 3, reallocations: 1, frees: 2, unknownFrees: 0, peakLiveBytes: 348 });
  });

  it("reads a file with a two-line header", async () => {
    expect(await loadTrace(fixture("two-line-header.rep"))).toMatchObject({ allocations: 2, peakLiveBytes: 2088 });
  });

  it.each(["", "1\n1\n", "0\n99999999999\n0\n1.5\n"])("takes nothing from the header %j", async (header) => {
    expect(await callsOf(streamOf(`${header}a 7 10\nf 7`))).toEqual(["alloc 0 10", "free 0"]);
  });

  it("repeats the last size for an allocation without one", async () => {
    const calls = await callsOf(streamOf("a 0 10\na 1\nr 0 30\na 2 # again\n"));
    expect(calls).toEqual(["alloc 0 10", "alloc 1 10", "realloc 0 30", "alloc 2 30"]);
  });

  it("skips and counts a second free, and releases a block whose id is allocated again", async () => {
    const trace = await loadTrace(streamOf("a 0 10\nf 0\nf 0\na 1 20\na 1 5\n"));
    expect(trace).toMatchObject({ allocations: 3, frees: 1, unknownFrees: 1, lostFrees: 1, peakLiveBytes: 20 });
  });

  it("tells apart ids that agree in their low 32 bits", async () => {
    const calls = await callsOf(streamOf(`a 1 10\na ${2 ** 32 + 1} 20\nf 1\n`));
    expect(calls).toEqual(["alloc 0 10", "alloc 1 20", "free 0"]);
  });

  it("reuses slots, so that their number follows the live blocks and not the trace's length", async () => {
    const text = Array.from({ length: 50_000 }, (_, id) => `a ${id + 3} 8\nf ${id}\n`).join("");
    const { peakLiveBlocks, calls } = await loadTrace(streamOf(text));
    expect(peakLiveBlocks).toBe(4);
    expect(new Set(calls.slots)).toEqual(new Set([0, 1, 2, 3]));
  });

  it.each([
    ["x 1 2", 'expected a call (`a ID SIZE`, `r ID SIZE` or `f ID`), found "x"'],
    ["12", 'expected a call (`a ID SIZE`, `r ID SIZE` or `f ID`), found "12"'],
    ["a 1 -5", 'expected a size (a whole number of bytes), found "-5"'],
    ["a 1 1.5", 'expected a size (a whole number of bytes), found "1.5"'],
    ["a 1 1e3", 'expected a size (a whole number of bytes), found "1e3"'],
    ["r 0", "expected a size (a whole number of bytes), found nothing"],
    ["f", "expected a block id (a whole number below 2^53), found nothing"],
    ["a -1 8", 'expected a block id (a whole number below 2^53), found "-1"'],
    ["f 9007199254740993", 'expected a block id (a whole number below 2^53), found "9007199254740993"'],
    ["a 1 2 048", 'expected the end of the line, found "048"'],
    ["a 1 2147483648", "the request is too large for any board"],
  ])("blames the line %j with its file, number and cause", async (line, cause) => {
    await expect(loadTrace(streamOf(`2\n\na 0 8\n${line}\nf 0\n`))).rejects.toThrow(`t:4: ${cause}`);
  });

  it("refuses a first allocation that has no size to repeat", async () => {
    await expect(loadTrace(streamOf("a 0\n"))).rejects.toThrow("t:1: expected a size");
  });

  it("refuses to look for page events", async () => {
    await expect(loadTrace(streamOf("a 0 8\n"), { events: "pages" })).rejects.toThrow("has no page events");
  });

  it("agrees with a simple model on random traces", async () => {
    const call = fc.tuple(fc.constantFrom("a", "r", "f"), fc.nat(3000), fc.nat(5000));
    const property = fc.asyncProperty(fc.array(call, { maxLength: 6000, size: "max" }), async (calls) => {
      const live = new Map<number, number>();
      const expected = { allocations: 1, frees: 0, peakLiveBytes: 0 };
      let liveBytes = 0;
      for (const [op, id, sizeBytes] of calls) {
        if (op === "a" || (op === "r" && !live.has(id))) expected.allocations++;
        if (op === "f" && live.has(id)) expected.frees++;
        liveBytes += (op === "f" ? 0 : sizeBytes) - (live.get(id) ?? 0);
        if (op === "f") live.delete(id);
        else live.set(id, sizeBytes);
        expected.peakLiveBytes = Math.max(expected.peakLiveBytes, liveBytes);
      }
      const lines = calls.map(([op, id, sizeBytes]) => (op === "f" ? `f ${id}` : `${op} ${id} ${sizeBytes}`));
      expect(await loadTrace(streamOf(["a 9999 0", ...lines].join("\n"), 777))).toMatchObject(expected);
    });
    await fc.assert(property, { seed: 1, numRuns: 30 });
  });
});
