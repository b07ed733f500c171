import { subtract } from "../../hal/physical-map.js";
import type { Kernel } from "../../kernel/boot/kernel.js";
import type { MemoryCore } from "../../kernel/boot/memory.js";
import { toReport } from "../../kernel/core/reports.js";
import type { Band, KernelData } from "../data.js";
import { watchCalls } from "./calls.js";
import { explainQuietCall, introduceCall } from "./calls-why.js";
import { watchDma } from "./dma.js";
import type { Frame } from "./frame.js";
import { type HeapRecorder, watchHeap } from "./heap.js";
import { intercept } from "./intercept.js";
import { watchObjects } from "./objects.js";
import { watchPages } from "./pages.js";
import { explainPages } from "./pages-why.js";
import { KERNEL_CALLS } from "./signatures.js";
import { survives, type Timeline } from "./timeline.js";
import { watchXinu } from "./xinu.js";

/** The lines of the log that the timeline tells in its own words. */
const TOLD_ELSEWHERE = /^(BUG: |page allocation failure|kmemu: )|\(fault injection\)$/;

export type KernelRecorder = (indexOf: (frame: Frame) => number) => KernelData;

/** Starts watching a kernel. The heaps that it creates are added to `heaps`. */
export function watchKernel(timeline: Timeline, k: Kernel, core: MemoryCore, heaps: HeapRecorder[]): KernelRecorder {
  watchGate(timeline, core);
  const pages = watchPages(timeline, core);
  explainPages(timeline, core.pages);
  const objects = watchObjects(timeline, core, pages);
  const xinu = watchXinu(timeline, core.memlist);
  const mappings = watchDma(timeline, k, core);

  intercept(k, "createHeap", (createHeap) => (options) => {
    const heap = createHeap(options);
    if (heap !== null) heaps.push(watchHeap(timeline, heap));
    return heap;
  });
  watchCalls(timeline, k, KERNEL_CALLS, (name, args, result) => {
    const { frame } = timeline;
    if (frame.noteCount === 0) frame.note(explainQuietCall(name, args, result, frame.failed));
    else if (!frame.failed) {
      const opening = introduceCall(name);
      if (opening !== undefined) frame.note(opening, 0);
    }
  });

  const { maxOrder, xinuHeap } = k.board;
  return (indexOf) => ({
    maxOrder,
    hasRedZones: core.rules.redZoneBytes > 0,
    xinuHeap,
    bands: bandsOf(k),
    pages: pages.spans(indexOf),
    objects: objects.spans(indexOf),
    xinu: xinu.spans(indexOf),
    mappings: mappings.spans(indexOf),
  });
}

/** Listens for reports, injected faults, the log and the end of the run. */
function watchGate(timeline: Timeline, { gate, context }: MemoryCore): void {
  let isLooking = false;
  // Damage that only the recorder has met is no report: the run must go as it would have gone unwatched.
  timeline.look = (body) => {
    isLooking = true;
    try {
      return survives(body);
    } finally {
      isLooking = false;
    }
  };
  timeline.context = () => (context.inInterrupt ? context.handler : (context.process ?? undefined));

  intercept(gate.reports, "add", (add) => (finding) => {
    if (isLooking) return toReport(finding, 0);
    const report = add(finding);
    timeline.report(report);
    return report;
  });
  intercept(gate, "injectsFault", (injectsFault) => (call, order, gfp) => {
    const fails = injectsFault(call, order, gfp);
    if (fails) timeline.frame.note(`${call} failed on purpose: this run injects a fault here.`);
    return fails;
  });
  intercept(gate.log, "print", (print) => (text) => {
    if (typeof text === "string" && !TOLD_ELSEWHERE.test(text)) timeline.frame.note(`Logged: ${text}`);
    print(text);
  });
  // RAM is wiped once the CPU has halted, so whatever a watcher has put off must be read now.
  intercept(gate.cpu, "halt", (halt) => (refuse) => {
    timeline.catchUp();
    halt(refuse);
  });
}

/** Divides RAM into the zones, Xinu's heap, and whatever is left. */
function bandsOf({ board }: Kernel): Band[] {
  const bands: Band[] = board.xinuHeap ? [{ name: "Xinu's heap", isZone: false, ...board.xinuHeap }] : [];
  const add = (name: string, isZone: boolean, end: number): void => {
    for (const part of subtract({ start: 0, end }, bands)) bands.push({ name, isZone, ...part });
    bands.sort((a, b) => a.start - b.start);
  };
  for (const [name, end] of Object.entries(board.zones)) add(`Zone ${name}`, true, end);
  add("Outside the zones", false, board.ram);
  return bands;
}
