import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { loadTrace } from "../../../harness/trace/read.js";
import { callsOf, fixture, ftrace, kfree, kmalloc, pageAlloc, pageFree, streamOf } from "./helpers.js";

interface Expected {
  readonly args: string[];
  readonly allocations: number;
  readonly frees: number;
  readonly peakLiveBytes: number;
  readonly warns?: string;
}

const SAMPLES: Record<string, Expected> = JSON.parse(readFileSync(fixture("tools/expected.json"), "utf8"));
const lines = (...texts: string[]): string => `${texts.join("\n")}\n`;
const valgrind = (...texts: string[]): string => lines(...texts.map((text) => `--7-- ${text}`));
const warningsOf = async (text: string): Promise<readonly object[]> => (await loadTrace(streamOf(text))).warnings;
const BALANCED = ftrace(kmalloc("c1000000", 8), kfree("c1000000"));

describe("the output of each tool", () => {
  it.each(Object.entries(SAMPLES))("%s gives its figures", async (name, { args, warns, ...figures }) => {
    const trace = await loadTrace(fixture(`tools/${name}`), { events: args.includes("pages") ? "pages" : "objects" });
    expect(trace).toMatchObject(figures);
    expect(trace.warnings).toHaveLength(warns === undefined ? 0 : 1);
  });

  it.each([
    "lttng-a.txt",
    "perf-trace-a.txt",
    "syslog-prefix-a.txt",
    "mtrace-b.log",
    "valgrind-b.log",
    "heaptrack-a.txt",
  ])("%s, cut at any byte of some lines, gives no call that the whole does not", async (name) => {
    const text = readFileSync(fixture(`tools/${name}`), "utf8");
    const whole = await callsOf(streamOf(text));
    for (let end = text.length >> 1; end < (text.length >> 1) + 200; end++) {
      const calls = await callsOf(streamOf(text.slice(0, end)));
      expect(calls).toEqual(whole.slice(0, calls.length));
    }
  });

  it.each([
    ["ltrace", "demo->malloc(10)      = 0x55ec469fbeb0\n", /ltrace loses calls.*valgrind --trace-malloc=yes/],
    ["ltrace -f -tt", "hi\n[pid 37] 23:41:49.031832 malloc(10 <unfinished ...>\n", /ltrace loses calls/],
    ["Valgrind without the option", "==7== Memcheck, a memory error detector\n", /--trace-malloc=yes/],
    ["heaptrack, still compressed", Buffer.from("28b52ffd04580000", "hex"), /zstd -dc FILE/],
    ["a mail program", `sh-1 [0] 1.0: kmalloc:\ncall_site=f ptr=c2 bytes_req=8\n${BALANCED}`, /t:1: .* on one line/],
    ["perf trace, cut in mid-file", `${BALANCED}0.1 sh/6 kmem:kfree(call\n${BALANCED}`, /t:3: .* on one line/],
    ["a malloc lab, with a line ending lost", "a 0 8\nw 0 8f 0\n", /t:2: a call follows the write/],
    ["systrace as JSON", JSON.stringify({ systemTraceEvents: BALANCED }), /several events/],
  ])("of %s is refused, with what to do", async (_, content, advice) => {
    await expect(loadTrace(streamOf(content))).rejects.toThrow(advice);
  });
});

describe("Valgrind's log", () => {
  it("has C++'s new and delete, with or without times", async () => {
    const text = valgrind("_Znwm(4) = 0x40", "_ZnamSt11align_val_t(size 256, al 64) = 0x80", "_ZdlPvm(0x40)");
    for (const log of [text, text.replaceAll("--7--", "--00:00:00:01.250 7--")]) {
      expect(await callsOf(streamOf(log))).toEqual(["alloc 0 4", "alloc 1 256", "free 0"]);
    }
  });

  it("matches a result to its call across other output and other threads' calls", async () => {
    const text = lines("--7-- malloc(8)hello", " = 0x40", "--7-- malloc(64)free(0x40)", "--7--  = 0x80", "x = 0x90");
    expect(await callsOf(streamOf(text))).toEqual(["alloc 0 8", "free 0", "alloc 0 64"]);
  });

  it("loses no call where a line ending is lost", async () => {
    expect(await callsOf(streamOf("--7-- malloc(8) = 0x40--7-- free(0x40)\n"))).toEqual(["alloc 0 8", "free 0"]);
  });

  it("is replayed for its first process alone, with a warning", async () => {
    const text = lines("--7-- malloc(8) = 0x40", "--9-- free(0x40)", "--9-- malloc(9) = 0x80", "--7-- free(0x40)");
    expect(await callsOf(streamOf(text))).toEqual(["alloc 0 8", "free 0"]);
    expect(await warningsOf(text)).toMatchObject([{ kind: "other-processes", line: 2, count: 1 }]);
  });
});

