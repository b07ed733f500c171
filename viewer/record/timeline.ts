import type { Report } from "../../kernel/index.js";
import { captureSite } from "../../kernel/tracing.js";
import type { Owner, Series, Shape } from "../data.js";
import { counted, formatCount, type Writer, writerFor } from "../text.js";
import { Frame } from "./frame.js";

export const DEFAULT_MAX_CALLS = 100_000;
/** Once thinned, the timeline gets a step each time the number of calls has grown by this factor. */
const THINNED_GROWTH = 1.02;
/** Once thinned, this many reports still get a step to themselves. */
const MAX_REPORT_STEPS = 1000;

/** Deep enough to get from an interrupt handler, through the recorder, to a line of the user's. */
const STACK_DEPTH = 48;

export type BlockDetails = Pick<Shape, "name" | "asked">;

/** Something that mirrors a part of the subject into spans. */
export interface Watcher {
  /** Brings the spans up to date as a call ends. */
  afterCall?(): void;
  /** Does the work that is needed only for a call that is shown. */
  beforeStep?(): void;
  /** Adds to what is known of the block that a call allocated. Returns whether that block is this watcher's. */
  annotate?(frame: Frame, details: BlockDetails): boolean;
}

/** Turns calls, which nest, into a row of steps. Step 0 is the state in which the recording began. */
export class Timeline {
  readonly steps: Frame[] = [];
  readonly reports = new Map<Report, number>();
  readonly hazards = new Map<Report, number>();
  readonly series: Series[] = [];
  readonly watchers: Watcher[] = [];
  readonly notices: string[] = [];
  /** The innermost call that is running. */
  frame: Frame;
  callCount = 0;
  /** How many address translations have asked for a step. Only the first ones get it. */
  translationSteps = 0;
  isThinned = false;
  private readonly outerFrames: Frame[] = [];
  private shownCallCount = 0;
  private hasNewReport = false;

  constructor(
    private readonly maxCalls: number,
    private readonly keepsStacks: boolean,
    /** Names the handler or the process that has the CPU. A heap outside any kernel has neither. */
    readonly running: () => string | null = () => null,
    /** How the reasons of a kernel's allocators write addresses and sizes. */
    readonly write: Writer = writerFor(),
  ) {
    this.frame = new Frame(() => "Start");
  }

  /** Ends step 0, once the watchers have taken in what was there already. */
  begin(description: string): void {
    this.frame.note(description);
    this.close(this.frame, this.running());
    this.frame.site = null;
    this.frame = new Frame(() => "Between calls");
  }

  /** Starts a call. One that `isNotable` is a step whatever it does. */
  enter(frame: Frame, isNotable: boolean, running: string | null): void {
    if (isNotable) this.showProgress(running);
    this.outerFrames.push(this.frame);
    this.frame = frame;
  }

  /** Ends the innermost call. It becomes a step if it `isNotable`, has changed memory, or has a bug. */
  leave(isNotable: boolean, running: string | null): void {
    if (isNotable || this.frame.hasChanged) {
      if (this.callCount >= this.maxCalls) this.thin(`its limit of ${formatCount(this.maxCalls)} calls`);
      this.callCount++;
      this.close(this.frame, running);
    }
    this.frame = this.outerFrames.pop() ?? this.frame;
  }

  /** Ties a report to the step that is being made. */
  report(report: Report): void {
    if (this.reports.has(report)) return;
    this.reports.set(report, this.steps.length);
    this.hasNewReport = true;
    this.frame.hasChanged = true;
    this.frame.failed = true;
    this.frame.focus = report.address ?? this.frame.focus;
    this.frame.note(`${report.kind}: ${report.summary}`);
  }

  /** Ties a hazard to the step that is being made. */
  hazard(hazard: Report): void {
    if (this.hazards.has(hazard)) return;
    this.hazards.set(hazard, this.steps.length);
    this.hasNewReport = true;
    this.frame.hasChanged = true;
  }

  /** Describes the block that a call allocated. An object comes before its slab, as its watcher began later. */
  annotate(frame: Frame, details: BlockDetails): void {
    for (const watcher of this.watchers.toReversed()) {
      if (watcher.annotate?.(frame, details)) return;
    }
  }

  /** From now on most calls get no step. `limit` completes "The recording reached ...". */
  private thin(limit: string): void {
    if (this.isThinned) return;
    this.isThinned = true;
    this.notices.push(
      `Thinned: the recording reached ${limit}. The first ${counted(this.callCount, "call")} have a step each; ` +
        "after that a step stands for many calls, and shows memory as the last of them left it.",
    );
  }

  /** Makes steps of whatever has none yet, so that the last step is the present. */
  flush(): void {
    this.showProgress(this.running());
    if (this.shownCallCount === this.callCount) return;
    const last = new Frame(() => "");
    last.text = "The latest state";
    this.show(last, this.callCount - this.shownCallCount);
  }

  /** Has every watcher read the subject as it is now. */
  catchUp(): void {
    for (const watcher of this.watchers) watcher.afterCall?.();
    for (const watcher of this.watchers) watcher.beforeStep?.();
  }

  /** Starts a chart. Returns the function that gives it its value for the step that is being made. */
  chart(title: string, unit: Series["unit"], owner: Owner): (value: number) => void {
    const series: Series = { title, unit, owner, steps: [], values: [] };
    this.series.push(series);
    return (exact) => {
      const value = unit === "percent" ? Number(exact.toPrecision(3)) : exact;
      if (series.values.at(-1) === value) return;
      series.steps.push(this.steps.length);
      series.values.push(value);
    };
  }

  /** What an outer call has done before an inner one starts is a step of its own, so that steps stay in order. */
  private showProgress(running: string | null): void {
    if (!this.frame.hasChanged) return;
    for (const watcher of this.watchers) watcher.afterCall?.();
    this.frame.text = this.frame.describe();
    this.close(this.frame.takeProgress(), running);
  }

  private close(frame: Frame, running: string | null): void {
    for (const watcher of this.watchers) watcher.afterCall?.();
    frame.text = frame.describe();
    frame.site = this.keepsStacks ? captureSite(STACK_DEPTH) : null;
    frame.context = running ?? undefined;
    const isDue = this.callCount > this.shownCallCount * THINNED_GROWTH;
    if (!this.isThinned || isDue || (this.hasNewReport && this.reports.size <= MAX_REPORT_STEPS)) {
      this.show(frame, this.callCount - this.shownCallCount - 1);
    }
  }

  private show(frame: Frame, foldedCalls: number): void {
    if (foldedCalls > 0) frame.note(`This step also holds the ${counted(foldedCalls, "call")} before it.`, 0);
    this.catchUp();
    this.steps.push(frame);
    this.shownCallCount = this.callCount;
    this.hasNewReport = false;
  }
}

/** `part` of `whole`, from 0 to 100. */
export function percent(part: number, whole: number): number {
  return whole === 0 ? 0 : (100 * part) / whole;
}
