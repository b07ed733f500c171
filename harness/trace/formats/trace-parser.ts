import { TraceError } from "../errors.js";
import { MAX_PREAMBLE_LINES } from "../input/limits.js";
import { type Line, quote } from "../input/line.js";
import type { LineParser } from "../input/line-splitter.js";
import { type EventSet, KernelParser, looksLikeKernelTrace } from "./kernel-format.js";
import type { Ledger } from "./ledger.js";
import { looksLikeMallocTrace, MallocParser } from "./malloc-format.js";

export type TraceFormat = "kernel" | "malloc";

const NO_EVENTS_ADVICE: Record<EventSet, string> = {
  objects: "no kmalloc or kmem_cache_alloc event allocates a block; record those events, or try --events pages",
  pages: "no mm_page_alloc event allocates a page; record that event, or try --events objects",
};

/** Tells the format from the first line that shows it, and hands the lines from there on to that format's parser. */
export class TraceParser implements LineParser {
  private readonly file: string;
  private readonly ledger: Ledger;
  private readonly events: EventSet;
  private parser: KernelParser | MallocParser | undefined;
  /** Blames the first line of neither format. Only a kernel trace, whose tools print preambles, may open with one. */
  private preambleError: TraceError | undefined;
  private preambleLines = 0;

  constructor(file: string, ledger: Ledger, events: EventSet) {
    this.file = file;
    this.ledger = ledger;
    this.events = events;
  }

  parse(line: Line): void {
    this.parser ??= this.detect(line);
    this.parser?.parse(line);
  }

  /** Refuses a trace with nothing to replay. */
  finish(): TraceFormat {
    if (!this.parser) {
      throw this.preambleError ?? new TraceError(this.file, "the trace is empty: it has no events or calls");
    }
    const format = this.parser instanceof KernelParser ? "kernel" : "malloc";
    if (this.ledger.totals.allocations > 0) return format;
    throw new TraceError(
      this.file,
      format === "kernel" ? NO_EVENTS_ADVICE[this.events] : "the trace has no allocation",
    );
  }

  private detect(line: Line): KernelParser | MallocParser | undefined {
    // Kernel first: perf opens a line with the task's name, and a task may be called "a".
    if (looksLikeKernelTrace(line)) return new KernelParser(this.ledger, this.events);
    if (looksLikeMallocTrace(line)) {
      if (this.preambleError) throw this.preambleError;
      if (this.events === "objects") return new MallocParser(this.ledger);
      throw new TraceError(this.file, "this is a malloc trace, which has no page events; leave out --events pages");
    }
    this.preambleError ??= line.error(
      `expected a line of a kernel trace (kmem events) or a malloc trace (\`a ID SIZE\`), found ${quote(line.text().trim())}`,
    );
    if (++this.preambleLines > MAX_PREAMBLE_LINES) throw this.preambleError;
    return undefined;
  }
}
