import { Readable } from "node:stream";
import { fileURLToPath } from "node:url";
import { CALL_ALLOC, CALL_FREE } from "../../../harness/trace/calls.js";
import type { TraceSource } from "../../../harness/trace/input/source.js";
import { loadTrace, type ReadOptions } from "../../../harness/trace/read.js";

export function shipped(name: string): string {
  return fileURLToPath(new URL(`../../../traces/${name}`, import.meta.url));
}

export function fixture(name: string): string {
  return fileURLToPath(new URL(`../../fixtures/traces/${name}`, import.meta.url));
}

/** A stream named "t" that delivers `content` in chunks of `chunkBytes`. */
export function streamOf(content: string | Buffer, chunkBytes = 65536): TraceSource {
  const bytes = Buffer.from(content);
  async function* chunks(): AsyncGenerator<Buffer> {
    for (let at = 0; at < bytes.length; at += chunkBytes) yield bytes.subarray(at, at + chunkBytes);
  }
  return { name: "t", stream: Readable.from(chunks()) };
}

/** A stream named "t" that never ends: a reader finishes only by refusing it. */
export function endless(chunk: (index: number) => string): TraceSource {
  async function* chunks(): AsyncGenerator<Buffer> {
    for (let index = 0; ; index++) yield Buffer.from(chunk(index));
  }
  return { name: "t", stream: Readable.from(chunks()) };
}

/** The calls that a trace is read into, each spelled "alloc SLOT SIZE", "realloc SLOT SIZE" or "free SLOT". */
export async function callsOf(source: TraceSource, options?: ReadOptions): Promise<string[]> {
  const { kinds, slots, sizes } = (await loadTrace(source, options)).calls;
  return Array.from(kinds, (kind, i) =>
    kind === CALL_FREE ? `free ${slots[i]}` : `${kind === CALL_ALLOC ? "alloc" : "realloc"} ${slots[i]} ${sizes[i]}`,
  );
}

/** Events as tracefs prints them. */
export function ftrace(...events: string[]): string {
  return events.map((event) => `            init-1       [000] ...1.     0.763966: ${event}\n`).join("");
}

export function kmalloc(pointer: string, sizeBytes: number | string, flags = "GFP_KERNEL"): string {
  return `kmalloc: call_site=f+0x1/0x2 ptr=${pointer} bytes_req=${sizeBytes} bytes_alloc=64 gfp_flags=${flags} node=-1`;
}

export function kfree(pointer: string): string {
  return `kfree: call_site=f+0x1/0x2 ptr=${pointer}`;
}

export function pageAlloc(pfn: string, order: number, flags = "GFP_KERNEL"): string {
  return `mm_page_alloc: page=c7dfd900 pfn=${pfn} order=${order} migratetype=0 gfp_flags=${flags}`;
}

export function pageFree(pfn: string, order: number): string {
  return `mm_page_free: page=c7dfd900 pfn=${pfn} order=${order}`;
}

/** A malloc trace that allocates `count` blocks and frees none. */
export function manyBlocks(count: number, sizeBytes: number): string {
  return Array.from({ length: count }, (_, id) => `a ${id} ${sizeBytes}\n`).join("");
}
