import { __GFP_DMA, __GFP_HIGH, __GFP_HIGHMEM, GFP_KERNEL } from "kmemu";
import { describe, expect, it } from "vitest";
import { loadTrace } from "../../../harness/trace/read.js";
import { callsOf, fixture, ftrace, kfree, kmalloc, pageAlloc, pageFree, streamOf } from "./helpers.js";

describe("kernel traces", () => {
  it("reads perf script's output, with call chains, other events and spaces in task names", async () => {
    const trace = await loadTrace(fixture("perf-script.txt"));
    expect(trace).toMatchObject({ format: "kernel", allocations: 2, frees: 1, unknownFrees: 0, peakLiveBytes: 100 });
  });

  it("reads trace-cmd report's output, with its preamble, stack traces and dropped events", async () => {
    const path = fixture("trace-cmd-report.txt");
    expect(await callsOf(path)).toEqual(["alloc 0 24", "alloc 1 192", "free 0"]);
    expect(await callsOf(path, { events: "pages" })).toEqual(["alloc 0 8192", "free 0"]);
  });

  it("refuses hidden pointers, and says how to record real ones", async () => {
    await expect(loadTrace(fixture("hidden-pointers.ftrace"))).rejects.toThrow(
      /hidden-pointers\.ftrace:13: .*\(ptrval\).*later after boot.*no_hash_pointers/,
    );
    await expect(loadTrace(streamOf(ftrace(kfree("(____ptrval____)"))))).rejects.toThrow("no_hash_pointers");
  });

  it("skips and counts frees of unknown pointers", async () => {
    const trace = await loadTrace(streamOf(ftrace(kfree("c100"), kmalloc("c200", 8), kfree("c200"), kfree("c200"))));
    expect(trace).toMatchObject({ allocations: 1, frees: 1, unknownFrees: 2 });
  });

  it("releases the old block first when a live pointer is allocated again", async () => {
    const text = ftrace(kmalloc("c100", 40), kmalloc("0xC100", 30));
    expect(await callsOf(streamOf(text))).toEqual(["alloc 0 40", "free 0", "alloc 0 30"]);
    expect(await loadTrace(streamOf(text))).toMatchObject({ frees: 0, lostFrees: 1, peakLiveBytes: 40 });
  });

  it.each(["0", "00000000", "0x10", "0000000000000010", "(nil)", "(null)", "          (null)"])(
    "takes the pointer %j to name no block",
    async (pointer) => {
      const text = ftrace(kmalloc(pointer, "18446744073709551615"), kfree(pointer), kmalloc("c100", 8));
      expect(await loadTrace(streamOf(text))).toMatchObject({ allocations: 1, frees: 0, unknownFrees: 0 });
    },
  );

  it("tells apart 64-bit pointers that a JS number would round together", async () => {
    const pointers = ["ffff888100200008", "ffff888100200010", "ffff888200200008"];
    const text = ftrace(...pointers.map((pointer) => kmalloc(pointer, 8)), kfree(`0x${pointers[1]}`));
    expect(await callsOf(streamOf(text))).toEqual(["alloc 0 8", "alloc 1 8", "alloc 2 8", "free 1"]);
  });

  it("reads pfns in decimal or hex, and leaves out failed allocations and batched frees", async () => {
    const text = ftrace(
      pageAlloc("0x10", 2),
      pageAlloc("0x0", 3),
      pageAlloc("0xffffffffffffffff", 3),
      kmalloc("(ptrval)", 8),
      "mm_page_free_batched: page=c7dfd900 pfn=0x10 order=0",
      pageAlloc("17", 0),
      pageFree("16", 2),
    );
    expect(await callsOf(streamOf(text), { events: "pages" })).toEqual(["alloc 0 16384", "alloc 1 4096", "free 0"]);
  });

  it.each([
    ["GFP_NOFS|GFP_ZERO|__GFP_FUTURE", 0],
    ["none", 0],
    ["GFP_KERNEL|GFP_DMA32", 0],
    ["GFP_KERNEL|GFP_DMA", __GFP_DMA],
    ["0xcc1", __GFP_DMA],
    ["3265", __GFP_DMA],
    ["GFP_ATOMIC|0x40000000", __GFP_HIGH],
    ["GFP_HIGHUSER_MOVABLE|__GFP_COMP", __GFP_HIGHMEM],
    ["__GFP_DMA|__GFP_HIGHMEM", __GFP_DMA],
  ])("keeps the zone and the urgency of the flags %s", async (flags, bits) => {
    const { calls } = await loadTrace(streamOf(ftrace(kmalloc("c100", 8, flags))));
    expect(calls.flags[0]).toBe(GFP_KERNEL | bits);
  });

  it.each([
    ["a task called a", "a 4100 [001] 8121.1: kmem:"],
    ["a task named like an event", "kfree: x-12 [001] .... 8121.1: "],
    ["the latency format", "  sh-12    0...1.  123us : "],
    ["no timestamp", "kmem:"],
  ])("finds the event on a line with %s", async (_, prefix) => {
    expect(await callsOf(streamOf(`${prefix}${kmalloc("c100", 8)}\n`))).toEqual(["alloc 0 8"]);
  });

  it("passes over other tracers' lines, even those that mention an event", async () => {
    const others = [`tracing_mark_write: ${kfree("c100")}`, "kfree <-putname", "sys_getpid()", "<stack trace>"];
    expect(await callsOf(streamOf(ftrace(kmalloc("c100", 8), ...others)))).toEqual(["alloc 0 8"]);
  });

  it.each([
    [ftrace(kmalloc("c1z0", 8)), 'expected a pointer of up to 16 hex digits after ptr=, found "c1z0"'],
    [ftrace(kfree("1ffff888100200008")), "expected a pointer of up to 16 hex digits"],
    [ftrace(kmalloc("c200", "-8")), 'expected a whole number after bytes_req=, found "-8"'],
    [ftrace("kmalloc: call_site=f ptr=c200"), "the event has no bytes_req= field"],
    [ftrace("kfree: call_site=f"), "the event has no ptr= field"],
    [ftrace("kfree: call_si"), "expected a kmem event's name and fields on one line"],
    ["ptr=c200 bytes_req=8\n", "expected a kmem event's name and fields on one line"],
  ])("blames the line %j with its file, number and cause", async (line, cause) => {
    const text = `# tracer: nop\n${ftrace(kmalloc("c100", 8))}${line}`;
    await expect(loadTrace(streamOf(text))).rejects.toThrow(`t:3: ${cause}`);
  });

  it("points to the other set of events when the chosen one is missing", async () => {
    await expect(loadTrace(streamOf(ftrace(pageAlloc("1", 0))))).rejects.toThrow("try --events pages");
    await expect(loadTrace(fixture("perf-script.txt"), { events: "pages" })).rejects.toThrow("try --events objects");
  });
});
