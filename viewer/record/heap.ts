import { hex } from "../../hal/format.js";
import { NULL } from "../../hal/units.js";
import { PARTS } from "../../kernel/core/parts.js";
import type { HeapParts } from "../../kernel/heaps/assemble.js";
import type { BlockTally, Heap } from "../../kernel/heaps/heap.js";
import { DESIGNS } from "../../kernel/heaps/kinds/designs.js";
import type { HeapSettings } from "../../kernel/heaps/options.js";
import type { HeapData, Shape } from "../data.js";
import { counted, formatCount, formatSize } from "../text.js";
import { watchCalls } from "./calls.js";
import type { Frame } from "./frame.js";
import { HeapMirror } from "./heap-mirror.js";
import { explainChange, explainNoRoom } from "./heap-why.js";
import { intercept } from "./intercept.js";
import { HEAP_CALLS } from "./signatures.js";
import { percent, type Timeline } from "./timeline.js";

/** Each call costs a walk of the heap, so a large one is thinned once the walks add up to this many blocks. */
const MAX_VISITS = 500_000_000;

export type HeapRecorder = (indexOf: (frame: Frame) => number) => HeapData;

/** Starts watching a textbook heap, whether it stands alone or on a kernel's memory. */
export function watchHeap(timeline: Timeline, heap: Heap): HeapRecorder {
  const { allocations, settings } = (heap as Heap & HeapParts)[PARTS];
  const { arena, ledger } = allocations;
  const mirror = new HeapMirror(timeline, allocations);
  const chartUse = timeline.chart(`Asked of the ${heap.kind} heap`, "bytes", "heap");
  const chartFragments = timeline.chart(`Fragmentation of the ${heap.kind} heap`, "percent", "heap");
  let searchedBefore = arena.searched;
  let isStale = true;

  intercept(ledger, "add", (add) => (payload, sizeBytes, hasHandle) => {
    add(payload, sizeBytes, hasHandle);
    mirror.makers.set(payload - arena.headerBytes, timeline.frame);
  });

  function explain(name: string, args: readonly unknown[], result: unknown): string[] {
    const change = mirror.update();
    const { frame } = timeline;
    if (change === null) return ["The heap's metadata is damaged, so the picture stays as it last was."];
    if (name === "compact" || name === "collect") {
      const { blocks, bytes } = result as BlockTally;
      const tally = `${counted(blocks, "block")} (${formatSize(bytes)})`;
      return [
        name === "compact" ? `Moved ${tally} down, so that the holes join.` : `Freed ${tally} that no root reaches.`,
      ];
    }
    const isUsed = ({ owner }: Shape): boolean => owner !== "free";
    frame.focus = (change.made.find(isUsed) ?? change.gone.find(isUsed))?.start;
    const reasons = explainChange(change, arena.searched - searchedBefore, settings, mirror);
    // A realloc to 0 bytes gives NULL, and has not failed.
    if (reasons.length > 0) frame.failed = false;
    if (reasons.length > 0 || frame.noteCount > 0) return reasons;
    if (result !== NULL && result !== false) return ["Nothing had to change."];
    const sizeBytes = args.at(-1) as number;
    const length = sizeBytes > arena.maxRequestBytes ? sizeBytes : arena.lengthFor(sizeBytes);
    return [explainNoRoom(sizeBytes, mirror, length)];
  }

  function chart(): void {
    chartUse(ledger.liveBytes);
    chartFragments(heap.kind === "pool" ? 0 : percent(mirror.freeBytes - mirror.largestFreeBytes, mirror.freeBytes));
  }

  watchCalls(timeline, heap, HEAP_CALLS, (name, args, result) => {
    if (!Object.hasOwn(HEAP_CALLS, name)) return;
    isStale = timeline.isThinned && name !== "destroy";
    if (name === "destroy") {
      mirror.clear();
      chartUse(0);
      timeline.frame.note("The heap and all its blocks are gone.", 0);
    } else if (!isStale) {
      for (const sentence of explain(name, args, result)) timeline.frame.note(sentence);
      chart();
      if (mirror.visits > MAX_VISITS) timeline.thin(`its limit of ${formatCount(MAX_VISITS)} heap blocks walked`);
    }
    searchedBefore = arena.searched;
  });
  timeline.watchers.push({
    beforeStep() {
      if (!isStale) return;
      isStale = false;
      mirror.update();
      chart();
    },
  });

  return (indexOf) => ({
    name: `${describeHeap(settings)}, ${formatSize(heap.size)} at ${hex(heap.start)}`,
    start: heap.start,
    end: heap.start + heap.size,
    reach: arena.reach,
    blocks: mirror.blocks.spans(indexOf),
    links: mirror.links.spans(indexOf),
  });
}

/** As in `table heap (best fit, address order, coalesce eager)`. */
function describeHeap({ kind, fit, order, coalesce }: HeapSettings): string {
  const policies = Object.entries({ fit: `${fit} fit`, order: `${order} order`, coalesce: `coalesce ${coalesce}` })
    .filter(([option]) => DESIGNS[kind].options.some((taken) => taken === option))
    .map(([, phrase]) => phrase);
  return `${kind} heap${policies.length === 0 ? "" : ` (${policies.join(", ")})`}`;
}
