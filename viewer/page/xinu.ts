import { contains, KiB, type Range } from "../../hal/units.js";
import type { Span } from "../data.js";
import { formatSize } from "../text.js";
import { chain } from "./chain.js";
import { card, element, fill, refill } from "./dom.js";
import { roundLayout } from "./ruler.js";
import { Strip } from "./strip.js";
import type { Tooltip } from "./tooltip.js";
import { endOf, type Panel, totalSize, type View } from "./view.js";

const BLOCKS_SHOWN = 12;
const ROW_HEIGHT = 30;

/** The two ends of Xinu's heap, each magnified to as far as it ever grew, and the free list between them. */
export function xinuPanel(view: View, tooltip: Tooltip, heap: Range, tiles: readonly Span[]): Panel {
  const reach = (owner: string, depth: (tile: Span) => number): number => {
    const deepest = tiles.reduce((most, tile) => (tile.owner === owner ? Math.max(most, depth(tile)) : most), KiB / 2);
    return Math.min(2 ** Math.ceil(Math.log2(deepest + 1)), heap.end - heap.start);
  };
  const lowBytes = reach("heap", (tile) => endOf(tile) - heap.start);
  const highBytes = reach("stack", (tile) => heap.end - tile.start);
  const ends = [
    { owner: "heap", title: "The heap grows up from minheap →", start: heap.start, end: heap.start + lowBytes },
    { owner: "stack", title: "← Stacks grow down from maxheap", start: heap.end - highBytes, end: heap.end },
  ].map((end) => ({
    ...end,
    layout: roundLayout(end, tiles.filter(({ owner }) => owner === end.owner).length > 100 ? 8 : 2, ROW_HEIGHT),
    facts: element("span.hint"),
    strip: new Strip(view, tooltip, end.title),
  }));
  const [low, high] = ends.map(({ title, facts, strip }) => element("div", element("h3", title, facts), strip.node));
  const gap = element("p.gap");
  const list = element("div");

  return {
    node: card(
      "xinu",
      "Xinu's heap and stacks",
      "getmem cuts from the low end and getstk from the high end, so the two grow towards each other.",
      low,
      gap,
      high,
      element("h3", "memlist", element("span.hint", "the free blocks, in address order")),
      list,
    ),
    shows: (address) => contains(heap, address),
    draw() {
      const spans = view.live(tiles);
      for (const { owner, layout, facts, strip } of ends) {
        const used = spans.filter((tile) => tile.owner === owner);
        const waste = used.reduce((sum, { size, asked = size }) => sum + size - asked, 0);
        fill(
          facts,
          `${formatSize(totalSize(used))} in use`,
          waste > 0 && `, of which ${formatSize(waste)} wasted (hatched)`,
        );
        strip.draw(layout, { spans });
      }
      const top = spans.findLast(({ owner }) => owner === "heap");
      const bottom = spans.find(({ owner }) => owner === "stack");
      const between = (bottom?.start ?? heap.end) - (top ? endOf(top) : heap.start);
      fill(gap, between > 0 ? `${formatSize(between)} lie between them` : "The heap and the stacks have met");
      const free = spans.filter(({ owner }) => owner === "free");
      refill(list, chain(view, tooltip, free, BLOCKS_SHOWN, true));
    },
  };
}
