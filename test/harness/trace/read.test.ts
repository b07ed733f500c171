import { statSync } from "node:fs";
import { Readable } from "node:stream";
import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { TraceError } from "../../../harness/trace/index.js";
import { loadTrace } from "../../../harness/trace/read.js";
import { callsOf, endless, fixture, ftrace, kfree, kmalloc, manyBlocks, shipped, streamOf } from "./helpers.js";

const utf16le = (text: string): Buffer => Buffer.from(text, "utf16le");

const SPELLINGS: Record<string, (text: string) => string | Buffer> = {
  "a byte-order mark": (text) => `\ufeff${text}`,
  CRLF: (text) => text.replaceAll("\n", "\r\n"),
  "CR alone": (text) => text.replaceAll("\n", "\r"),
  "no last line ending": (text) => text.trimEnd(),
  tabs: (text) => text.replaceAll(" ", "\t"),
  "UTF-16LE": (text) => utf16le(`\ufeff${text}`),
  "UTF-16BE": (text) => utf16le(`\ufeff${text}`).swap16(),
  "UTF-16LE with no mark": utf16le,
  "UTF-16BE with no mark": (text) => utf16le(text).swap16(),
  gzip: (text) => gzipSync(text),
  "gzip in two members": (text) => Buffer.concat([gzipSync(text.slice(0, 9)), gzipSync(text.slice(9))]),
  "gzipped UTF-16 with CRLF": (text) => gzipSync(utf16le(`\ufeff${text.replaceAll("\n", "\r\n")}`)),
};

describe.each([
  ["malloc", "# größe\n2\n\n3\na 0 40\n  \n  # a 5 5\na 1 60\nf 0\n"],
  ["kernel", `# größe\n\n${ftrace(kmalloc("c100", 40), kmalloc("c200", 60))}  \n  # a\n\n\n${ftrace(kfree("c100"))}`],
])("a %s trace with blank lines and comments", (_, text) => {
  it.each(Object.keys(SPELLINGS))("reads the same with %s, however it is cut into chunks", async (spelling) => {
    for (const chunkBytes of [1, 2, 7, 65536]) {
      const calls = await callsOf(streamOf(SPELLINGS[spelling](text), chunkBytes));
      expect(calls).toEqual(["alloc 0 40", "alloc 1 60", "free 0"]);
    }
  });

  it.each(Object.keys(SPELLINGS))("keeps its line numbers with %s", async (spelling) => {
    for (const chunkBytes of [1, 65536]) {
      const source = streamOf(SPELLINGS[spelling](`${text}kfree:\n#\n`), chunkBytes);
      await expect(loadTrace(source)).rejects.toMatchObject({ file: "t", line: 10 });
    }
  });
});

describe("input that is no trace", () => {
  const gzipped = gzipSync(manyBlocks(1000, 8));

  it.each<[string, string | Buffer, string]>([
    ["an empty file", "", "t: the trace is empty"],
    ["only comments", "# tracer: nop\n#\n", "t: the trace is empty"],
    ["only a header", "1\n2\n", "t: the trace has no allocation"],
    ["prose", "\nDear reader,\nhello\n", "t:2: expected a line of a kernel trace (kmem events) or a malloc trace"],
    ["a title above a malloc trace", "My trace\na 0 8\n", "t:1: expected a line of"],
    ["binary data", Buffer.from("\x7fELF\x02\x01\x01\0\0", "latin1"), "t:1: this is binary data"],
    ["perf.data", "PERFILE2h\0\0\0", "`perf script`"],
    ["trace.dat", "\x17\x08Dtracing6\0", "`trace-cmd report`"],
    ["a zip archive", "PK\x03\x04\x14\0\0\0", "unpack it first"],
    ["truncated gzip", gzipped.subarray(0, gzipped.length >> 1), "t: the gzip data is truncated"],
    ["gzip's signature alone", gzipped.subarray(0, 2), "t: the gzip data is truncated"],
    ["gzip with a wrong checksum", Buffer.from(gzipped).fill(1, gzipped.length - 8), "t: the gzip data is corrupt"],
  ])("refuses %s, and says what it is", async (_, content, message) => {
    const reading = loadTrace(streamOf(content));
    await expect(reading).rejects.toThrow(TraceError);
    await expect(reading).rejects.toThrow(message);
  });

  it("names a missing file, and a directory", async () => {
    await expect(loadTrace(fixture("absent"))).rejects.toThrow(/absent: cannot read it: no such file/);
    await expect(loadTrace(shipped("linux"))).rejects.toThrow(/linux: this is a directory/);
  });

  it("quotes a broken line briefly, and without its control characters", async () => {
    const reading = loadTrace(streamOf(`\u009b2J${"x".repeat(5000)}`));
    await expect(reading).rejects.toThrow(/found "\\u009b2Jx{57}\.\.\."$/);
  });

  it.each([
    ["plain", Buffer.from("a 0 8\noops\n")],
    ["gzipped", gzipSync("a 0 8\noops\n")],
  ])("closes a %s stream that it gives up on, without waiting for more of it", async (_, content) => {
    const stream = new Readable({ read: () => {} });
    stream.push(content);
    await expect(loadTrace({ name: "t", stream })).rejects.toThrow("t:2:");
    expect(stream.destroyed).toBe(true);
  });
});

describe("limits", () => {
  it("takes a line of 1 MiB, and refuses one that goes on", async () => {
    expect(await callsOf(streamOf(`${"#".repeat(2 ** 20)}\na 0 8`))).toEqual(["alloc 0 8"]);
    const reading = loadTrace(endless(() => "a".repeat(4096)));
    await expect(reading).rejects.toThrow("t:1: the line is longer than the limit of 1 MiB");
  });

  it("refuses endless text of neither format", async () => {
    await expect(loadTrace(endless(() => "yes\n"))).rejects.toThrow("t:1: expected a line of");
  });

  it("refuses more than four million live blocks", async () => {
    const ids = Array.from({ length: 1000 }, (_, id) => String(id).padStart(3, "0"));
    const reading = loadTrace(endless((thousands) => ids.map((id) => `a ${thousands}${id} 8\n`).join("")));
    await expect(reading).rejects.toThrow("t:4000001: more blocks are live than the limit of 4,000,000");
  });
});

describe("progress", () => {
  it("counts a gzipped file's stored bytes up to its size", async () => {
    const path = shipped("programs/python.rep.gz");
    const heard: number[][] = [];
    await loadTrace(path, { onProgress: (bytesRead, totalBytes) => heard.push([bytesRead, totalBytes]) });
    expect(heard.length).toBeGreaterThan(1);
    expect(heard.at(-1)).toEqual([statSync(path).size, statSync(path).size]);
  });
});
