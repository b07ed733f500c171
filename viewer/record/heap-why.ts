// Says why a heap gave its answer, from the blocks that went and the blocks that came.
import type { FailureCause, HeapDescription } from "../../kernel/heaps/tracing.js";
import type { HeapKind } from "../../kernel/index.js";
import type { Shape } from "../data.js";
import { counted, formatCount, type Writer } from "../text.js";
import { type BuddyHeap, explainBuddyFailure, explainBuddyFree, explainBuddyTake } from "./buddy-why.js";
import type { FreeOrder } from "./heap-order.js";
import type { HeapChange } from "./heap-spans.js";

/** A heap as a call has left it, and how its numbers are written. */
export interface HeapState {
  readonly description: HeapDescription;
  readonly free: FreeOrder;
  readonly write: Writer;
  readonly buddy: BuddyHeap | undefined;
}

/** How the kinds that have no fit policy choose. */
const CHOICES: Partial<Record<HeapKind, string>> = {
  ring: "A ring allocates after its newest block, so it used",
  stack: "A stack allocates at its top, so it used",
  pool: "A pool's blocks are all alike, so it used",
  segregated: "The size classes gave",
};

const holds = (outer: Shape, address: number): boolean => address >= outer.start && address < outer.start + outer.size;
const isFree = (block: Shape): boolean => block.owner === "free";
const named = (block: Shape, write: Writer): string =>
  `free block of ${write.size(block.size)} at ${write.address(block.start)}`;

/** Explains a call that took, resized or freed one block. */
export function explainChange(change: HeapChange, searched: number, heap: HeapState): string[] {
  const taken = change.made.find((block) => !isFree(block));
  const freed = change.gone.find((block) => !isFree(block));
  if (taken !== undefined && taken.start === freed?.start) {
    const { exactSize } = heap.write;
    return [`Resized in place: the block was ${exactSize(freed.size)} long, and is ${exactSize(taken.size)}.`];
  }
  return [
    ...(taken && freed ? ["The block could not grow where it was, so it moved."] : []),
    ...(taken ? explainTake(taken, change, searched, heap) : []),
    ...(freed ? explainFree(freed, change, heap) : []),
  ];
}

export function explainFailure(cause: FailureCause, length: number, heap: HeapState): string[] {
  switch (cause) {
    case "zero-size":
      return ["A request for 0 bytes gets no block."];
    case "cannot-move":
      return ["The block could not grow where it is, and it may not move."];
    case "no-handle":
      return ["The heap has no handle to give."];
    case "injected":
      return ["It failed on purpose (fault injection)."];
    case "too-large":
    case "no-fit":
      return explainNoRoom(length, heap);
  }
}

function explainNoRoom(length: number, { free, write, buddy }: HeapState): string[] {
  const { freeBytes, largestFreeBytes } = free;
  const { blockBytes, apart } = buddy ? explainBuddyFailure(buddy, length) : { blockBytes: length, apart: [] };
  const rounded = blockBytes === length ? "" : `, which is what ${write.exactSize(length)} rounds up to`;
  const state = `The heap has ${write.size(freeBytes)} free, and its largest free block is ${write.size(largestFreeBytes)}`;
  const isFragmented = freeBytes >= length && largestFreeBytes < length;
  return [
    `Found no place for a block of ${write.exactSize(blockBytes)}${rounded}. ${state}${isFragmented ? ": it is fragmented" : ""}.`,
    ...apart,
  ];
}

function explainTake(taken: Shape, { gone, made }: HeapChange, searched: number, heap: HeapState): string[] {
  const { write, buddy } = heap;
  const source = gone.find((block) => holds(block, taken.start));
  if (source === undefined) return [`Took ${write.exactSize(taken.size)} at ${write.address(taken.start)}.`];
  if (buddy !== undefined) return explainBuddyTake(buddy, taken, source);
  const choice = `${howChosen(heap.description, searched)} the ${named(source, write)}.`;
  if (!holds(source, taken.start + taken.size - 1)) {
    return [
      `Free neighbours merged during the search, to give ${write.exactSize(taken.size)} at ${write.address(taken.start)}.`,
    ];
  }
  if (source.size === taken.size) return [choice, "All of it was taken."];
  const pieces = made.filter((block) => isFree(block) && holds(source, block.start)).length;
  const counting = taken.size === taken.asked ? "" : ", counting any tags and padding";
  const rest = `${write.size(source.size - taken.size)} left free${pieces > 1 ? ` in ${pieces} blocks` : ""}`;
  return [choice, `Split it: ${write.exactSize(taken.size)} taken${counting}, and ${rest}.`];
}

function howChosen({ kind, options: { fit } }: HeapDescription, searched: number): string | undefined {
  if (fit === undefined) return CHOICES[kind];
  return `${fit[0].toUpperCase()}${fit.slice(1)} fit looked at ${counted(searched, "block")} and chose`;
}

function explainFree(freed: Shape, { made }: HeapChange, { free, write, buddy }: HeapState): string[] {
  const hole = made.find((block) => isFree(block) && holds(block, freed.start));
  const opening = `Freed ${freed.name === undefined ? "" : `${freed.name}, `}${write.exactSize(freed.size)} at ${write.address(freed.start)}`;
  if (hole === undefined) return [`${opening}.`];
  if (buddy !== undefined) return explainBuddyFree(buddy, freed, hole);
  const [below, above] = [hole.start < freed.start, holds(hole, freed.start + freed.size)];
  const side = below && above ? "on both sides" : below ? "below" : "above";
  const outcome =
    below || above ? `they merged with the free space ${side}, into a ${named(hole, write)}` : "nothing merged";
  const place = free.placeOf(hole.start);
  const listed = `It is number ${formatCount(place)} of ${formatCount(free.count)} in list order.`;
  return [`${opening}: ${outcome}.`, ...(place > 0 ? [listed] : [])];
}
