// Lays out the panels that a recording has something to show in.
import type { Span, ViewerData } from "../data.js";
import { cachesPanel } from "./caches.js";
import { callListPanel } from "./call-list.js";
import { chartsPanel } from "./charts.js";
import { closeUpPanel } from "./close-up.js";
import { element, fill } from "./dom.js";
import { freeAreaPanel } from "./free-area.js";
import { heapPanel } from "./heap.js";
import { bindKeys } from "./keys.js";
import { mapPanel } from "./map.js";
import { mappingsPanel } from "./mappings.js";
import { Player } from "./player.js";
import { reportsPanel } from "./reports.js";
import { Tooltip } from "./tooltip.js";
import { translationPanel } from "./translation.js";
import { transportPanel } from "./transport.js";
import { type Panel, View } from "./view.js";
import { xinuPanel } from "./xinu.js";

export interface MountOptions {
  /** Default: the first report's step, or else the one at which most memory is in use. */
  readonly step?: number;
  /** Learns of each step that is drawn. */
  readonly onDraw?: (step: number) => void;
}

/** What takes each host's viewer off the page. */
const mounted = new WeakMap<HTMLElement, AbortController>();

/** Draws a recording in `host`, in place of whatever is there. An earlier viewer in it stops playing and listening. */
export function mountViewer(host: HTMLElement, data: ViewerData, options: MountOptions = {}): View {
  mounted.get(host)?.abort();
  const life = new AbortController();
  mounted.set(host, life);

  const { kernel } = data;
  const view = new View(data, life.signal, options.onDraw);
  const tooltip = new Tooltip(view);
  const player = new Player(view);

  /** Puts panels on the page, leaving out those that are `false` or undefined. */
  function column(selector: string, ...candidates: (Panel | false | undefined)[]): HTMLElement {
    const panels = candidates.filter((panel) => panel !== false && panel !== undefined);
    view.panels.push(...panels);
    return element(selector, ...panels.map(({ node }) => node));
  }

  const hasBlocks = (spans: readonly Span[]): boolean => spans.some(({ owner }) => owner !== "free");
  const hasCalls = view.lastStep > 0;
  const hasTranslations = data.calls.some(({ translation }) => translation !== undefined);
  // An exercise always has a heap, which one that only translates has no use for.
  const onlyTranslates = hasTranslations && !kernel && !data.heaps.some(({ blocks }) => hasBlocks(blocks));
  const heaps = onlyTranslates ? [] : data.heaps;
  const hasZones = kernel?.bands.some(({ isZone }) => isZone) === true;

  fill(
    host,
    ...data.notices.map((notice) => element("p.notice", notice)),
    column("div.sticky", hasCalls && transportPanel(view, player)),
    element(
      hasCalls ? "main" : "main.still",
      column(
        "div.pictures",
        hasTranslations && translationPanel(view),
        ...heaps.map((heap, index) => heapPanel(view, tooltip, heap, index)),
        kernel && mapPanel(view, tooltip, kernel),
        kernel && hasZones && closeUpPanel(view, tooltip, kernel),
        kernel?.xinuHeap &&
          (hasBlocks(kernel.xinu) || !hasZones) &&
          xinuPanel(view, tooltip, kernel.xinuHeap, kernel.xinu),
        kernel && hasZones && freeAreaPanel(view, tooltip, kernel),
      ),
      column(
        "div.side",
        data.reports.length > 0 && reportsPanel(view, "report"),
        data.hazards.length > 0 && reportsPanel(view, "hazard"),
        hasCalls && callListPanel(view),
        hasCalls && !onlyTranslates && chartsPanel(view),
        kernel && kernel.mappings.length > 0 && mappingsPanel(view, tooltip, kernel),
        kernel?.pages.some(({ cache }) => cache !== undefined) && cachesPanel(view, kernel),
      ),
    ),
    bindKeys(view, player),
    tooltip.node,
  );

  // The width also changes when a scroll bar comes or goes, which is no resize of the window.
  let width = host.clientWidth;
  const sizes = new ResizeObserver(() => {
    if (host.clientWidth !== width) view.redraw();
    width = host.clientWidth;
  });
  sizes.observe(host);
  const themes = new MutationObserver(() => view.redraw());
  themes.observe(document.documentElement, { attributeFilter: ["data-theme"] });
  life.signal.addEventListener("abort", () => {
    sizes.disconnect();
    themes.disconnect();
    player.pause();
  });
  view.seek(options.step ?? openingStep(data));
  return view;
}

/** The first report's step; or the one at which most memory is in use. */
export function openingStep(data: ViewerData): number {
  if (data.reports.length > 0) return data.reports[0].step;
  let [peak, peakStep] = [0, 0];
  for (const { unit, steps, values } of data.series) {
    for (const [index, value] of unit === "bytes" ? values.entries() : []) {
      if (value > peak) [peak, peakStep] = [value, steps[index]];
    }
  }
  return peakStep;
}
