// Reading, from end to end:  source -> decode -> LineSplitter -> TraceParser -> Ledger -> calls
import { formatValue } from "../../hal/format.js";
import { InputError } from "../../kernel/core/errors.js";
import { CallList, type Calls } from "./calls.js";
import type { TraceFormat } from "./formats/format-parser.js";
import { type EventSet, eventSets } from "./formats/kernel-events.js";
import { Ledger, type TraceTotals } from "./formats/ledger.js";
import { TraceParser } from "./formats/trace-parser.js";
import type { TraceWarning } from "./formats/warnings.js";
import { decode } from "./input/decode.js";
import { LineSplitter } from "./input/line-splitter.js";
import { nameOf, type ProgressListener, type TraceSource, withChunks } from "./input/source.js";

export interface ReadOptions {
  /** Which of a kernel trace's events to take. The default is "objects". */
  readonly events?: EventSet;
  readonly onProgress?: ProgressListener;
}

export interface TraceSummary extends Readonly<TraceTotals> {
  /** The file's path or the stream's name. */
  readonly name: string;
  readonly format: TraceFormat;
  /** Why the figures may be off: lost events, a cut last line, and the like. */
  readonly warnings: readonly TraceWarning[];
}

/** A whole trace in memory. Blocks that it never frees are still live after its last call. */
export interface Trace extends TraceSummary {
  readonly calls: Calls;
}

/** Reads a whole trace into typed arrays, at 20 bytes a call. Rejects with a `TraceError` if it cannot be read. */
export async function loadTrace(source: TraceSource, options: ReadOptions = {}): Promise<Trace> {
  const calls = new CallList();
  const summary = await readInto(calls, source, options, () => {});
  return { ...summary, calls: calls.snapshot() };
}

/** Hands a trace's calls to `consume` a batch at a time. A batch is overwritten by the next. */
export function streamTrace(
  source: TraceSource,
  options: ReadOptions,
  consume: (batch: Calls) => void,
): Promise<TraceSummary> {
  const batch = new CallList();
  return readInto(batch, source, options, () => {
    consume(batch);
    batch.clear();
  });
}

async function readInto(
  calls: CallList,
  source: TraceSource,
  { events = "objects", onProgress }: ReadOptions,
  afterChunk: () => void,
): Promise<TraceSummary> {
  if (!eventSets.includes(events)) {
    throw new InputError(`events must be one of ${eventSets.join(", ")}, not ${formatValue(events)}`);
  }
  const name = nameOf(source);
  const ledger = new Ledger(calls);
  const parser = new TraceParser(name, ledger, events);
  const splitter = new LineSplitter(name, parser);
  await withChunks(source, onProgress, async (stored) => {
    for await (const chunk of decode(name, stored)) {
      splitter.write(chunk);
      afterChunk();
    }
  });
  splitter.end();
  afterChunk();
  return { name, ...parser.finish(), ...ledger.totals };
}
