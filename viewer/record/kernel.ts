import { hex } from "../../hal/format.js";
import { subtract } from "../../hal/physical-map.js";
import type { Kernel, KernelHeap, KmemCache, UserFile } from "../../kernel/index.js";
import type { CallName, KernelEvent, KernelTracing } from "../../kernel/tracing.js";
import type { Band, KernelData } from "../data.js";
import { formatSize } from "../text.js";
import { followCalls, watchFile } from "./calls.js";
import { explainCall } from "./calls-why.js";
import { mirrorDma } from "./dma.js";
import type { Frame } from "./frame.js";
import { type HeapRecorder, watchHeap } from "./heap.js";
import { mirrorObjects } from "./objects.js";
import { explainObjects } from "./objects-why.js";
import { mirrorPages } from "./pages.js";
import { explainPages } from "./pages-why.js";
import { mirrorSlabLists } from "./slab-lists.js";
import type { Timeline } from "./timeline.js";
import { watchTranslations } from "./translation.js";
import { KERNEL_CALLS } from "./views/index.js";
import { mirrorXinu } from "./xinu.js";

export type KernelRecorder = (indexOf: (frame: Frame) => number) => KernelData;

/** Starts watching a kernel. The heaps that it creates are added to `heaps`. */
export function watchKernel(
  timeline: Timeline,
  k: Kernel,
  tracing: KernelTracing,
  heaps: HeapRecorder[],
): KernelRecorder {
  const { maxOrder, xinuHeap } = k.board;
  const pages = mirrorPages(timeline, k, tracing.regions);
  const objects = mirrorObjects(timeline, pages.layer);
  const slabLists = k.allocator === "slub" ? mirrorSlabLists(timeline) : undefined;
  const xinu = mirrorXinu(timeline, xinuHeap);
  const mappings = mirrorDma(timeline);
  // The page allocator's explanation comes before the objects', which may take the focus back.
  const listeners = [
    pages.hear,
    objects.hear,
    ...(slabLists ? [slabLists.hear] : []),
    xinu.hear,
    mappings.hear,
    explainPages(timeline, k),
    explainObjects(timeline),
  ];

  function listHazards(): void {
    for (const hazard of k.hazards.slice(timeline.hazards.size)) timeline.hazard(hazard);
  }

  function hear(event: KernelEvent): void {
    hearCore(timeline, event);
    // A hazard has no event of its own, but is logged as it is listed.
    if (event.type === "log") listHazards();
    for (const listener of listeners) listener(event);
  }
  listHazards();
  tracing.replay(hear);
  tracing.listen(hear);

  const follow = followCalls<CallName<Kernel>>(timeline, KERNEL_CALLS, (name, args, result) => {
    explainCall(timeline.frame, KERNEL_CALLS[name], args, result);
    const asked = askedBy(name, args);
    if (asked !== undefined && result === timeline.frame.focus) timeline.annotate(timeline.frame, { asked });
  });
  const translations = watchTranslations(timeline, tracing);
  tracing.listenToCalls((event) => {
    translations.hearCall(event);
    if (event.type === "call-return" && event.call.name === "createHeap" && event.result !== null) {
      const heap = event.result as KernelHeap;
      heaps.push(watchHeap(timeline, heap));
      explainNewHeap(timeline.frame, heap);
    }
    if (event.type === "call-return" && event.call.name === "open" && event.call.phase === "resumption") {
      if (typeof event.result !== "number") watchFile(timeline, event.result as UserFile);
    }
    follow(event);
  });

  return (indexOf) => ({
    maxOrder,
    hasRedZones: tracing.hasRedZones,
    xinuHeap,
    bands: bandsOf(k),
    pages: pages.layer.spans(indexOf),
    objects: objects.layer.spans(indexOf),
    objectLinks: slabLists?.layer.spans(indexOf),
    xinu: xinu.layer.spans(indexOf),
    mappings: mappings.layer.spans(indexOf),
  });
}

/** The bytes that a call wanted, where its allocator's events tell only of the rounded size. */
function askedBy(name: CallName<Kernel>, [first]: readonly unknown[]): number | undefined {
  if (name === "getmem") return first as number;
  if (name === "kmem_cache_alloc" || name === "kmem_cache_zalloc") return (first as KmemCache).objectSize;
  return undefined;
}

/** The call is about the heap's whole region, though that is many pages and its tables were allocated last. */
function explainNewHeap(frame: Frame, { kind, start, size }: KernelHeap): void {
  frame.fixFocus(start);
  frame.focusBytes = size;
  if (frame.failed) return;
  frame.sumUp(
    `The ${kind} heap manages ${formatSize(size)} at ${hex(start)}. The kernel also gave it room for any tables it needs.`,
  );
}

/** Hears reports, injected faults, the log and the end of the run. */
function hearCore(timeline: Timeline, event: KernelEvent): void {
  switch (event.type) {
    case "report":
      timeline.report(event.report);
      break;
    case "fault-injected":
      timeline.frame.note(`${event.call} failed on purpose: this run injects a fault here.`);
      break;
    case "log":
      // The other topics have events of their own, which the timeline tells in its own words.
      if (event.topic === "message" || event.topic === "printk") timeline.frame.note(`Logged: ${event.text}`);
      break;
    case "power-off":
      // Whatever a watcher has put off must be read now.
      timeline.catchUp();
      break;
  }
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
