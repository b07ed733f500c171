import { hex } from "../../hal/format.js";
import { PAGE_SIZE, type Pfn } from "../../hal/units.js";
import type { Raise } from "../core/reports.js";
import type { PageAllocator } from "./allocator.js";
import { PageField, PageUse } from "./mem-map.js";
import type { Zone } from "./zone.js";

/** Visits the first frame of every block, free or not, in address order. */
export function eachBlock(
  pages: PageAllocator,
  zone: Zone,
  visit: (pfn: Pfn, order: number, use: PageUse) => void,
): void {
  for (const { start, end } of zone.plan.freeFrames) {
    for (let pfn = start; pfn < end; ) {
      const order = pages.map.order(pfn);
      visit(pfn, order, pages.map.use(pfn));
      pfn += 2 ** Math.max(order, 0);
    }
  }
}

/** Checks that blocks tile each zone, and that the free ones are exactly those on the free lists, fully merged. */
export function verifyPages(pages: PageAllocator, raise: Raise): void {
  const { map, lists, maxOrder } = pages;
  const broken = (pfn: Pfn, rule: string): never =>
    raise("heap-corruption", `the page block at ${hex(pfn * PAGE_SIZE)} ${rule}`, pfn * PAGE_SIZE);

  for (const zone of pages.zones) {
    let pagesInBlocks = 0;
    let freeInBlocks = 0;
    eachBlock(pages, zone, (pfn, order, use) => {
      if (use === PageUse.None || !(use in PageUse)) broken(pfn, "has no valid entry in mem_map");
      if (order < 0 || order > maxOrder || (pfn & ((1 << order) - 1)) !== 0) broken(pfn, `cannot be of order ${order}`);
      pagesInBlocks += 1 << order;
      if (use === PageUse.Free) {
        freeInBlocks += 1 << order;
        if (order < maxOrder && zone.hasFreeBuddy(pfn, order))
          broken(pfn, "and its buddy are both free, but not merged");
      } else if (use !== PageUse.Slab && map.get(pfn, PageField.Count) < 1) broken(pfn, "is in use with no reference");
    });

    let freeOnLists = 0;
    for (let order = 0; order <= maxOrder; order++) {
      if (lists.first(zone.freeArea(order)) === 0 && lists.length(zone.freeArea(order)) === 0) continue;
      for (const pfn of lists.toArray(zone.freeArea(order))) {
        const belongs = map.isBlock(pfn, PageUse.Free, order) && pfn >= zone.startPfn && pfn < zone.endPfn;
        if (!belongs) broken(pfn, `is on ${zone.name}'s free list of order ${order}, but is no such block`);
        freeOnLists += 1 << order;
      }
    }
    if (pagesInBlocks !== zone.plan.managed || freeInBlocks !== zone.freePages || freeOnLists !== zone.freePages) {
      raise(
        "heap-corruption",
        `zone ${zone.name} counts ${zone.freePages} of ${zone.plan.managed} pages free, but mem_map shows ` +
          `${freeInBlocks} of ${pagesInBlocks}, and its lists hold ${freeOnLists}`,
      );
    }
  }
}
