import { type Kernel, PAGE_SIZE, type Pfn } from "../../kernel/index.js";
import { type KernelEvent, type KernelTracing, type PageBlock, PageUse } from "../../kernel/tracing.js";
import type { Owner, Shape } from "../data.js";
import { Layer, type Mirror } from "./layer.js";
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
  [PageUse.Held]: ["held", "Page block, freed and in quarantine"],
};

/** Mirrors the blocks of the page allocator, and the order of its free lists. */
export function mirrorPages(timeline: Timeline, k: Kernel, regions: KernelTracing["regions"]): Mirror {
  const layer = new Layer(timeline);
  /** What the running call has made of each frame: the start of a block, or null for the inside of one. */
  const changes = new Map<Pfn, Shape | null>();
  // A block joins a list only at an end, so a number that moves away from 0 with each push keeps the order.
  const ranks = new Map<Pfn, number>();
  let pushes = 0;
  /** What the latest large kmalloc was asked for, until it has its block. */
  let largeBytes: number | undefined;

  for (const { start, end, kind, name } of regions) {
    if (kind === "zone" || kind === "xinu-heap") continue;
    // An identifier keeps its case.
    const label = name === "mem_map" ? name : name[0].toUpperCase() + name.slice(1);
    layer.open({ start, size: end - start, owner: kind === "bounce" ? "bounce" : "reserved", label });
  }

  function change(pfn: Pfn, shape: Shape | null): void {
    changes.set(pfn, shape);
    timeline.frame.hasChanged = true;
  }

  function setBlock({ pfn, order }: PageBlock, use: PageUse): void {
    // The replay of a damaged mem_map can tell of any use at all.
    if (use === PageUse.None || USES[use] === undefined) return;
    const [owner, label] = USES[use];
    const asked = use === PageUse.LargeKmalloc ? largeBytes : undefined;
    if (asked !== undefined) largeBytes = undefined;
    change(pfn, { start: pfn * PAGE_SIZE, size: PAGE_SIZE << order, owner, label, asked });
  }

  /** A slab's pages are taken first, and then told what they are for. */
  function describeSlab(start: number, details: Partial<Shape>): void {
    const block = changes.get(start / PAGE_SIZE);
    if (block) change(start / PAGE_SIZE, { ...block, ...details });
  }

  function hear(event: KernelEvent): void {
    switch (event.type) {
      case "page-block":
      case "page-take":
        setBlock(event, event.use);
        break;
      case "large-kmalloc":
        largeBytes = event.sizeBytes;
        break;
      case "page-hold":
        setBlock(event, PageUse.Held);
        break;
      case "page-split":
        setBlock(event, PageUse.Free);
        break;
      case "page-merge":
        change(Math.max(event.pfn, event.buddy), null);
        break;
      case "page-give":
        setBlock(event.merged, PageUse.Free);
        break;
      case "page-listed":
        pushes++;
        ranks.set(event.pfn, event.end === "front" ? -pushes : pushes);
        break;
      case "slab-new": {
        const { slab, cache, firstSlot, slotSize, slotCount } = event;
        describeSlab(slab, { label: `Slab of ${cache}`, cache, slots: [firstSlot, slotSize, slotCount] });
        break;
      }
      case "slob-page-new":
        describeSlab(event.slab, { label: "SLOB page" });
        break;
    }
  }

  const chartUse = timeline.chart("Pages in use", "bytes", "pages");
  const chartFragments = timeline.chart("Fragmentation of pages", "percent", "pages");
  let hasMoved = false;
  timeline.watchers.push({
    afterCall() {
      hasMoved ||= changes.size > 0;
      for (const [pfn, shape] of changes) {
        if (shape === null) layer.close(pfn * PAGE_SIZE);
        else layer.open(shape.owner === "free" ? { ...shape, rank: ranks.get(pfn) } : shape);
      }
      changes.clear();
    },
    beforeStep() {
      if (!hasMoved) return;
      hasMoved = false;
      const { maxOrder } = k.board;
      const { used, free } = k.inspect.pages();
      const stranded = k.inspect.zones().reduce((sum, { freeArea }) => sum + strandedPages(freeArea, maxOrder), 0);
      chartUse(used * PAGE_SIZE);
      chartFragments(percent(stranded, free));
    },
  });
  return { layer, hear };
}

/**
 * The free pages in blocks that would merge in pairs, if only they were buddies. Splitting leaves one block of each
 * order, which is the best that any allocator could do with so many pages, and so counts for nothing.
 */
function strandedPages(freeArea: readonly number[], maxOrder: number): number {
  return freeArea.slice(0, maxOrder).reduce((sum, count, order) => sum + ((count - (count % 2)) << order), 0);
}
