// Prints figures as Markdown.
import { type Figures, ratios } from "./contest.js";
import { geometricMean, median, quantile } from "./timing.js";
import { TRACES } from "./workload.js";

/** Times are measured in nanoseconds, and memory in MiB. */
const UNIT_SIZES = { ns: 1, µs: 1e3, ms: 1e6, s: 1e9, MiB: 1 };

function show(value: number, unit = ""): string {
  if (Number.isNaN(value)) return "not measured";
  return `${value.toLocaleString("en-US", { maximumSignificantDigits: 3 })} ${unit}`.trimEnd();
}

function row(...cells: string[]): void {
  console.log(`| ${cells.join(" | ")} |`);
}

function heading(...titles: string[]): void {
  console.log();
  row(...titles);
  console.log(`|${"---|".repeat(titles.length)}`);
}

export function tracesHeading(title: string): void {
  heading(title, ...TRACES, "Geometric mean");
}

export function tracesRow(title: string, byTrace: readonly Figures[]): void {
  const medians = byTrace.map(median);
  row(title, ...[...medians, geometricMean(medians)].map((value) => show(value)));
}

export function workHeading(title: string): void {
  heading(title, "Median", "Against", "Ratio", "Middle half of the pairs");
}

export interface Comparison {
  readonly against: string;
  readonly peer: Figures;
}

export function workRow(title: string, figures: Figures, unit: keyof typeof UNIT_SIZES, comparison?: Comparison): void {
  const figure = show(median(figures) / UNIT_SIZES[unit], unit);
  if (comparison === undefined) {
    row(title, figure, "", "", "");
    return;
  }
  const pairs = ratios(figures, comparison.peer);
  const hasSpread = pairs.length > 1 && !Number.isNaN(pairs[0]);
  const spread = hasSpread ? `${show(quantile(pairs, 0.25))} to ${show(quantile(pairs, 0.75))}` : "";
  row(title, figure, comparison.against, show(median(pairs)), spread);
}
