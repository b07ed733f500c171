import { CutLineError, TraceError } from "../errors.js";
import { MAX_PREAMBLE_LINES } from "../input/limits.js";
import { type Line, quote } from "../input/line.js";
import type { LineParser } from "../input/line-splitter.js";
import type { FormatParser, TraceFormat } from "./format-parser.js";
import { HeaptrackParser, looksLikeHeaptrack } from "./heaptrack-format.js";
import type { EventSet } from "./kernel-events.js";
import { KernelParser } from "./kernel-format.js";
import type { Ledger } from "./ledger.js";
import { looksLikeMallocTrace, MallocParser } from "./malloc-format.js";
import { looksLikeMtrace, MtraceParser } from "./mtrace-format.js";
import { looksLikeValgrindLog, ValgrindParser } from "./valgrind-format.js";
import { cutLine, noFrees, type TraceWarning } from "./warnings.js";

const NO_EVENTS_ADVICE: Record<EventSet, string> = {
  objects: "no kmalloc or kmem_cache_alloc event allocates a block; record those events, or try --events pages",
  pages: "no mm_page_alloc event allocates a page; record that event, or try --events objects",
};

const RECIPE = "`valgrind --trace-malloc=yes --log-file=trace.log PROGRAM`";

/** Output that users mistake for a trace, by a line of it. */
const NEAR_MISSES: ReadonlyArray<readonly [sign: RegExp, advice: string]> = [
  [
    /(^|\s|->)(malloc|calloc|realloc|free|_Zn[wa]\w|__libc_start_main)(@\S+)?\(.*(\)\s+= |<unfinished|<no return)/,
    `this is ltrace's output, and ltrace loses calls; record with ${RECIPE}`,
  ],
  [/^==[\d:. ]+== /, `this is Valgrind's log, with no call in it; record with ${RECIPE}`],
  [/^heaptrack output will be written/, "this is what heaptrack printed; replay the file that it names"],
];

/** Any event of the kernel's: a time, and a label. */
const KERNEL_EVENT = /\d: +\S+:(\s|$)/;
/** A line of a log, or of a function graph. Any number of them may come before the first kmem event. */
const LOG_LINE = /\d[:.]\d\d|\dus|\|/;
const WEB_PAGE = /^\s*<(!doctype html|html)/i;

/** Tells the format from the first line that shows it, and hands the lines from there on to that format's parser. */
export class TraceParser implements LineParser {
  private parser: FormatParser | undefined;
  /** Made at once, since a kernel trace's header tells of lost events. */
  private readonly kernelParser: KernelParser;
  /** Blames the first line of no known format, should no trace follow it. */
  private preambleError: TraceError | undefined;
  /** Takes its place, if the preamble shows what the file is. */
  private advice: string | undefined;
  private hasKernelEvents = false;
  /** systrace puts a whole viewer before the events. */
  private isWebPage = false;
  private preambleLines = 0;
  private cutLineNumber: number | undefined;

  constructor(
    private readonly file: string,
    private readonly ledger: Ledger,
    private readonly events: EventSet,
  ) {
    this.kernelParser = new KernelParser(ledger, events);
  }

  parse(line: Line): void {
    this.parser ??= this.detect(line);
    try {
      this.parser?.parse(line);
    } catch (error) {
      if (!(error instanceof CutLineError) || this.ledger.totals.allocations === 0) throw error;
      this.cutLineNumber = line.number;
    }
  }

  /** Refuses a trace with nothing to replay. */
  finish(): { format: TraceFormat; warnings: TraceWarning[] } {
    if (!this.parser) throw this.refusal();
    const { format } = this.parser;
    const { allocations, frees } = this.ledger.totals;
    if (allocations === 0) {
      const cause = format === "kernel" ? NO_EVENTS_ADVICE[this.events] : "the trace has no allocation";
      throw new TraceError(this.file, cause);
    }
    const doubts = this.parser.doubts?.() ?? [];
    if (this.cutLineNumber !== undefined) doubts.push(cutLine(this.cutLineNumber));
    if (frees === 0) doubts.push(noFrees());
    return { format, warnings: doubts.map((doubt) => ({ trace: this.file, ...doubt })) };
  }

  private detect(line: Line): FormatParser | undefined {
    // Kernel first: perf opens a line with the task's name, and a task may be called "a" or "#1".
    const isKernel = this.kernelParser.recognizes(line);
    line.firstWord();
    if (isKernel) return this.kernelParser;
    if (line.atEnd()) return undefined;
    const parser = this.programParser(line.text());
    if (parser === undefined) {
      this.skipPreamble(line);
    } else if (this.events === "pages") {
      throw new TraceError(
        this.file,
        `this is a ${parser.format} trace, which has no page events; leave out --events pages`,
      );
    }
    return parser;
  }

  private programParser(text: string): FormatParser | undefined {
    if (looksLikeValgrindLog(text)) return new ValgrindParser(this.ledger);
    if (looksLikeMtrace(text)) return new MtraceParser(this.ledger);
    if (looksLikeHeaptrack(text)) return new HeaptrackParser(this.ledger);
    // A malloc lab's lines are too plain to be told from other text, so nothing may come before them.
    const isLab = this.preambleError === undefined && looksLikeMallocTrace(text) && !KERNEL_EVENT.test(text);
    return isLab ? new MallocParser(this.ledger) : undefined;
  }

  private skipPreamble(line: Line): void {
    const text = line.text();
    this.preambleError ??= line.error(
      "expected a line of a kernel trace (kmem events) or a malloc trace (`a ID SIZE`, or the log of valgrind, " +
        `mtrace or heaptrack), found ${quote(text.trim())}`,
    );
    this.isWebPage ||= WEB_PAGE.test(text);
    if (this.isWebPage) return;
    this.advice ??= NEAR_MISSES.find(([sign]) => sign.test(text))?.[1];
    this.hasKernelEvents ||= KERNEL_EVENT.test(text);
    if (!this.hasKernelEvents && !LOG_LINE.test(text) && ++this.preambleLines > MAX_PREAMBLE_LINES)
      throw this.refusal();
  }

  private refusal(): TraceError {
    const advice = this.advice ?? (this.hasKernelEvents || this.isWebPage ? NO_EVENTS_ADVICE[this.events] : undefined);
    if (advice !== undefined) return new TraceError(this.file, advice);
    return this.preambleError ?? new TraceError(this.file, "the trace is empty: it has no events or calls");
  }
}
