// Recording, with what the package's own commands need beyond `record`. Nothing here needs the page's bundle.
import { isCount } from "../hal/fault.js";
import { formatValue } from "../hal/format.js";
import type { TranslationRecord } from "../hal/translation-events.js";
import { type Heap, InputError, type Kernel } from "../kernel/index.js";
import { isTraceable, kernelTracing, refuseOption, requireKnown } from "../kernel/tracing.js";
import type { ViewerData } from "./data.js";
import { exportTimeline } from "./record/export.js";
import { Frame } from "./record/frame.js";
import { type HeapRecorder, watchHeap } from "./record/heap.js";
import { watchKernel } from "./record/kernel.js";
import { DEFAULT_MAX_CALLS, Timeline } from "./record/timeline.js";
import { counted, formatSize, type Notation, writerFor } from "./text.js";

/** Beyond this a page is hundreds of megabytes, which is more than a string holds. */
const HIGHEST_MAX_CALLS = 500_000;

/** Each heap is a panel and two charts. */
const MAX_HEAPS = 64;
const TOO_MANY_HEAPS = `Heaps from createHeap are left out once the page has ${MAX_HEAPS}.`;

export interface RecordOptions {
  /** The page's heading. Default: the board's name, or the heap's kind. */
  readonly title?: string;
  /** How many calls get a step each; later ones are thinned, and the page says so. Default 100,000; at most 500,000. */
  readonly maxCalls?: number;
  /** Whether to note the line that made each call. Default true, or a kernel's own boot option `stacks`. */
  readonly stacks?: boolean;
}

/** How the latest step is to be shown. */
export interface StepLabel {
  /** The name of the block that the call allocated, such as `A`. */
  readonly name?: string;
  /** The bytes that were wanted, where the call itself does not say, as when it takes an order. */
  readonly asked?: number;
  /** In place of the call, such as `A = 100K`. */
  readonly text?: string;
  readonly result?: string;
  /** A translation to draw, that no kernel has made. */
  readonly translation?: TranslationRecord;
}

export type ToldStep = Pick<Frame, "text" | "result" | "why">;

export interface Recorder {
  /** The run so far. */
  data(): ViewerData;
  /** How many steps there are, with step 0. A call that changes nothing may add none. */
  stepCount(): number;
  /** Why the latest step gave its answer, a sentence each. */
  why(): readonly string[];
  /** For a prompt: the steps from `first` up to the present. The next line's translations get steps afresh. */
  stepsFrom(first: number): { readonly steps: readonly ToldStep[]; readonly isThinned: boolean };
  label(label: StepLabel): void;
  /** Makes a step of something that has made none, such as a load. */
  addStep(text: string, why: readonly string[], focus?: number): void;
  /** Starts to record a heap that stands alone, on the same timeline. */
  addHeap(heap: Heap): void;
}

/** As `record`. `notation` says how the subject writes its addresses and sizes. */
export function startRecorder(subject: Kernel | Heap, options: RecordOptions = {}, notation?: Notation): Recorder {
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

  const timeline = new Timeline(maxCalls, stacks, tracing?.running, writerFor(notation));
  const heaps: HeapRecorder[] = [];
  const kernel = k && tracing && watchKernel(timeline, k, tracing, heaps);
  if (k === undefined) heaps.push(watchHeap(timeline, subject as Heap, notation));
  else if (k.board.cpus > 1) timeline.notices.push("Only CPU 0 is recorded: what other CPUs do is missing.");
  timeline.begin("Memory as it was when the recording began.");

  const name = "board" in subject ? subject.board.name : `${subject.kind} heap`;
  const latest = (): Frame => timeline.steps[timeline.steps.length - 1];
  return {
    data() {
      // The harness lists some reports without the kernel's help.
      for (const report of k?.reports ?? []) timeline.report(report);
      const subtitle = [
        ...(k && tracing ? describeKernel(k, tracing.debug) : []),
        counted(timeline.callCount, "call"),
      ].join(" · ");
      return { title: title ?? name, subtitle, ...exportTimeline(timeline, kernel, heaps) };
    },
    stepCount: () => timeline.steps.length,
    why: () => latest().why,
    stepsFrom(first) {
      timeline.flush();
      timeline.translationSteps = 0;
      return { steps: timeline.steps.slice(first), isThinned: timeline.isThinned };
    },
    label(label) {
      const frame = latest();
      timeline.annotate(frame, label);
      frame.text = label.text ?? frame.text;
      frame.result = label.result ?? frame.result;
      frame.translation = label.translation ?? frame.translation;
    },
    addStep(text, why, focus) {
      const frame = new Frame(() => text);
      for (const sentence of why) frame.note(sentence);
      frame.focus = focus;
      timeline.enter(frame, true, timeline.running());
      timeline.leave(true, timeline.running());
    },
    addHeap(heap) {
      if (heaps.length < MAX_HEAPS) heaps.push(watchHeap(timeline, heap));
      else if (!timeline.notices.includes(TOO_MANY_HEAPS)) timeline.notices.push(TOO_MANY_HEAPS);
    },
  };
}

function describeKernel({ board, allocator }: Kernel, debug: boolean): string[] {
  return [`${board.name}, ${formatSize(board.ram)}`, allocator.toUpperCase(), `checker ${debug ? "on" : "off"}`];
}
