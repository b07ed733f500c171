import type { Report } from "../../kernel/index.js";
import { keyOf, userFrames } from "../../kernel/tracing.js";
import type { Call, RecordedReport, ViewerData } from "../data.js";
import type { Frame } from "./frame.js";
import type { HeapRecorder } from "./heap.js";
import type { KernelRecorder } from "./kernel.js";
import { relativeFrame, workingFolder } from "./paths.js";
import type { Timeline } from "./timeline.js";

/** Turns what has been recorded so far into plain data. */
export function exportTimeline(
  timeline: Timeline,
  kernel: KernelRecorder | undefined,
  heaps: readonly HeapRecorder[],
): Omit<ViewerData, "title" | "subtitle"> {
  timeline.flush();
  const folder = workingFolder();
  const frames = new Map(timeline.steps.map((frame, step) => [frame, step]));
  const stacks = new Map<string, number>();
  const sites: string[][] = [];

  function indexOf(frame: Frame): number {
    if (!frames.has(frame)) frames.set(frame, frames.size);
    return frames.get(frame) as number;
  }

  function toCall({ text, result, failed, why, site, context, focus, focusBytes, translation }: Frame): Call {
    const stack = keyOf(site);
    if (!stacks.has(stack)) stacks.set(stack, sites.push(userFrames(site).map((at) => relativeFrame(at, folder))) - 1);
    return {
      text,
      result,
      failed: failed || undefined,
      why,
      site: stacks.get(stack) as number,
      context,
      focus,
      focusBytes,
      translation,
    };
  }

  /** Replaces the report's own sites, and the working folder, as plain strings. */
  function withRelativePaths(report: Report): string {
    const absolute = Object.values(report.sites).flat() as string[];
    const message = absolute.reduce((text, at) => text.replace(at, () => relativeFrame(at, folder)), report.message);
    return folder.length > 1 ? message.replaceAll(` ${folder}/`, " ") : message;
  }

  function toRecorded([report, step]: [Report, number]): RecordedReport {
    return { step, kind: report.kind, summary: report.summary, message: withRelativePaths(report) };
  }

  // The spans come first, since they decide which calls beyond the steps are needed.
  const spans = { kernel: kernel?.(indexOf), heaps: heaps.map((heap) => heap(indexOf)) };
  return {
    notices: timeline.notices,
    stepCount: timeline.steps.length,
    calls: [...frames.keys()].map(toCall),
    sites,
    reports: [...timeline.reports].map(toRecorded),
    hazards: [...timeline.hazards].map(toRecorded),
    series: timeline.series,
    ...spans,
  };
}