describe("mtrace's log", () => {
  it("may have no callers, or blanks in them", async () => {
    const text = lines("= Start", "+ 0x40 0x8", "@ ./a - b:[0x12] < 0x40", "@ [0x12] > 0x80 0x10", "- 0x80", "= End");
    expect(await callsOf(streamOf(text))).toEqual(["alloc 0 8", "realloc 0 16", "free 0"]);
  });

  it.each(["55e2a98df7c0", "= Start", "@ [0x12] + 0x40 0x8", "@ [0x12] + 0x80 0x8@ [0x12] + 0xc0 0x8"])(
    "warns of a fork's line %j",
    async (line) => {
      const text = lines("= Start", "@ [0x12] + 0x40 0x8", line, "@ [0x12] - 0x40");
      expect(await warningsOf(text)).toMatchObject([{ kind: "damaged", line: 3 }]);
    },
  );
});

describe("heaptrack's data", () => {
  it("is read in its raw form too", async () => {
    const text = lines("v 10400 3", "m 1 -", "+ a 8 55cf2cc401d0", "+ 15 9 55cf2cc402b0", "- 55cf2cc401d0");
    expect(await callsOf(streamOf(text))).toEqual(["alloc 0 10", "alloc 1 21", "free 0"]);
  });

  it.each(["+ 0 + 0", "- 0 - 0", "a 8 1+ 0"])("is refused if two lines are joined, as in %j", async (line) => {
    await expect(loadTrace(streamOf(lines("v 10400 3", "a 8 1", "+ 0", line)))).rejects.toThrow("t:4: expected");
  });

  it("is refused if a block has no size", async () => {
    await expect(loadTrace(streamOf(lines("v 10400 3", "a 8 1", "+ 1")))).rejects.toThrow("t:3: no `a` line");
  });
});

describe("kmem events", () => {
  it.each([
    "1.0: kmalloc: [FAILED TO PARSE] call_site=0xff ptr=0xc100 bytes_req=8 bytes_alloc=8",
    "1.0: kmalloc: call_site=0xff (-18) ptr=0xc100 (-107) bytes_req=0x8 (8) gfp_flags=0xcc0 (3264)",
    "0.1 sh/6 kmem:kmalloc:call_site=ff ptr=0xc100 bytes_req=8 bytes_alloc=8 gfp_flags=GFP_KERNEL)",
    "0.1 sh/6 kmem:kmalloc(call_site: 1, ptr: 0xc100, bytes_req: 8)",
    '[1.0] h kmem_cache_alloc: { procname = "tmux: server" }, { call_site = 0x1, ptr = 0xC100, bytes_req = 8 }',
    `#1 worker 4 [0] 1.0: kmem:${kmalloc("c100", 8)}`,
    `   # x-4 [0] 1.0: ${kmalloc("c100", 8)}`,
    `[   12.5]${kmalloc("c100", 8)}`,
  ])("are found in %j", async (line) => {
    expect(await callsOf(streamOf(lines(line)))).toEqual(["alloc 0 8"]);
  });

  it.each(["cut-last-line-a.txt", "lttng-a.txt", "perf-trace-a.txt", "syslog-prefix-a.txt"])(
    "are refused where two of %s share a line",
    async (name) => {
      const all = readFileSync(fixture(`tools/${name}`), "utf8").split("\n");
      for (let at = 0; at < 8; at++) {
        const text = all.toSpliced(at, 2, all[at] + all[at + 1]).join("\n");
        await expect(loadTrace(streamOf(text))).rejects.toThrow(`t:${at + 1}: this line has several events`);
      }
    },
  );

  it("have a 0 where perf trace leaves out a field", async () => {
    const text = lines("0.1 sh/6 kmem:mm_page_alloc(pfn: 77, gfp_flags: 3264)", "0.2 sh/6 kmem:mm_page_free(pfn: 77)");
    expect(await callsOf(streamOf(text), { events: "pages" })).toEqual(["alloc 0 4096", "free 0"]);
  });

  it("include old kernels' frees of a batch", async () => {
    const text = ftrace(pageAlloc("9", 0), "mm_pagevec_free: page=c7 pfn=9 order=0 cold=0");
    expect(await callsOf(streamOf(text), { events: "pages" })).toEqual(["alloc 0 4096", "free 0"]);
  });

  it.each([
    ["a web page", `<!DOCTYPE html>\n${"0\nvar a;\n".repeat(10_001)}`],
    ["a system log", "Jan  5 10:00:01 host cron[4]: kmalloc: failed\n".repeat(10_001)],
    ["a comment", `# ${ftrace(kmalloc("c200", 9))}`],
  ])("are found before and after %s", async (_, other) => {
    expect(await callsOf(streamOf(other + BALANCED + other))).toEqual(["alloc 0 8", "free 0"]);
  });
});

