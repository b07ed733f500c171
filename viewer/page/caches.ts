import type { KernelData, Span } from "../data.js";
import { formatCount } from "../text.js";
import { button, card, element, refill } from "./dom.js";
import { type Panel, spanAt, type View } from "./view.js";

interface Tally {
  readonly slabs: Span[];
  slots: number;
  used: number;
}

const slotBytes = ({ slabs }: Tally): number => slabs[0].slots?.[1] ?? 0;

/** The caches that have a slab. Pressing a name takes the close-up to each of its slabs in turn. */
export function cachesPanel(view: View, kernel: KernelData): Panel {
  const table = element("table");

  function row([name, { slabs, slots, used }]: [string, Tally]): HTMLElement {
    const shown = spanAt(slabs, view.focus);
    const next = slabs[(slabs.indexOf(shown as Span) + 1) % slabs.length];
    const bar = element("span");
    bar.style.width = `${(100 * used) / Math.max(slots, 1)}%`;
    return element(
      "tr",
      element(
        "td",
        button(shown ? ".link.new" : ".link", () => view.pick(next.start), name),
      ),
      element("td.number", formatCount(slabs.length)),
      element("td.number", `${formatCount(used)} / ${formatCount(slots)}`),
      element("td.gauge", element("div", bar)),
    );
  }

  return {
    node: card("caches", "Slab caches", "Press a name to see each of its slabs in the close-up.", table),
    draw() {
      const tallies = new Map<string, Tally>();
      for (const slab of view.live(kernel.pages)) {
        if (slab.cache === undefined) continue;
        const tally = tallies.get(slab.cache) ?? { slabs: [], slots: 0, used: 0 };
        tally.slabs.push(slab);
        tally.slots += slab.slots?.[2] ?? 0;
        tallies.set(slab.cache, tally);
      }
      for (const { cache, owner } of view.live(kernel.objects)) {
        const tally = tallies.get(cache ?? "");
        if (tally !== undefined && owner === "slab") tally.used++;
      }
      const rows = [...tallies].sort(([, a], [, b]) => slotBytes(a) - slotBytes(b)).map(row);
      const head = element("tr", element("th", "Cache"), element("th.number", "Slabs"), element("th.number", "In use"));
      refill(table, rows.length > 0 ? head : element("tr", element("td.hint", "No cache has a slab now.")), ...rows);
    },
  };
}
