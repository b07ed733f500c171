// Records a heap that kmemu cannot see inside, such as a student's: only its blocks and its size are known.
import { hex } from "../hal/format.js";
import type { Address } from "../hal/units.js";
import type { ViewerData } from "./data.js";
import { exportTimeline } from "./record/export.js";
import { Frame } from "./record/frame.js";
import { Layer } from "./record/layer.js";
import { DEFAULT_MAX_CALLS, percent, Timeline } from "./record/timeline.js";
import { counted, formatSize } from "./text.js";

export interface OpaqueHeapOptions {
  readonly title: string;
  readonly start: Address;
  readonly maxCalls?: number;
}

/** One call, and what it did. A realloc both frees and takes. */
export interface OpaqueStep {
  readonly text: string;
  readonly result?: string;
  /** Where the heap ends after the call. */
  readonly end: Address;
  readonly freed?: Address;
  readonly taken?: { readonly address: Address; readonly size: number };
  readonly name?: string;
  readonly problem?: {
    readonly kind: string;
    readonly summary: string;
    /** The whole text. Its first line is a heading, and is not shown. */
    readonly message?: string;
    readonly address?: Address;
  };
}

export class OpaqueHeapRecorder {
  private readonly timeline: Timeline;
  private readonly blocks: Layer;
  private readonly extent: Layer;
  private readonly problems: ViewerData["reports"][number][] = [];
  private end: Address;
  private reach: Address;
  private liveBytes = 0;

  constructor(private readonly options: OpaqueHeapOptions) {
    const timeline = new Timeline(options.maxCalls ?? DEFAULT_MAX_CALLS, false);
    this.timeline = timeline;
    this.blocks = new Layer(timeline);
    this.extent = new Layer(timeline);
    this.end = options.start;
    this.reach = options.start;
    const chartUse = timeline.chart("Asked of the heap", "bytes", "heap");
    const chartSize = timeline.chart("The heap's size", "bytes", "pages");
    const chartShare = timeline.chart("Share of the heap in use", "percent", "heap");
    timeline.watchers.push({
      beforeStep: () => {
        chartUse(this.liveBytes);
        chartSize(this.end - options.start);
        chartShare(percent(this.liveBytes, this.end - options.start));
      },
    });
    timeline.begin("The heap before its first call.");
  }

  step({ text, result, end, freed, taken, name, problem }: OpaqueStep): void {
    const { timeline } = this;
    const frame = new Frame(() => text);
    frame.result = result;
    timeline.enter(frame, true, null);
    if (freed !== undefined) this.free(freed);
    if (end !== this.end) this.resize(end);
    if (taken !== undefined && taken.size > 0) this.take(taken.address, taken.size, name);
    if (problem !== undefined) {
      const { kind, summary, message = "", address } = problem;
      this.problems.push({ step: timeline.steps.length, kind, summary, message });
      frame.failed = true;
      frame.focus = address ?? frame.focus;
      frame.note(`${kind}: ${summary}`, 0);
    }
    timeline.leave(true, null);
  }

  data(): ViewerData {
    const { title, start } = this.options;
    const recorded = exportTimeline(this.timeline, undefined, [
      (indexOf) => ({
        name: `heap at ${hex(start)}`,
        start,
        end: this.reach,
        reach: this.reach,
        blocks: this.blocks.spans(indexOf),
        links: [],
        extent: this.extent.spans(indexOf),
      }),
    ]);
    return { ...recorded, title, subtitle: counted(this.timeline.callCount, "call"), reports: this.problems };
  }

  private free(address: Address): void {
    const block = this.blocks.get(address);
    if (block === undefined) return;
    this.liveBytes -= block.size;
    this.blocks.close(address);
    this.timeline.frame.focus = address;
    this.timeline.frame.note(`Freed ${counted(block.size, "byte")} at ${hex(address)}.`);
  }

  private take(address: Address, size: number, name?: string): void {
    // A broken allocator can hand out one address twice.
    this.liveBytes += size - (this.blocks.get(address)?.size ?? 0);
    this.blocks.open({ start: address, size, owner: "heap", name, label: `Block for ${counted(size, "byte")}` });
    this.timeline.frame.focus = address;
    this.timeline.frame.note(`The allocator put ${counted(size, "byte")} at ${hex(address)}.`);
  }

  private resize(end: Address): void {
    const { start } = this.options;
    const change = `${end > this.end ? "grew" : "shrank"} by ${formatSize(Math.abs(end - this.end))}`;
    this.timeline.frame.note(`The heap ${change}, to ${formatSize(end - start)}.`);
    this.extent.open({ start, size: end - start, owner: "free", label: "" });
    this.end = end;
    this.reach = Math.max(this.reach, end);
  }
}
