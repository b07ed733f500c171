// Puts the object allocators' search for an object into words.
import { PAGE_SIZE } from "../../kernel/index.js";
import { type EventOf, type KernelEvent, type Listener, PageUse } from "../../kernel/tracing.js";
import type { Writer } from "../text.js";
import type { Frame } from "./frame.js";
import type { Timeline } from "./timeline.js";

/** An allocation that is under way. Its outcome is known last, but is told before the page allocator's part. */
interface Search {
  /** Where its notes begin. */
  readonly position: number;
  readonly sizeClass?: EventOf<"size-class">;
}

export function explainObjects(timeline: Timeline): Listener<KernelEvent> {
  const { write } = timeline;
  const searches = new WeakMap<Frame, Search>();
  let lastFree: EventOf<"object-free"> | undefined;

  function endSearch(frame: Frame): Search {
    const search = searches.get(frame) ?? { position: frame.noteCount };
    searches.delete(frame);
    return search;
  }

  function noteTake(frame: Frame, take: EventOf<"object-take">): void {
    const { position, sizeClass } = endSearch(frame);
    const sentence = explainSource(take, write);
    if (sentence === null) return;
    frame.focus = take.address;
    frame.note(sentence, take.source === "new-slab" ? position : frame.noteCount);
    if (sizeClass === undefined) return;
    frame.note(`The size class for ${write.exactSize(sizeClass.sizeBytes)} is ${sizeClass.cache}.`, position);
  }

  return (event) => {
    const { frame } = timeline;
    switch (event.type) {
      case "size-class":
        searches.set(frame, { position: frame.noteCount, sizeClass: event });
        break;
      case "page-request":
        if (event.use === PageUse.Slab && !searches.has(frame)) searches.set(frame, { position: frame.noteCount });
        break;
      case "object-take":
        noteTake(frame, event);
        break;
      case "object-failure": {
        const { position } = endSearch(frame);
        if (event.cache !== null) frame.note(`${event.cache} has no free object, and needs pages.`, position);
        break;
      }
      case "object-free":
        lastFree = event;
        break;
      case "page-give":
        // SLOB frees a page as part of freeing its last block, so the block stays the subject.
        if (lastFree?.destination === "free-space" && lastFree.slab === event.pfn * PAGE_SIZE) {
          frame.suggestFocus(lastFree.address);
        }
        lastFree = undefined;
        break;
      case "large-kmalloc": {
        const asked = write.exactSize(event.sizeBytes);
        frame.note(`${asked} is too large for a slab, so it takes a page block of order ${event.order}.`);
        break;
      }
      case "quarantine-spacer":
        frame.note("The checker doubled the request, and leaves the upper half unused to catch an overrun.");
        break;
    }
  };
}

/** Null for an object that was there before the recording. */
function explainSource({ source, cache, slab }: EventOf<"object-take">, write: Writer): string | null {
  switch (source) {
    case "cpu-list":
      return `Took the head of the CPU's free list, in the slab at ${write.address(slab)}.`;
    case "taken-over-slab":
      return `The CPU's free list was empty, so it took over the free objects of the slab at ${write.address(slab)}.`;
    case "other-cpu":
      return `No page was to be had, so the object came from another CPU's slab, at ${write.address(slab)}.`;
    case "array":
      return `Took the newest object in the CPU's array, from the slab at ${write.address(slab)}.`;
    case "refill":
      return `The CPU's array was empty, so it was refilled from the slabs. This object is from the one at ${write.address(slab)}.`;
    case "new-slab":
      return `${cache} had no free object, so it made a new slab.`;
    case "free-space":
      return `SLOB cut the block from the free space at ${write.address(slab)}.`;
    case "earlier":
      return null;
  }
}
