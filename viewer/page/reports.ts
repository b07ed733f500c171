import { counted, formatCount } from "../text.js";
import { button, card, element } from "./dom.js";
import type { Panel, View } from "./view.js";

const MAX_LISTED = 200;
const HINTS = {
  report: "Press a report to go to its moment.",
  hazard: "Code that works here, but may fail elsewhere.",
};

/** The run's bugs, or its hazards. Pressing one goes to its moment, where its whole text unfolds. */
export function reportsPanel(view: View, noun: "report" | "hazard"): Panel {
  const reports = noun === "report" ? view.data.reports : view.data.hazards;
  const items = reports.slice(0, MAX_LISTED).map((report) => {
    const heading =
      noun === "report" ? element("strong.failed", `▲ ${report.kind}`) : element("strong", `△ ${report.kind}`);
    const when = element("span.hint", ` at step ${formatCount(report.step)}`);
    const jump = button("", () => view.seek(report.step), heading, when, element("div", report.summary));
    const details = element("pre", report.message.split("\n").slice(1).join("\n").replace(/^ {2}/gm, ""));
    return { step: report.step, details, node: element("div.report", jump, details) };
  });
  const cut =
    reports.length > MAX_LISTED
      ? ` The first ${MAX_LISTED} are listed${noun === "report" ? "; the R key visits them all" : ""}.`
      : "";
  const list = element("div.reports", ...items.map(({ node }) => node));
  return {
    node: card(`${noun}s`, counted(reports.length, noun), `${HINTS[noun]}${cut}`, list),
    draw() {
      for (const { step, details } of items) details.hidden = step !== view.step;
    },
  };
}
