// All that a tool needs to follow a heap from outside: its events, and what kind of heap it is.
import { type Address, NULL, type Range } from "../../hal/units.js";
import { KernelBug } from "../core/errors.js";
import { PARTS } from "../core/parts.js";
import type { Listener } from "../core/tracepoints.js";
import type { Allocations } from "./blocks/allocations.js";
import type { HeapEvent, LaidBlock } from "./events.js";
import type { Heap } from "./heap.js";
import { DESIGNS } from "./kinds/designs.js";
import type { HeapKind, KindOptions } from "./options.js";
import { ONLY_LIST } from "./parts/trace.js";
import type { HeapParts } from "./public-heap.js";

export type { FailureCause, HeapEvent, LaidBlock, Neighbours } from "./events.js";
export type { BlockTally } from "./heap.js";

export interface HeapDescription {
  readonly kind: HeapKind;
  readonly start: Address;
  readonly size: number;
  /** The options that apply to this kind, with their defaults filled in. */
  readonly options: KindOptions;
  /** Without a free list, a heap emits no `block-listed`, and its free blocks count as being in address order. */
  readonly hasFreeList: boolean;
  /** The part of the region that blocks divide, once it is aligned. */
  readonly blockRange: Range;
  /** The manager's own bytes at each end of a block that is in use. */
  readonly tags: { readonly headerBytes: number; readonly footerBytes: number };
}

export function describeHeap(heap: Heap): HeapDescription {
  const { kind, start, size } = heap;
  const { settings, allocations } = partsOf(heap);
  const { arena } = allocations;
  const { options, hasFreeList } = DESIGNS[kind];
  return {
    kind,
    start,
    size,
    hasFreeList,
    blockRange: { start: arena.start, end: arena.end },
    tags: { headerBytes: arena.headerBytes, footerBytes: arena.tagBytes - arena.headerBytes },
    options: Object.fromEntries(options.map((name) => [name, settings[name]])),
  };
}

/** Tells `listener` the heap's present state as events, and from then on all that happens. It must not call the heap. */
export function listenToHeap(heap: Heap, listener: Listener<HeapEvent>): void {
  const { allocations } = partsOf(heap);
  for (const event of presentState(allocations, DESIGNS[heap.kind].hasFreeList)) listener(event);
  allocations.arena.trace.listen(listener);
}

function partsOf(heap: Heap): HeapParts[typeof PARTS] {
  return (heap as Heap & HeapParts)[PARTS];
}

function presentState(allocations: Allocations, hasFreeList: boolean): HeapEvent[] {
  const { arena, manager } = allocations;
  const reached: HeapEvent = { type: "reached", end: arena.reach };
  const blocks: LaidBlock[] = [];
  const events: HeapEvent[] = [reached, { type: "laid-out", blocks }];
  try {
    manager.eachBlock((address, length, isUsed) => blocks.push(allocations.describe({ address, length, isUsed })));
    if (hasFreeList) {
      manager.eachFree((block, _, list = ONLY_LIST) =>
        events.push({ type: "block-listed", block, list, before: NULL }),
      );
    }
    return events;
  } catch (error) {
    if (!(error instanceof KernelBug)) throw error;
    return [reached, { type: "damage-found", address: error.report.address ?? arena.start }];
  }
}
