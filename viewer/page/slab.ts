import { hex } from "../../hal/format.js";
import type { KernelData, Span } from "../data.js";
import { counted, formatCount } from "../text.js";
import { element, fill } from "./dom.js";
import { foldedLayout } from "./folding.js";
import { swatch, wasteKey } from "./palette.js";
import { GUTTER } from "./ruler.js";
import { Strip } from "./strip.js";
import type { Tooltip } from "./tooltip.js";
import { endOf, type View } from "./view.js";

const MAX_ROWS = 8;
const ROW_HEIGHT = 42;
const SLOT_WIDTH = 60;
/** A SLOB page has no slots, so its rows are measured in these. */
const SLOB_UNIT = 64;

/** One slab: its objects, and under SLUB its free list. */
export class SlabPicture {
  private readonly heading = element("h3");
  private readonly strip: Strip;
  readonly node: HTMLElement;

  constructor(
    private readonly view: View,
    tooltip: Tooltip,
    private readonly kernel: KernelData,
  ) {
    this.strip = new Strip(view, tooltip, "The slab's objects");
    this.node = element("div.slab", this.heading, this.strip.node);
  }

  draw(slab: Span, mapped: readonly Span[]): void {
    const { view, kernel } = this;
    const isInside = ({ start }: Span): boolean => start >= slab.start && start < endOf(slab);
    const taken = view.live(kernel.objects).filter(isInside);
    const free = freeSpace(slab, taken);
    // The order in a slab that is older than the recording is not known.
    const links = kernel.objectLinks && slab.from > 0 ? view.live(kernel.objectLinks).filter(isInside) : undefined;
    const freeList = links && inListOrder(free, links);
    const held = taken.filter(({ owner }) => owner === "held").length;
    const used = formatCount(taken.length - held);
    const tally = slab.slots ? `${used} of ${counted(slab.slots[2], "object")} in use` : `${used} in use`;
    const order = freeList?.slice(0, 3).map(({ start }) => hex(start)) ?? [];
    fill(
      this.heading,
      `${slab.label} at ${hex(slab.start)}`,
      element("span.hint", swatch("slab"), tally),
      held > 0 && element("span.hint", swatch("held"), `${formatCount(held)} freed, in quarantine`),
      taken.some(({ owner, size, asked = size }) => owner !== "held" && asked < size) &&
        element("span.hint", wasteKey("slab"), kernel.hasRedZones ? "waste and red zones" : "waste"),
      freeList &&
        element("span.hint.free-list", `Free list: ${[...order, freeList.length > 3 ? "…" : "NULL"].join(" → ")}`),
    );

    // A row holds a whole number of slots, so that no object is cut in two.
    const [start, slotBytes, count] = slab.slots ?? [slab.start, SLOB_UNIT, slab.size / SLOB_UNIT];
    const columns = 2 ** Math.floor(Math.log2(Math.max((this.node.clientWidth - GUTTER) / SLOT_WIDTH, 1)));
    const finest = { start, end: start + slotBytes * count, rowBytes: slotBytes * columns, rowHeight: ROW_HEIGHT };
    // Only the slots that were never taken are folded, and not the first of them.
    const untouched = Math.max(start, ...taken.map(endOf), ...(links ?? []).map((link) => link.start + slotBytes));
    const busy = [{ start, end: untouched + slotBytes }];
    const spans = [...taken, ...free].sort((a, b) => a.start - b.start);
    this.strip.draw(foldedLayout(finest, busy, MAX_ROWS), { spans, mapped, freeList });
  }
}

/** Head first. The head is the free object that no other links to. */
function inListOrder(free: readonly Span[], links: readonly Span[]): Span[] {
  const recorded = new Map(links.map(({ start, link }) => [start, link]));
  const nextOf = (object: Span): number => recorded.get(object.start) ?? endOf(object);
  const linkedTo = new Set(free.map(nextOf));
  const unvisited = new Map(free.map((object) => [object.start, object]));
  const list: Span[] = [];
  let object = free.find(({ start }) => !linkedTo.has(start));
  while (object !== undefined) {
    list.push(object);
    unvisited.delete(object.start);
    object = unvisited.get(nextOf(object));
  }
  return list;
}

/** A slab's free slots; or in a SLOB page, which has none, the gaps between its blocks. */
function freeSpace(slab: Span, taken: readonly Span[]): Span[] {
  const free = (start: number, size: number, label: string): Span => {
    return { start, size, owner: "free", label, from: slab.from, to: slab.to, by: slab.by };
  };
  if (slab.slots === undefined) {
    const starts = [slab.start, ...taken.map(endOf)];
    return starts
      .map((start, index) =>
        free(start, (taken[index]?.start ?? endOf(slab)) - start, "Free space, or a block's header"),
      )
      .filter(({ size }) => size > 0);
  }
  const [first, slotBytes, count] = slab.slots;
  const starts = new Set(taken.map(({ start }) => start));
  return Array.from({ length: count }, (_, index) => first + index * slotBytes)
    .filter((start) => !starts.has(start))
    .map((start) => free(start, slotBytes, `Free object of ${slab.cache}`));
}
