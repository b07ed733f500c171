import { hex } from "../../hal/format.js";
import { contains, KiB } from "../../hal/units.js";
import type { Band, KernelData, Owner } from "../data.js";
import { formatSize } from "../text.js";
import { card, element, fill } from "./dom.js";
import { coveredBy, foldedLayout } from "./folding.js";
import { OWNER_NAMES, swatch } from "./palette.js";
import type { Layout } from "./ruler.js";
import { Strip } from "./strip.js";
import type { Tooltip } from "./tooltip.js";
import { type Panel, totalSize, type View } from "./view.js";

/** A band gets more rows than the least if more than this many blocks come and go in it. */
const CROWD = 500;
const MIN_ROWS = 5;
const MAX_ROWS = 12;
/** For a band in which nothing ever changes. */
const IDLE_ROWS = 2;
const MIN_ROW_BYTES = 64 * KiB;
const ROW_HEIGHT = 22;

/** All of physical memory, coloured by owner, with a heading for each zone. */
export function mapPanel(view: View, tooltip: Tooltip, kernel: KernelData): Panel {
  const everything = [...kernel.pages, ...kernel.xinu].sort((a, b) => a.start - b.start);
  const present = new Set(everything.map(({ owner }) => owner));
  const owners = (Object.keys(OWNER_NAMES) as Owner[]).filter((owner) => present.has(owner));
  const legend = element("ul.legend");

  /** What is free throughout the run is folded away. */
  function layoutOf(band: Band): Layout {
    const used = everything.filter(({ owner, start }) => owner !== "free" && contains(band, start));
    const isIdle = view.lastStep > 0 && used.every(({ from, to }) => from === 0 && to > view.lastStep);
    const rows = isIdle ? IDLE_ROWS : used.length > CROWD || view.lastStep === 0 ? MAX_ROWS : MIN_ROWS;
    const finest = { start: band.start, end: band.end, rowBytes: MIN_ROW_BYTES, rowHeight: ROW_HEIGHT };
    return foldedLayout(finest, coveredBy(used), rows);
  }

  const bands = kernel.bands.map((band) => {
    const layout = layoutOf(band);
    return { band, layout, facts: element("span.hint"), strip: new Strip(view, tooltip, band.name, true) };
  });

  return {
    node: card(
      "map",
      "Physical memory",
      "Addresses run left to right, row by row. Click a block for a close-up.",
      legend,
      ...bands.flatMap(({ band, facts, strip }) => [element("h3", band.name, facts), strip.node]),
    ),
    draw() {
      const spans = view.live(everything);
      const mapped = view.live(kernel.mappings);
      fill(
        legend,
        ...owners.map((owner) => {
          const bytes = totalSize(spans.filter((span) => span.owner === owner));
          return element(
            "li",
            swatch(owner),
            OWNER_NAMES[owner],
            element("span.hint.amount", bytes ? formatSize(bytes) : "0"),
          );
        }),
        kernel.mappings.length > 0 && element("li", element("span.swatch.mapped"), "Mapped for a device"),
        view.lastStep > 0 && element("li", element("span.swatch.outlined"), "This call's block"),
      );
      for (const { band, layout, facts, strip } of bands) {
        const free = spans.filter(({ owner, start }) => owner === "free" && contains(band, start));
        const range = `${hex(band.start)}–${hex(band.end - 1)}`;
        fill(facts, `${range} · ${formatSize(totalSize(free))} free · ${formatSize(layout.rowBytes)} a row`);
        strip.draw(layout, { spans, mapped });
      }
    },
  };
}
