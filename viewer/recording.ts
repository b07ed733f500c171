import { isCount } from "../hal/fault.js";
import { formatValue } from "../hal/format.js";
import { type Heap, InputError, type Kernel } from "../kernel/index.js";
import { isTraceable, kernelTracing, refuseOption, requireKnown } from "../kernel/tracing.js";
import type { ViewerData } from "./data.js";
import { writeHtml } from "./html.js";
import { exportTimeline } from "./record/export.js";
import { type HeapRecorder, watchHeap } from "./record/heap.js";
import { watchKernel } from "./record/kernel.js";
import { Timeline } from "./record/timeline.js";
import { counted, formatSize } from "./text.js";

const DEFAULT_MAX_CALLS = 100_000;
/** Beyond this a page is hundreds of megabytes, which is more than a string holds. */
const HIGHEST_MAX_CALLS = 500_000;

export interface RecordOptions {
  /** The page's heading. Default: the board's name, or the heap's kind. */
  readonly title?: string;
  /** How many calls get a step each; later ones are thinned, and the page says so. Default 100,000; at most 500,000. */
  readonly maxCalls?: number;
  /** Whether to note the line that made each call. Default true, or a kernel's own boot option `stacks`. */
  readonly stacks?: boolean;
}

/** What `record` returns. */
export interface Recording {
  /** The run so far, as one HTML page that needs no other file and no network. It works after `shutdown` too. */
  toHtml(): string;
}

/**
 * Starts recording a kernel or a heap for the viewer. The subject then swaps its functions for ones that are traced,
 * so call it before you destructure the subject. Every call gives the answer that it would have given unwatched.
 */
export function record(subject: Kernel | Heap, options: RecordOptions = {}): Recording {
  if (!isTraceable(subject)) {
    throw new InputError(`record takes what boot or createHeap returned; got ${formatValue(subject)}.`);
  }
  requireKnown("the recording's options", options, ["title", "maxCalls", "stacks"]);
  const k = "board" in subject ? subject : undefined;
  const tracing = k && kernelTracing(k);
  const { title, maxCalls = DEFAULT_MAX_CALLS, stacks = tracing?.stacks ?? true } = options;
  if (title !== undefined && typeof title !== "string") refuseOption("title", "a string", title);
  if (!isCount(maxCalls) || maxCalls < 1 || maxCalls > HIGHEST_MAX_CALLS) {
    refuseOption("maxCalls", `a whole number from 1 to ${HIGHEST_MAX_CALLS}`, maxCalls);
  }
  if (typeof stacks !== "boolean") refuseOption("stacks", "true or false", stacks);
  if (tracing?.hasShutDown()) throw new InputError("This kernel has shut down, so there is nothing to record.");

  const timeline = new Timeline(maxCalls, stacks, tracing?.running);
  const heaps: HeapRecorder[] = [];
  const kernel = k && tracing && watchKernel(timeline, k, tracing, heaps);
  if (k === undefined) heaps.push(watchHeap(timeline, subject as Heap));
  else if (k.board.cpus > 1) timeline.notices.push("Only CPU 0 is recorded: what other CPUs do is missing.");
  timeline.begin("Memory as it was when the recording began.");

  const name = "board" in subject ? subject.board.name : `${subject.kind} heap`;
  return {
    toHtml() {
      // The harness lists some reports without the kernel's help.
      for (const report of k?.reports ?? []) timeline.report(report);
      const subtitle = [
        ...(k && tracing ? describeKernel(k, tracing.debug) : []),
        counted(timeline.callCount, "call"),
      ].join(" · ");
      const data: ViewerData = { title: title ?? name, subtitle, ...exportTimeline(timeline, kernel, heaps) };
      return writeHtml(data);
    },
  };
}

function describeKernel({ board, allocator }: Kernel, debug: boolean): string[] {
  return [`${board.name}, ${formatSize(board.ram)}`, allocator.toUpperCase(), `checker ${debug ? "on" : "off"}`];
}
