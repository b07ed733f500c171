import { hex } from "../../hal/format.js";
import type { KernelData, Span } from "../data.js";
import { counted, formatSize } from "../text.js";
import { button, card, element, fill, refill } from "./dom.js";
import type { Tooltip } from "./tooltip.js";
import type { Panel, View } from "./view.js";

const MAX_ROWS = 100;

/** What is lent to devices now, newest first. */
export function mappingsPanel(view: View, tooltip: Tooltip, { mappings }: KernelData): Panel {
  const summary = element("p.hint");
  const table = element("table");
  const isBounced = ({ start, link }: Span): boolean => link !== start;

  function row(mapping: Span): HTMLElement {
    const style = mapping.from === view.step ? ".link.new" : ".link";
    return element(
      "tr",
      element(
        "td",
        tooltip.attach(
          button(style, () => view.pick(mapping.start), hex(mapping.start)),
          mapping,
        ),
      ),
      element("td", element("code", isBounced(mapping) ? hex(mapping.link ?? 0) : "same")),
      element("td.number", formatSize(mapping.size).replace(/ bytes?/, " B")),
      element("td.wide", mapping.label),
    );
  }

  return {
    node: card("mappings", "DMA mappings", "", summary, element("div.scroller", table)),
    draw() {
      const live = view.live(mappings).toSorted((a, b) => b.from - a.from);
      const cut = live.length > MAX_ROWS ? ` The newest ${MAX_ROWS} are listed.` : "";
      fill(
        summary,
        `${counted(live.length, "live mapping")}, ${live.filter(isBounced).length} through a bounce buffer.${cut}`,
      );
      const head = element(
        "tr",
        element("th", "Buffer"),
        element("th", "On the bus"),
        element("th.number", "Size"),
        element("th", "Device"),
      );
      refill(table, live.length > 0 && head, ...live.slice(0, MAX_ROWS).map(row));
    },
  };
}
