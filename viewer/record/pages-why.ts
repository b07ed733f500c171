// Puts the page allocator's events into words.
import { __GFP_DMA, __GFP_NOWARN, type Kernel, PAGE_SIZE, type Pfn } from "../../kernel/index.js";
import {
  describeFailure,
  describeShortage,
  type EventOf,
  type KernelEvent,
  type Listener,
  type PassedOverZone,
  shortagesOf,
} from "../../kernel/tracing.js";
import { counted } from "../text.js";
import type { Frame } from "./frame.js";
import type { Timeline } from "./timeline.js";

export function explainPages(timeline: Timeline, k: Kernel): Listener<KernelEvent> {
  const at = (pfn: Pfn): string => timeline.write.address(pfn * PAGE_SIZE);
  const { isForExercise } = timeline.write;
  const zones = k.inspect.zones();
  /** Where the notes of each call's latest request begin. The choice of zone is known last, and told first. */
  const requestPositions = new WeakMap<Frame, number>();

  function explainTake({ zone, pfn, order, foundOrder, limitPfn }: EventOf<"page-take">): string {
    const isLimited = zones.some(({ name, end }) => name === zone && limitPfn * PAGE_SIZE < end);
    const inZone = isForExercise ? "" : ` in ${zone}`;
    const where = isLimited ? `${inZone} below ${at(limitPfn)}` : inZone;
    return foundOrder === order
      ? `Took the first free order-${order} block${where}, at ${at(pfn)}.`
      : `No order-${order} block${where}: split the order-${foundOrder} block at ${at(pfn)}.`;
  }

  /** Has nothing to say of the usual choice. */
  function explainZone({ gfp, zone, passedOver, isBelowLowWatermark }: EventOf<"page-grant">): string[] {
    const reasons = passedOver.map(explainPassedOver);
    if ((gfp & __GFP_DMA) !== 0 && zones.length > 1) reasons.unshift("The memory must come from zone DMA.");
    if (isBelowLowWatermark) reasons.push(`Memory is short, so ${zone} goes below its low watermark.`);
    return reasons;
  }

  return (event) => {
    const { frame } = timeline;
    switch (event.type) {
      case "page-request":
        requestPositions.set(frame, frame.noteCount);
        break;
      case "page-reclaim": {
        if (isForExercise) break;
        const attempt = event.canSleep
          ? "so the kernel tried to reclaim memory"
          : "and this caller may not sleep to reclaim";
        frame.note(`No zone could serve the request, ${attempt}.`);
        break;
      }
      case "page-take":
        frame.note(explainTake(event));
        frame.focus = event.pfn * PAGE_SIZE;
        break;
      case "page-grant": {
        if (isForExercise) break;
        const reasons = explainZone(event);
        if (reasons.length > 0) frame.note(reasons.join(" "), requestPositions.get(frame));
        break;
      }
      case "page-failure": {
        if (isForExercise) {
          frame.note(
            `It needs an order-${event.order} block, of ${counted(2 ** event.order, "page")}, and no free block is that large.`,
          );
          break;
        }
        // The allocators add __GFP_NOWARN to their own requests, which would only puzzle the reader.
        const causes = shortagesOf(event).map((shortage) => `${describeShortage(shortage, event.order)}.`);
        frame.note(
          [
            `Page allocation failure: ${describeFailure({ ...event, gfp: event.gfp & ~__GFP_NOWARN })}.`,
            ...causes,
          ].join(" "),
        );
        break;
      }
      case "page-hold":
        frame.note(
          `The checker keeps the order-${event.order} block at ${at(event.pfn)} in quarantine, so that a use after free is caught.`,
        );
        frame.fixFocus(event.pfn * PAGE_SIZE);
        break;
      case "page-give":
        frame.note(
          `Freed the order-${event.order} block at ${at(event.pfn)}: ${explainMerges(event, k.board.maxOrder, at)}.`,
        );
        frame.suggestFocus(event.pfn * PAGE_SIZE);
        break;
    }
  };
}

function explainPassedOver({ zone, freePages, cause }: PassedOverZone): string {
  switch (cause) {
    case "out-of-reach":
      return `${zone} is out of the device's reach.`;
    case "no-block":
      return `${zone} has no block that will do.`;
    case "watermark":
      return `${zone}, with ${counted(freePages, "page")} free, would fall below its watermark.`;
  }
}

function explainMerges(
  { pfn, order, merged }: EventOf<"page-give">,
  maxOrder: number,
  at: (pfn: Pfn) => string,
): string {
  const merges = merged.order - order;
  if (merges > 0) {
    const buddies = merges === 1 ? "its free buddy" : `${merges} free buddies in turn`;
    return `it merged with ${buddies}, into the order-${merged.order} block at ${at(merged.pfn)}`;
  }
  if (order === maxOrder) return "blocks come no larger, so nothing merges";
  return `its buddy at ${at(pfn ^ (1 << order))} is not a free block of that order, so nothing merges`;
}
