import { contains, PAGE_SIZE } from "../../hal/units.js";
import type { KernelData } from "../data.js";
import { formatCount, formatSize } from "../text.js";
import { chain } from "./chain.js";
import { card, element, refill, withAttributes } from "./dom.js";
import type { Tooltip } from "./tooltip.js";
import type { Panel, View } from "./view.js";

const BLOCKS_SHOWN = 3;

/** Each zone's `free_area` lists, in the order that the kernel keeps them. */
export function freeAreaPanel(view: View, tooltip: Tooltip, { bands, pages, maxOrder }: KernelData): Panel {
  const zoneBands = bands.filter(({ isZone }) => isZone);
  const names = [...new Set(zoneBands.map(({ name }) => name))];
  const tables = element("div.zones");

  function table(name: string): HTMLElement {
    // Xinu's heap may cut a zone into two bands.
    const parts = zoneBands.filter((band) => band.name === name);
    const free = view
      .live(pages)
      .filter(({ owner, start }) => owner === "free" && parts.some((part) => contains(part, start)))
      .sort((a, b) => (a.rank ?? 0) - (b.rank ?? 0));
    const rows = Array.from({ length: maxOrder + 1 }, (_, order) => {
      const blocks = free.filter(({ size }) => size === PAGE_SIZE << order);
      return element(
        blocks.length === 0 ? "tr.empty" : "tr",
        element("td.number", String(order)),
        element("td.number.hint", formatSize(PAGE_SIZE << order)),
        element("td.number.count", formatCount(blocks.length)),
        element("td.wide", blocks.length > 0 && chain(view, tooltip, blocks, BLOCKS_SHOWN, false)),
      );
    });
    const head = element(
      "tr",
      ...["Order", "Size", "Free"].map((title) => element("th.number", title)),
      element("th", "List"),
    );
    return withAttributes(element("table", element("caption", name), head, ...rows), { "data-zone": name });
  }

  const hint =
    "The buddy allocator keeps a list for each size of block. A request takes the head of the first that will do.";
  return { node: card("free-area", "free_area lists", hint, tables), draw: () => refill(tables, ...names.map(table)) };
}
