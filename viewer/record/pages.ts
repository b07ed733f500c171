import { PAGE_SIZE, type Pfn } from "../../hal/units.js";
import type { MemoryCore } from "../../kernel/boot/memory.js";
import { PageField, PageUse } from "../../kernel/page/mem-map.js";
import { eachBlock } from "../../kernel/page/verify.js";
import type { Owner, Shape } from "../data.js";
import { intercept } from "./intercept.js";
import { Layer } from "./layer.js";
import { percent, type Timeline } from "./timeline.js";

const USES: Readonly<Record<Exclude<PageUse, PageUse.None>, readonly [Owner, string]>> = {
  [PageUse.Free]: ["free", "Free block"],
  [PageUse.Caller]: ["pages", "Page block"],
  [PageUse.Slab]: ["slab", "Slab"],
  [PageUse.LargeKmalloc]: ["large", "Large kmalloc block"],
  [PageUse.Dma]: ["dma", "Coherent DMA memory"],
  [PageUse.Vmalloc]: ["virtual", "Page behind vmalloc"],
  [PageUse.PageTable]: ["virtual", "Page table"],
  [PageUse.User]: ["virtual", "User page"],
};

/** Mirrors mem_map and the order of the free lists. Only the struct pages that a call marked are read again. */
export function watchPages(timeline: Timeline, core: MemoryCore): Layer {
  const { pages } = core;
  const { map, lists, zones, maxOrder } = pages;
  const layer = new Layer(timeline);
  const marked = new Set<Pfn>();
  // A block joins a list only at an end, so a number that moves away from 0 with each push keeps the order.
  const ranks = new Map<Pfn, number>();
  let pushes = 0;

  for (const { start, end, kind, name } of core.locator.regions) {
    if (kind === "zone" || kind === "xinu-heap") continue;
    const label = name.includes("_") ? name : name[0].toUpperCase() + name.slice(1);
    layer.open({ start, size: end - start, owner: kind === "bounce" ? "bounce" : "reserved", label });
  }
  for (const zone of zones) {
    eachBlock(pages, zone, (pfn) => marked.add(pfn));
    for (let order = 0; order <= maxOrder; order++) {
      for (const pfn of lists.toArray(zone.freeArea(order))) ranks.set(pfn, ++pushes);
    }
  }

  intercept(map, "mark", (mark) => (pfn, use, order) => {
    marked.add(pfn);
    timeline.frame.hasChanged = true;
    mark(pfn, use, order);
  });
  for (const [name, sign] of [["pushFront", -1] as const, ["pushBack", 1] as const]) {
    intercept(lists, name, (push) => (list, pfn) => {
      ranks.set(pfn, sign * ++pushes);
      push(list, pfn);
    });
  }

  function shapeOf(pfn: Pfn): Shape | undefined {
    const use = map.use(pfn);
    if (use === PageUse.None || USES[use] === undefined) return undefined;
    const [owner, label] = USES[use];
    const shape = { start: pfn * PAGE_SIZE, size: PAGE_SIZE << map.order(pfn), owner, label };
    if (use === PageUse.Free) return { ...shape, rank: ranks.get(pfn) };
    return use === PageUse.Slab ? asSlab(pfn, shape) : shape;
  }

  function asSlab(pfn: Pfn, shape: Shape): Shape {
    if (core.settings.allocator === "slob") return { ...shape, label: "SLOB page" };
    const cache = core.caches.find(map.get(pfn, PageField.Cache));
    if (cache === null) return shape;
    // SLAB starts each slab's objects at a different offset, so the back end is asked where they are.
    const starts: number[] = [];
    timeline.look(() => core.backend.eachObject(pfn, (address) => starts.push(address)));
    const named = { ...shape, label: `Slab of ${cache.name}`, cache: cache.name };
    return starts.length === 0 ? named : { ...named, slots: [starts[0], cache.slotSize, starts.length] };
  }

  const chartUse = timeline.chart("Pages in use", "bytes", "pages");
  const chartFragments = timeline.chart("Fragmentation of pages", "percent", "pages");
  let hasMoved = false;
  timeline.watchers.push({
    afterCall() {
      hasMoved ||= marked.size > 0;
      for (const pfn of marked) {
        const shape = shapeOf(pfn);
        if (shape === undefined) layer.close(pfn * PAGE_SIZE);
        else layer.open(shape);
      }
      marked.clear();
    },
    beforeStep() {
      if (!hasMoved) return;
      hasMoved = false;
      const wholePages = zones.reduce((sum, zone) => sum + (lists.length(zone.freeArea(maxOrder)) << maxOrder), 0);
      chartUse((pages.managedPages - pages.freePages) * PAGE_SIZE);
      chartFragments(percent(pages.freePages - wholePages, pages.freePages));
    },
  });
  return layer;
}
