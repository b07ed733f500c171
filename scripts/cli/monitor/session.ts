// What the monitor knows between one line and the next: its kernel, the recording, and what it has yet to tell.
import { formatValue, isInstance } from "../../../hal/format.js";
import { type Heap, InputError, type Kernel, KernelBug, type Report } from "../../../kernel/index.js";
import { kernelTracing } from "../../../kernel/tracing.js";
import { writeHtml } from "../../../viewer/html.js";
import { type Recorder, startRecorder, type ToldStep } from "../../../viewer/recorder.js";
import { counted } from "../../../viewer/text.js";
import { writePage } from "../html.js";
import { addCreatedHeap } from "../run/recording.js";
import { show } from "./show.js";

/** A line that makes more calls than this gets the reasons for its last ones. */
const MAX_STEPS = 8;

export class Session {
  private readonly recorder: Recorder;
  private reportsShown = 0;
  private stepsShown = 1;
  /** The last few messages that the kernel has logged during this line. */
  private readonly logged: string[] = [];
  private hasToldOfThinning = false;

  constructor(readonly k: Kernel) {
    this.recorder = startRecorder(k, { title: "Monitor", stacks: false });
    kernelTracing(k).listen((event) => {
      if (event.type !== "log" || event.topic !== "message") return;
      this.logged.push(event.text);
      if (this.logged.length > MAX_STEPS) this.logged.shift();
    });
  }

  addHeap(heap: Heap): void {
    addCreatedHeap(this.recorder, heap);
  }

  save(file: unknown = "monitor.html"): void {
    if (typeof file !== "string" || file === "") {
      throw new InputError(`save takes a file's name, as in save("page.html"); got ${formatValue(file)}.`);
    }
    writePage(file, { toHtml: () => writeHtml(this.recorder.data()) });
  }

  /** All that a line prints: new reports, since Xinu's calls and shutdown do not throw theirs; its value; and why. */
  answer(value: unknown): string {
    const reports = this.k.reports.slice(this.reportsShown);
    this.reportsShown = this.k.reports.length;
    const thrown = isInstance(value, KernelBug) ? [value.report] : [];
    const isShownAsReport = thrown.some((report) => reports.includes(report));
    return [
      ...reports.map(({ message }) => message),
      ...(isShownAsReport ? [] : [show(value)]),
      ...this.reasons([...reports, ...thrown]).map((line) => `  ${line}`),
    ].join("\n");
  }

  private reasons(reports: readonly Report[]): string[] {
    const { steps, isThinned } = this.recorder.stepsFrom(this.stepsShown);
    this.stepsShown += steps.length;
    const logged = this.logged.splice(0);
    if (isThinned) {
      if (this.hasToldOfThinning) return [];
      this.hasToldOfThinning = true;
      return ["So many calls have been made that reasons are no longer kept. For a new kernel, type: k = boot()"];
    }
    // A call that is refused before it moves any memory is no step, and says why in the log.
    if (steps.length === 0) return logged;
    // A report has just been printed in full.
    const summaries = new Set(reports.map(({ kind, summary }) => `${kind}: ${summary}`));
    const whyOf = ({ why }: ToldStep): string[] => why.filter((sentence) => !summaries.has(sentence));
    if (steps.length === 1) return whyOf(steps[0]);
    const lines = steps.slice(-MAX_STEPS).flatMap((step) => {
      const heading = step.result === undefined ? step.text : `${step.text} = ${step.result}`;
      return [heading, ...whyOf(step).map((sentence) => `  ${sentence}`)];
    });
    if (steps.length <= MAX_STEPS) return lines;
    return [`(${counted(steps.length - MAX_STEPS, "earlier call")}: save() writes a page with them all.)`, ...lines];
  }
}
