import { hex } from "../../hal/format.js";
import { contains, log2, PAGE_SIZE } from "../../hal/units.js";
import type { KernelData, Span } from "../data.js";
import { formatSize, writerFor } from "../text.js";
import { BuddyTree } from "./buddy-tree.js";
import { card, element, fill } from "./dom.js";
import { SlabPicture } from "./slab.js";
import { Strip } from "./strip.js";
import type { Tooltip } from "./tooltip.js";
import { type Panel, spanAt, type View } from "./view.js";

const WINDOW_BYTES = 32 * PAGE_SIZE;
const ROW_HEIGHT = 28;

/** The block in focus: its slab if it has one, the buddy tree that leads to it, and the pages around it. */
export function closeUpPanel(view: View, tooltip: Tooltip, kernel: KernelData): Panel {
  const slab = new SlabPicture(view, tooltip, kernel);
  const tree = new BuddyTree(view, tooltip, {
    write: writerFor(),
    levelName: (size) => `${formatSize(size)} · ${log2(size / PAGE_SIZE)}`,
    isPathOnly: true,
  });
  const treeHint = element("span.hint", "size · order at the left; ↔ joins buddies");
  const treePart = element("div", element("h3", "Buddy tree", treeHint), tree.node);
  const pagesHeading = element("h3");
  const pages = new Strip(view, tooltip, "The pages around the chosen block", true);
  const firstZoneBlock = kernel.pages.find(({ owner }) => owner === "free")?.start ?? 0;
  const hint = "It follows the timeline, or the block that you click.";

  function drawTree(focus: number): void {
    const rootBytes = PAGE_SIZE * 2 ** kernel.maxOrder;
    const root = { start: focus - (focus % rootBytes), end: focus - (focus % rootBytes) + rootBytes };
    const isInTree = ({ start, owner }: Span): boolean =>
      contains(root, start) && owner !== "reserved" && owner !== "bounce";
    const blocks = view.live(kernel.pages).filter(isInTree);
    treePart.hidden = spanAt(blocks, focus) === undefined;
    if (treePart.hidden) return;
    tree.draw({ ...root, minBlock: PAGE_SIZE, blocks, gone: view.gone(kernel.pages).filter(isInTree), focus });
  }

  return {
    node: card("close-up", "Close-up", hint, slab.node, treePart, pagesHeading, pages.node),
    shows: (address) => kernel.bands.some((band) => band.isZone && contains(band, address)),
    draw() {
      const { focus = firstZoneBlock } = view;
      const start = focus - (focus % WINDOW_BYTES);
      const spans = [...view.live(kernel.pages), ...view.live(kernel.xinu)].sort((a, b) => a.start - b.start);
      const mapped = view.live(kernel.mappings);
      const block = spanAt(spans, focus);
      slab.node.hidden = block?.owner !== "slab";
      if (block?.owner === "slab") slab.draw(block, mapped);
      drawTree(focus);
      fill(pagesHeading, `The 32 pages from ${hex(start)}`);
      pages.draw(
        { start, end: start + WINDOW_BYTES, rowBytes: WINDOW_BYTES / 2, rowHeight: ROW_HEIGHT },
        { spans, mapped },
      );
    },
  };
}
