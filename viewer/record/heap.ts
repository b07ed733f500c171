import {
  type BlockTally,
  describeHeap,
  type HeapDescription,
  type HeapEvent,
  listenToHeap,
} from "../../kernel/heaps/tracing.js";
import type { Heap } from "../../kernel/index.js";
import type { HeapData, Shape } from "../data.js";
import { counted, type Notation, writerFor } from "../text.js";
import { watchCalls } from "./calls.js";
import type { Frame } from "./frame.js";
import { HeapPicture } from "./heap-picture.js";
import { HeapSpans } from "./heap-spans.js";
import { explainChange, explainFailure, type HeapState } from "./heap-why.js";
import { percent, type Timeline } from "./timeline.js";
import { HEAP_CALLS } from "./views/index.js";

export type HeapRecorder = (indexOf: (frame: Frame) => number) => HeapData;

/** Starts watching a textbook heap, whether it stands alone or on a kernel's memory. */
export function watchHeap(timeline: Timeline, heap: Heap, notation?: Notation): HeapRecorder {
  const description = describeHeap(heap);
  const picture = new HeapPicture(description.hasFreeList);
  const spans = new HeapSpans(timeline, picture);
  const { free } = picture;
  const write = writerFor(notation);
  const {
    blockRange,
    options: { minBlock },
  } = description;
  const buddy = minBlock === undefined ? undefined : { ...blockRange, minBlock };
  const nameAt = (block: number): string | undefined => spans.blocks.get(block)?.name;
  const state: HeapState = {
    description,
    free,
    write,
    buddy: buddy && { ...buddy, blocks: picture.blocks, write, nameAt },
  };
  const chartUse = timeline.chart(`Asked of the ${heap.kind} heap`, "bytes", "heap");
  const chartFragments = timeline.chart(`Fragmentation of the ${heap.kind} heap`, "percent", "heap");
  /** Whether the spans lag behind the picture, as they do between the steps of a thinned recording. */
  let isStale = true;
  // What the running call has told so far.
  let blocksSearched = 0;
  let failure: Extract<HeapEvent, { type: "request-failed" }> | null = null;

  listenToHeap(heap, (event) => {
    picture.apply(event);
    switch (event.type) {
      case "searched":
        blocksSearched = event.blocksSearched;
        break;
      case "request-failed":
        failure = event;
        break;
      case "block-taken":
        spans.makers.set(event.block, timeline.frame);
        spans.names.set(event.block, undefined);
        break;
      case "block-resized":
        spans.makers.set(event.block, timeline.frame);
        break;
      case "block-moved":
        spans.makers.set(event.block, timeline.frame);
        spans.names.set(event.block, nameAt(event.from));
    }
  });

  function explain(name: string, result: unknown): string[] {
    const change = spans.update();
    const { frame } = timeline;
    if (change === null) return ["The heap's metadata is damaged, so the picture stays as it last was."];
    if (name === "compact" || name === "collect") {
      const { blocks, bytes } = result as BlockTally;
      const tally = `${counted(blocks, "block")} (${write.size(bytes)})`;
      return [
        name === "compact" ? `Moved ${tally} down, so that the holes join.` : `Freed ${tally} that no root reaches.`,
      ];
    }
    const isUsed = ({ owner }: Shape): boolean => owner !== "free";
    const [taken, freed] = [change.made.find(isUsed), change.gone.find(isUsed)];
    frame.focus = (taken ?? freed)?.start;
    // A block that realloc has moved keeps its name.
    if (taken !== undefined && freed?.name !== undefined) timeline.annotate(frame, { name: freed.name });
    const reasons = explainChange(change, blocksSearched, state);
    // A realloc to 0 bytes gives NULL, and has not failed.
    if (reasons.length > 0) frame.failed = false;
    if (reasons.length > 0 || frame.noteCount > 0) return reasons;
    return failure === null ? ["Nothing had to change."] : explainFailure(failure.cause, failure.length, state);
  }

  function chart(): void {
    if (picture.isDamaged) return;
    chartUse(picture.liveBytes);
    chartFragments(percent(strandedBytes(), free.freeBytes));
  }

  /** Splitting leaves a buddy heap one free block of each size, which counts for nothing, as with pages. */
  function strandedBytes(): number {
    if (heap.kind === "pool") return 0;
    return heap.kind === "buddy" ? free.pairedBytes : free.freeBytes - free.largestFreeBytes;
  }

  watchCalls(timeline, heap, HEAP_CALLS, (name, _, result) => {
    if (!Object.hasOwn(HEAP_CALLS, name)) return;
    isStale = timeline.isThinned && name !== "destroy";
    if (name === "destroy") {
      spans.end();
      chartUse(0);
      timeline.frame.fixFocus(heap.start);
      timeline.frame.note("The heap and all its blocks are gone.", 0);
    } else if (!isStale) {
      for (const sentence of explain(name, result)) timeline.frame.note(sentence);
      chart();
    }
    blocksSearched = 0;
    failure = null;
  });
  timeline.watchers.push({
    beforeStep() {
      if (!isStale) return;
      isStale = false;
      spans.update();
      chart();
    },
  });

  return (indexOf) => ({
    name: `${nameOf(description)}, ${write.size(heap.size)} at ${write.address(heap.start)}`,
    start: heap.start,
    end: heap.start + heap.size,
    notation,
    tags: description.tags,
    buddy,
    reach: picture.reach,
    blocks: spans.blocks.spans(indexOf),
    links: spans.links.spans(indexOf),
  });
}

/** As in `table heap (best fit, address order, coalesce eager)`. */
function nameOf({ kind, options: { fit, order, coalesce } }: HeapDescription): string {
  const policies: string[] = [];
  if (fit !== undefined) policies.push(`${fit} fit`);
  if (order !== undefined) policies.push(`${order} order`);
  if (coalesce !== undefined) policies.push(`coalesce ${coalesce}`);
  return `${kind} heap${policies.length === 0 ? "" : ` (${policies.join(", ")})`}`;
}
