import type { Span } from "../data.js";
import { formatCount, type Writer, writerFor } from "../text.js";
import { button, element } from "./dom.js";
import type { Tooltip } from "./tooltip.js";
import type { View } from "./view.js";

/** A free list as a row of linked blocks, head first. Only the first `limit` are written out. */
export function chain(
  view: View,
  tooltip: Tooltip,
  blocks: readonly Span[],
  limit: number,
  showsSizes: boolean,
  write: Writer = writerFor(),
): HTMLElement {
  const links = blocks.slice(0, limit).map((block) => {
    const size = showsSizes && element("span.hint", ` (${write.size(block.size)})`);
    const isNew = block.from === view.step && view.step > 0;
    const link = button(isNew ? ".link.new" : ".link", () => view.pick(block.start), write.address(block.start), size);
    return tooltip.attach(link, block);
  });
  const rest = blocks.length - links.length;
  const note = blocks.length === 0 ? "empty" : rest > 0 && `and ${formatCount(rest)} more`;
  return element("div.chain", ...links, note && element("span.hint", note));
}
