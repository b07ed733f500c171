import type { Series } from "../data.js";
import { writerFor } from "../text.js";
import { card, element, fill, svg } from "./dom.js";
import type { Panel, View } from "./view.js";

const COLUMNS = 400;
const HEIGHT = 100;
const HINT = "Drag across a chart to go there. Shares are drawn from 0 to 100%.";

/** Use and fragmentation over the whole run. Dragging across a chart moves the timeline. */
export function chartsPanel(view: View): Panel {
  const moving = view.data.series.filter(({ values }) => values.length > 1);
  const charts = (moving.length > 0 ? moving : view.data.series.slice(0, 2)).map((series) => chart(view, series));
  return {
    node: card("charts", "Over time", HINT, ...charts.map(({ node }) => node)),
    draw() {
      for (const { draw } of charts) draw();
    },
  };
}

/** A series' value at a step. It is 0 until the series begins. */
function valueAt({ steps, values }: Series, step: number): number {
  let low = -1;
  for (let high = steps.length; high - low > 1; ) {
    const middle = (low + high) >> 1;
    if (steps[middle] <= step) low = middle;
    else high = middle;
  }
  return values[low] ?? 0;
}

function chart(view: View, series: Series): Panel {
  const write = writerFor(view.data.heaps[0]?.notation);
  const format = (value: number): string => (series.unit === "bytes" ? write.size(value) : `${value}%`);
  const peak = series.values.reduce((most, value) => Math.max(most, value), 0);
  const picture = svg("svg", {
    viewBox: `0 0 ${COLUMNS} ${HEIGHT}`,
    preserveAspectRatio: "none",
    "aria-hidden": "true",
  });
  const line = outline(series, view.data.stepCount, series.unit === "percent" ? 100 : peak);
  picture.append(svg("path", { class: "area", d: `${line}V${HEIGHT}H0Z` }), svg("path", { class: "line", d: line }));

  const cursor = element("div.cursor");
  const plot = element(`div.plot.${series.unit}`, picture, cursor, element("span.hint.peak", `peak ${format(peak)}`));
  plot.style.color = `var(--${series.owner})`;
  for (const type of ["pointerdown", "pointermove"] as const) {
    plot.addEventListener(type, ({ buttons, clientX }) => {
      const { left, width } = plot.getBoundingClientRect();
      if (buttons === 1) view.seek(((clientX - left) / width) * view.data.stepCount - 0.5);
    });
  }
  const now = element("strong");
  const figures = element("span.figures", now);
  return {
    node: element("figure", element("figcaption", element("span", series.title), figures), plot),
    draw() {
      fill(now, format(valueAt(series, view.step)));
      cursor.style.left = `${(100 * (view.step + 0.5)) / view.data.stepCount}%`;
    },
  };
}

/** Each column shows the highest value among its steps, so that no spike is lost. */
function outline(series: Series, stepCount: number, top: number): string {
  const heights = Array.from({ length: COLUMNS }, (_, column) => valueAt(series, (column * stepCount) / COLUMNS));
  series.steps.forEach((step, index) => {
    const column = Math.min(Math.floor((step * COLUMNS) / stepCount), COLUMNS - 1);
    heights[column] = Math.max(heights[column], series.values[index]);
  });
  const y = (value: number): string => (HEIGHT - (0.95 * HEIGHT * value) / (top || 1)).toFixed(1);
  return `M0 ${y(heights[0])}${heights.map((value, column) => `V${y(value)}H${column + 1}`).join("")}`;
}
