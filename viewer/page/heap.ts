import { KiB } from "../../hal/units.js";
import type { HeapData, Span } from "../data.js";
import { counted, formatSize } from "../text.js";
import { chain } from "./chain.js";
import { card, element, fill, refill } from "./dom.js";
import { swatch } from "./palette.js";
import { roundLayout } from "./ruler.js";
import { Strip } from "./strip.js";
import type { Tooltip } from "./tooltip.js";
import { type Panel, totalSize, type View } from "./view.js";

const BLOCKS_SHOWN = 24;
/** A heap up to this size is drawn whole, however little of it is used. */
const SMALL_HEAP_BYTES = 4 * KiB;
const CLOSE_UP_BYTES = 4 * KiB;

/** A textbook heap: its blocks in address order, and its free blocks in the manager's own order. */
export function heapPanel(view: View, tooltip: Tooltip, heap: HeapData, index: number): Panel {
  const { start } = heap;
  const end = Math.min(start + Math.max(Math.ceil((heap.reach - start) * 1.1), SMALL_HEAP_BYTES), heap.end);
  const isLarge = end - start > 8 * CLOSE_UP_BYTES;
  const layout = isLarge ? roundLayout({ start, end }, 24, 15) : roundLayout({ start, end }, 8, 28);
  const whole = new Strip(view, tooltip, "The heap's blocks", true);
  const closeUp = isLarge ? new Strip(view, tooltip, "The blocks around the chosen one") : undefined;
  const facts = element("ul.legend");
  const list = element("div");
  const scale = `${formatSize(layout.rowBytes)} a row`;
  const node = card(
    `heap-${index}`,
    heap.name[0].toUpperCase() + heap.name.slice(1),
    end < heap.end ? `Only the first ${formatSize(end - start)} is drawn: no block ever lay beyond it.` : "",
    facts,
    element("h3", "In address order", element("span.hint", scale)),
    whole.node,
    closeUp && element("h3", "Close-up", element("span.hint", "around this call's block, or the one that you click")),
    closeUp?.node,
    element("h3", "In list order", element("span.hint", "the free blocks, as the manager keeps them")),
    list,
  );

  function inListOrder(free: readonly Span[]): Span[] {
    const next = new Map(view.live(heap.links).map((link) => [link.start, link.link]));
    const blocks = new Map(free.map((block) => [block.start, block]));
    const ordered: Span[] = [];
    for (let at = next.get(0); at && ordered.length < next.size; at = next.get(at)) {
      const block = blocks.get(at);
      if (block === undefined) break;
      ordered.push(block);
    }
    return ordered;
  }

  return {
    node,
    draw() {
      const spans = view.live(heap.blocks);
      node.hidden = spans.length === 0;
      if (node.hidden) return;
      const free = spans.filter(({ owner }) => owner === "free");
      const usedBytes = totalSize(spans) - totalSize(free);
      const tally = (count: number, bytes: number): HTMLElement =>
        element("span.hint", `${formatSize(bytes)} in ${counted(count, "block")}`);
      fill(
        facts,
        element("li", swatch("heap"), "In use", tally(spans.length - free.length, usedBytes)),
        element("li", swatch("free"), "Free", tally(free.length, totalSize(free))),
        element("li", element("span.swatch.outlined"), "This call's block"),
      );
      whole.draw(layout, { spans });
      const { focus = start } = view;
      const from = focus < start || focus >= heap.end ? start : focus - ((focus - start) % CLOSE_UP_BYTES);
      closeUp?.draw(
        { start: from, end: from + CLOSE_UP_BYTES, rowBytes: CLOSE_UP_BYTES / 4, rowHeight: 24 },
        { spans },
      );
      refill(list, chain(view, tooltip, inListOrder(free), BLOCKS_SHOWN, true));
    },
  };
}
