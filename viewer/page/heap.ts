import { contains, KiB } from "../../hal/units.js";
import type { HeapData, Span } from "../data.js";
import { counted, writerFor } from "../text.js";
import { BuddyTree } from "./buddy-tree.js";
import { chain } from "./chain.js";
import { card, element, fill, refill } from "./dom.js";
import { heapLayout } from "./heap-layout.js";
import { swatch, wasteKey } from "./palette.js";
import { TALL_ROW } from "./ruler.js";
import { Strip } from "./strip.js";
import type { Tooltip } from "./tooltip.js";
import { endOf, type Panel, totalSize, type View } from "./view.js";

const BLOCKS_SHOWN = 24;
const CLOSE_UP_BYTES = 4 * KiB;

/** A heap: its blocks in address order, a buddy heap's tree, and the free blocks in the manager's own order. */
export function heapPanel(view: View, tooltip: Tooltip, heap: HeapData, index: number): Panel {
  const { start, tags, buddy, extent } = heap;
  const write = writerFor(heap.notation);
  const layoutFor = heapLayout(heap);
  const whole = new Strip(view, tooltip, "The heap's blocks", true);
  const closeUp = new Strip(view, tooltip, "The blocks around the chosen one");
  const closeUpPart = titled("Close-up", "around this call's block, or the one that you click", closeUp.node);
  const tree = buddy && new BuddyTree(view, tooltip, { write, levelName: write.size, isPathOnly: false });
  const facts = element("ul.legend");
  const list = element("div");
  const node = card(
    `heap-${index}`,
    heap.name[0].toUpperCase() + heap.name.slice(1),
    "",
    facts,
    whole.node,
    closeUpPart,
    tree && titled("Buddy tree", "a split block stands above its halves; ↔ joins buddies", tree.node),
    !extent && titled("In list order", "the free blocks, as the manager keeps them", list),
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

  function drawLegend(used: readonly Span[], free: readonly Span[]): void {
    const key = (mark: HTMLElement, title: string, amount: string): HTMLElement =>
      element("li", mark, title, element("span.hint", amount));
    const tally = (spans: readonly Span[]): string =>
      `${write.size(totalSize(spans))} in ${counted(spans.length, "block")}`;
    const tagBytes = tags ? used.length * (tags.headerBytes + tags.footerBytes) : 0;
    const wasteBytes = used.reduce((sum, { size, asked = size }) => sum + size - asked, 0) - tagBytes;
    fill(
      facts,
      key(swatch("heap"), "In use", tally(used)),
      !extent && key(wasteKey("heap"), "Wasted inside", write.size(wasteBytes)),
      tagBytes > 0 && key(element("span.swatch.tag"), "Tags", write.size(tagBytes)),
      extent
        ? key(swatch("free"), "Gaps: free, or the allocator's own", write.size(totalSize(free)))
        : key(swatch("free"), "Free", tally(free)),
      element("li", element("span.swatch.outlined"), "This call's block"),
    );
  }

  return {
    node,
    shows: (address) => !node.hidden && contains(heap, address),
    draw() {
      const blocks = view.live(heap.blocks);
      const spans = extent ? withGaps(blocks, view.live(extent)[0]) : blocks;
      node.hidden = spans.length === 0 && !extent;
      if (node.hidden) return;
      const free = spans.filter(({ owner }) => owner === "free");
      drawLegend(
        spans.filter(({ owner }) => owner !== "free"),
        free,
      );
      const scene = { spans, tags, write, freeWord: extent && "gap" };
      const layout = layoutFor(whole.node.clientWidth);
      whole.draw(layout, scene);

      const focus = view.focus !== undefined && contains(heap, view.focus) ? view.focus : start;
      closeUpPart.hidden = layout.rowBytes <= CLOSE_UP_BYTES || layout.rowHeight >= TALL_ROW;
      if (!closeUpPart.hidden) {
        const from = focus - ((focus - start) % CLOSE_UP_BYTES);
        const window = { start: from, end: from + CLOSE_UP_BYTES, rowBytes: CLOSE_UP_BYTES / 4, rowHeight: 28 };
        closeUp.draw(window, scene);
      }
      if (buddy) tree?.draw({ ...buddy, blocks, gone: view.gone(heap.blocks), focus: Math.max(focus, buddy.start) });
      if (!extent) refill(list, chain(view, tooltip, inListOrder(free), BLOCKS_SHOWN, true, write));
    },
  };
}

function titled(title: string, hint: string, picture: HTMLElement): HTMLElement {
  return element("div", element("h3", title, element("span.hint", hint)), picture);
}

/** In a heap that kmemu cannot see inside, all that is known of the rest is that no block lies in it. */
function withGaps(blocks: readonly Span[], extent: Span | undefined): readonly Span[] {
  if (extent === undefined) return blocks;
  const spans: Span[] = [];
  let start = extent.start;
  function gapUpTo(end: number): void {
    if (end > start)
      spans.push({ ...(extent as Span), start, size: end - start, label: "Free, or the allocator's own" });
  }
  for (const block of blocks) {
    gapUpTo(block.start);
    spans.push(block);
    start = Math.max(start, endOf(block));
  }
  gapUpTo(endOf(extent));
  return spans;
}
