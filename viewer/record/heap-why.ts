// Says why a heap gave its answer, from the blocks that went and the blocks that came.
import { hex } from "../../hal/format.js";
import type { FailureCause, HeapDescription } from "../../kernel/heaps/tracing.js";
import type { HeapKind } from "../../kernel/index.js";
import type { Shape } from "../data.js";
import { counted, formatCount, formatSize } from "../text.js";
import type { FreeOrder } from "./heap-order.js";
import type { HeapChange } from "./heap-spans.js";

/** How the kinds that have no fit policy choose. */
const CHOICES: Partial<Record<HeapKind, string>> = {
  ring: "A ring allocates after its newest block, so it used",
  stack: "A stack allocates at its top, so it used",
  pool: "A pool's blocks are all alike, so it used",
  segregated: "The size classes gave",
  buddy: "The smallest size with a free block gave",
};

const holds = (outer: Shape, address: number): boolean => address >= outer.start && address < outer.start + outer.size;
const isFree = (block: Shape): boolean => block.owner === "free";
const named = (block: Shape): string => `free block of ${formatSize(block.size)} at ${hex(block.start)}`;

/** Explains a call that took, resized or freed one block. */
export function explainChange(change: HeapChange, searched: number, heap: HeapDescription, free: FreeOrder): string[] {
  const taken = change.made.find((block) => !isFree(block));
  const freed = change.gone.find((block) => !isFree(block));
  if (taken !== undefined && taken.start === freed?.start) {
    return [`Resized in place: the block was ${counted(freed.size, "byte")} long, and is ${formatCount(taken.size)}.`];
  }
  return [
    ...(taken && freed ? ["The block could not grow where it was, so it moved."] : []),
    ...(taken ? explainTake(taken, change, searched, heap) : []),
    ...(freed ? explainFree(freed, change, free) : []),
  ];
}

export function explainFailure(cause: FailureCause, length: number, free: FreeOrder): string {
  switch (cause) {
    case "zero-size":
      return "A request for 0 bytes gets no block.";
    case "cannot-move":
      return "The block could not grow where it is, and it may not move.";
    case "no-handle":
      return "The heap has no handle to give.";
    case "injected":
      return "It failed on purpose (fault injection).";
    case "too-large":
    case "no-fit":
      return explainNoRoom(length, free);
  }
}

function explainNoRoom(length: number, { freeBytes, largestFreeBytes }: FreeOrder): string {
  const state = `The heap has ${formatSize(freeBytes)} free, and its largest free block is ${formatSize(largestFreeBytes)}`;
  const isFragmented = freeBytes >= length && largestFreeBytes < length;
  return `Found no place for a block of ${counted(length, "byte")}. ${state}${isFragmented ? ": it is fragmented" : ""}.`;
}

function explainTake(taken: Shape, { gone, made }: HeapChange, searched: number, heap: HeapDescription): string[] {
  const source = gone.find((block) => holds(block, taken.start));
  if (source === undefined) return [`Took ${counted(taken.size, "byte")} at ${hex(taken.start)}.`];
  const choice = `${howChosen(heap, searched)} the ${named(source)}.`;
  if (!holds(source, taken.start + taken.size - 1)) {
    return [`Free neighbours merged during the search, to give ${counted(taken.size, "byte")} at ${hex(taken.start)}.`];
  }
  if (source.size === taken.size) return [choice, "All of it was taken."];
  const pieces = made.filter((block) => isFree(block) && holds(source, block.start)).length;
  const rest = `${formatSize(source.size - taken.size)} left free${pieces > 1 ? ` in ${pieces} blocks` : ""}`;
  return [choice, `Split it: ${counted(taken.size, "byte")} taken, counting any tags and padding, and ${rest}.`];
}

function howChosen({ kind, options: { fit } }: HeapDescription, searched: number): string | undefined {
  if (fit === undefined) return CHOICES[kind];
  return `${fit[0].toUpperCase()}${fit.slice(1)} fit looked at ${counted(searched, "block")} and chose`;
}

function explainFree(freed: Shape, { made }: HeapChange, free: FreeOrder): string[] {
  const hole = made.find((block) => isFree(block) && holds(block, freed.start));
  const opening = `Freed ${counted(freed.size, "byte")} at ${hex(freed.start)}`;
  if (hole === undefined) return [`${opening}.`];
  const [below, above] = [hole.start < freed.start, holds(hole, freed.start + freed.size)];
  const side = below && above ? "on both sides" : below ? "below" : "above";
  const outcome = below || above ? `they merged with the free space ${side}, into a ${named(hole)}` : "nothing merged";
  const place = free.placeOf(hole.start);
  const listed = `It is number ${formatCount(place)} of ${formatCount(free.count)} in list order.`;
  return [`${opening}: ${outcome}.`, ...(place > 0 ? [listed] : [])];
}