describe("warnings", () => {
  it.each([
    ["CPU:0 [LOST 48211 EVENTS]", 48211],
    ["CPU:5 [LOST EVENTS]", null],
    ["CPU:0 [12 EVENTS DROPPED]", 12],
    ["# entries-in-buffer/entries-written: 100/350   #P:4", 250],
    ["# latency: 0 us, #4/9, CPU#0 | (M:preempt VP:0, KP:0)", 5],
    ["sh 20 [006] 1.000003: PERF_RECORD_LOST lost 2", 2],
    ["LOST 7 events!", 7],
    ["** 9 printk messages dropped **", 9],
    ["Jan 05 10:00:01 board systemd-journald[9]: Missed 4 kernel messages", 4],
    ["WARNING: Tracer discarded 3 events between [1] and [2]", 3],
  ])("tell of the loss in %j, before or among the events", async (note, count) => {
    expect(await warningsOf(lines(note) + BALANCED)).toMatchObject([{ kind: "lost-events", line: 1, count }]);
    expect(await warningsOf(BALANCED + lines(note))).toMatchObject([{ kind: "lost-events", line: 3, count }]);
  });

  it.each([
    `${BALANCED}sh-1 [000] 1.0`,
    `${BALANCED}1.0: kmalloc: call_site=f ptr=c2000000 bytes_req=11`,
    `${BALANCED}1.0: kmalloc: call_site=f ptr=c2000000 bytes_req=11 bytes_alloc=16 gfp_flags=GFP_K`,
    `${BALANCED}1.0: kfree: call_site=f ptr=c10`,
    `${BALANCED}  #1 worker-4 [000] 1.0`,
    "a 0 8\nf 0\na 1",
    "a 0 8\nf 0\nr",
    `${valgrind("malloc(8) = 0x40", "free(0x40)")}--7-- malloc(8) = 0x4`,
  ])("tell that the last line of %j is cut, and it is left out", async (text) => {
    expect(await loadTrace(streamOf(text))).toMatchObject({
      allocations: 1,
      unknownFrees: 0,
      warnings: [{ kind: "cut-line", line: 3 }],
    });
  });

  it.each([
    ["objects", "1.0: kfre: call_site=f+0x1/0x2 [e1000] ptr=c1000000"],
    ["objects", "ee(call_site: 1, ptr: 0xc1000000)"],
    ["objects", "1.0: kmalloc: call_site=f ptr=c2000000 bytes_req=11"],
    ["pages", "1.0: mm_page_fre: page=c7 pfn=9 order=0"],
  ] as const)("count the damaged events among %s, such as %j", async (events, line) => {
    const { warnings } = await loadTrace(streamOf(BALANCED + ftrace(pageAlloc("9", 0)) + lines(line, line)), {
      events,
    });
    expect(warnings[0]).toMatchObject({ kind: "damaged", line: 4, count: 2 });
  });

  it.each([
    ["objects", "percpu_alloc_percpu: call_site=f reserved=0 size=8 ptr=c3 bytes_alloc=8"],
    ["objects", `tracing_mark_write: ${kfree("c100")}`],
    ["pages", "mm_page_pcpu_drain: page=c7 pfn=9 order=0 migratetype=0"],
    ["pages", "mm_page_alloc_extfrag: page=c7 pfn=9 alloc_order=0 fallback_order=3"],
  ] as const)("are none for an event that only looks like one of the %s: %j", async (events, other) => {
    const text = BALANCED + ftrace(pageAlloc("9", 0), other, pageFree("9", 0));
    expect((await loadTrace(streamOf(text), { events })).warnings).toEqual([]);
  });

  it("are none for a whole trace that only lacks its last line ending", async () => {
    expect(await warningsOf(`# entries-in-buffer/entries-written: 2/2\n${BALANCED.trimEnd()}`)).toEqual([]);
  });
});
