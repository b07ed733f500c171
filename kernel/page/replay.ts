import type { Listener } from "../core/tracepoints.js";
import type { PageAllocator } from "./allocator.js";
import type { PageEvent } from "./events.js";
import { eachBlock } from "./verify.js";
import type { Zone } from "./zone.js";

/** Tells a late listener of a zone's blocks, in address order, and then of its free lists, each from its head. */
export function replayZone(pages: PageAllocator, zone: Zone, listener: Listener<PageEvent>): void {
  eachBlock(pages, zone, (pfn, order, use) => listener({ type: "page-block", pfn, order, use }));
  for (let order = 0; order <= pages.maxOrder; order++) {
    for (const pfn of pages.lists.toArray(zone.freeArea(order))) listener({ type: "page-listed", pfn, end: "back" });
  }
}
