import { hex } from "../../hal/format.js";
import { contains } from "../../hal/units.js";
import type { Band, KernelData, Owner } from "../data.js";
import { formatSize } from "../text.js";
import { card, element, fill } from "./dom.js";
import { OWNER_NAMES, swatch } from "./palette.js";
import { roundLayout } from "./ruler.js";
import { Strip } from "./strip.js";
import type { Tooltip } from "./tooltip.js";
import { type Panel, totalSize, type View } from "./view.js";

/** About how many rows all of RAM takes. */
const ROWS = 32;
const MIN_ROWS = 4;
/** For a band in which nothing ever changes. */
const IDLE_ROWS = 2;
const ROW_HEIGHT = 14;

/** All of physical memory, coloured by owner, with a heading for each zone. */
export function mapPanel(view: View, tooltip: Tooltip, kernel: KernelData): Panel {
  const ramBytes = kernel.bands.at(-1)?.end ?? 0;
  const everything = [...kernel.pages, ...kernel.xinu].sort((a, b) => a.start - b.start);
  const present = new Set(everything.map(({ owner }) => owner));
  const owners = (Object.keys(OWNER_NAMES) as Owner[]).filter((owner) => present.has(owner));
  const legend = element("ul.legend");

  function rowsFor(band: Band): number {
    const isIdle = view.lastStep > 0 && !everything.some(({ from, start }) => from > 0 && contains(band, start));
    // The lowest zone of a large board is a sliver of it, but much happens there.
    return isIdle ? IDLE_ROWS : Math.max(Math.ceil((ROWS * (band.end - band.start)) / ramBytes), MIN_ROWS);
  }

  const bands = kernel.bands.map((band) => {
    const layout = roundLayout(band, rowsFor(band), ROW_HEIGHT);
    return { band, layout, facts: element("span.hint"), strip: new Strip(view, tooltip, band.name, true) };
  });

  return {
    node: card(
      "map",
      "Physical memory",
      "Addresses run left to right, row by row. Point at a block to see whose it is; click it for a close-up.",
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
