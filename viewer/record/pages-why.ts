// Says why the page allocator did what it did, by comparing its lists before and after.
import { hex } from "../../hal/format.js";
import { PAGE_SIZE, type Pfn } from "../../hal/units.js";
import { __GFP_DMA, __GFP_NOWARN, canSleep, type Gfp } from "../../kernel/core/gfp.js";
import type { PageAllocator } from "../../kernel/page/allocator.js";
import { explainFailure } from "../../kernel/page/failure.js";
import { NO_PFN } from "../../kernel/page/mem-map.js";
import { hasRoom, highestZone, pagesToKeep } from "../../kernel/page/watermarks.js";
import type { Zone } from "../../kernel/page/zone.js";
import { counted } from "../text.js";
import { intercept } from "./intercept.js";
import type { Timeline } from "./timeline.js";

const at = (pfn: Pfn): string => hex(pfn * PAGE_SIZE);

export function explainPages(timeline: Timeline, pages: PageAllocator): void {
  const { map, zones, maxOrder } = pages;

  for (const zone of zones) {
    intercept(zone, "take", (take) => (order, use, limitPfn) => {
      const before = zone.blockCounts();
      const pfn = take(order, use, limitPfn);
      if (pfn === NO_PFN) return pfn;
      const found = zone.blockCounts().findIndex((count, index) => count < before[index]);
      const where = `in ${zone.name}${limitPfn < zone.endPfn ? ` below ${at(limitPfn)}` : ""}`;
      timeline.frame.note(
        found === order
          ? `Took the first free order-${order} block ${where}, at ${at(pfn)}.`
          : `No order-${order} block ${where}: split the order-${found} block at ${at(pfn)}.`,
      );
      timeline.frame.focus = pfn * PAGE_SIZE;
      return pfn;
    });

    intercept(zone, "give", (give) => (pfn, order) => {
      give(pfn, order);
      const head = map.blockOf(pfn);
      const merges = map.order(head) - order;
      const freed = `Freed the order-${order} block at ${at(pfn)}`;
      let outcome = `its buddy at ${at(pfn ^ (1 << order))} is not a free block of that order, so nothing merges`;
      if (order === maxOrder) outcome = "blocks come no larger, so nothing merges";
      if (merges > 0) {
        const buddies = merges === 1 ? "its free buddy" : `${merges} free buddies in turn`;
        outcome = `it merged with ${buddies}, into the order-${order + merges} block at ${at(head)}`;
      }
      timeline.frame.note(`${freed}: ${outcome}.`);
      timeline.frame.focus = pfn * PAGE_SIZE;
    });
  }

  intercept(pages, "allocate", (allocate) => (gfp, order, use, limitPfn = map.pageCount) => {
    const { frame } = timeline;
    const position = frame.noteCount;
    const pfn = allocate(gfp, order, use, limitPfn);
    if (pfn === NO_PFN) {
      const [title, ...lines] = explainFailure(zones, maxOrder, gfp & ~__GFP_NOWARN, order, limitPfn).split("\n");
      const causes = lines.filter((line) => !line.includes("by order:")).map((line) => ` ${line.trim()}.`);
      frame.note(`P${title.slice(1)}.${causes.join("")}`);
    } else {
      const reasons = zoneReasons(zones, pages.zoneOf(pfn), gfp, order, limitPfn);
      if (reasons.length > 0) frame.note(reasons.join(" "), position);
    }
    return pfn;
  });

  intercept(pages.reclaim, "until", (until) => (gfp, retry) => {
    const attempt = canSleep(gfp)
      ? "so the kernel tried to reclaim memory"
      : "and this caller may not sleep to reclaim";
    timeline.frame.note(`No zone could serve the request, ${attempt}.`);
    return until(gfp, retry);
  });
}

/** Why `chosen` served a request that it has just served, if that is not the usual choice. */
function zoneReasons(zones: readonly Zone[], chosen: Zone, gfp: Gfp, order: number, limitPfn: Pfn): string[] {
  const reasons: string[] = [];
  if ((gfp & __GFP_DMA) !== 0 && zones.length > 1) reasons.push("The memory must come from zone DMA.");
  for (const zone of zones.toReversed()) {
    if (zone === chosen) break;
    if (zone.plan.index > highestZone(gfp)) continue;
    if (zone.startPfn >= limitPfn) reasons.push(`${zone.name} is out of the device's reach.`);
    else if (hasRoom(zone, gfp, order, false)) reasons.push(`${zone.name} has no block that will do.`);
    else reasons.push(`${zone.name}, with ${counted(zone.freePages, "page")} free, would fall below its watermark.`);
  }
  if (chosen.freePages < pagesToKeep(chosen, gfp, false)) {
    reasons.push(`Memory is short, so ${chosen.name} goes below its low watermark.`);
  }
  return reasons;
}
