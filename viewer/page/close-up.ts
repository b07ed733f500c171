import { hex } from "../../hal/format.js";
import { PAGE_SIZE } from "../../hal/units.js";
import type { KernelData, Span } from "../data.js";
import { counted, formatCount } from "../text.js";
import { card, element, fill } from "./dom.js";
import { swatch } from "./palette.js";
import { Strip } from "./strip.js";
import type { Tooltip } from "./tooltip.js";
import { endOf, type Panel, spanAt, type View } from "./view.js";

const WINDOW_BYTES = 32 * PAGE_SIZE;
const SLAB_ROWS = 4;
const ROW_HEIGHT = 24;

/** The pages around the address in focus and, if it is in a slab, that slab's objects. */
export function closeUpPanel(view: View, tooltip: Tooltip, kernel: KernelData): Panel {
  const pagesHeading = element("h3");
  const slabHeading = element("h3");
  const pages = new Strip(view, tooltip, "The pages around the chosen block", true);
  const objects = new Strip(view, tooltip, "The slab's objects");
  const hasSlabs = kernel.pages.some(({ owner }) => owner === "slab");
  const firstZoneBlock = kernel.pages.find(({ owner }) => owner === "free")?.start ?? 0;

  function drawSlab(slab: Span, mapped: readonly Span[]): void {
    const taken = view.live(kernel.objects).filter(({ start }) => start >= slab.start && start < endOf(slab));
    const held = taken.filter(({ owner }) => owner === "held").length;
    const used = formatCount(taken.length - held);
    const tally = slab.slots ? `${used} of ${counted(slab.slots[2], "object")} in use` : `${used} in use`;
    fill(
      slabHeading,
      `${slab.label} at ${hex(slab.start)}`,
      element("span.hint", swatch("slab"), tally),
      held > 0 && element("span.hint", swatch("held"), `${formatCount(held)} freed, in quarantine`),
      kernel.hasRedZones && element("span.hint", "Sizes include the checker's red zones."),
    );
    // A row holds a whole number of slots, so that no object is cut in two.
    const [start, slotBytes, count] = slab.slots ?? [slab.start, 1, slab.size];
    const rowBytes = slotBytes * Math.ceil(count / Math.min(SLAB_ROWS, Math.ceil(count / 4)));
    const spans = [...taken, ...freeSpace(slab, taken)].sort((a, b) => a.start - b.start);
    objects.draw({ start, end: start + slotBytes * count, rowBytes, rowHeight: ROW_HEIGHT }, { spans, mapped });
  }

  return {
    node: card(
      "close-up",
      "Close-up",
      "It follows the timeline, or the block that you click.",
      pagesHeading,
      pages.node,
      hasSlabs && element("div.slab", slabHeading, objects.node),
    ),
    draw() {
      const { focus = firstZoneBlock } = view;
      const start = focus - (focus % WINDOW_BYTES);
      const spans = [...view.live(kernel.pages), ...view.live(kernel.xinu)].sort((a, b) => a.start - b.start);
      const mapped = view.live(kernel.mappings);
      fill(pagesHeading, `The 32 pages from ${hex(start)}`);
      pages.draw(
        { start, end: start + WINDOW_BYTES, rowBytes: WINDOW_BYTES / 2, rowHeight: ROW_HEIGHT },
        { spans, mapped },
      );
      const block = spanAt(spans, focus);
      objects.node.hidden = block?.owner !== "slab";
      if (block?.owner === "slab") drawSlab(block, mapped);
      else fill(slabHeading, element("span.hint", "Click a slab to see its objects here."));
    },
  };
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
