import type { ViewerData } from "../../data.js";
import { callText } from "../../page/call-list.js";
import { button, element, fill, withAttributes } from "../../page/dom.js";
import type { Entry } from "../run.js";

/** The lines so far, each with its answer. Pressing one goes back to it. */
export class LineList {
  readonly node = withAttributes(element("ol"), { id: "lines", "aria-label": "Lines so far" });
  private rows: HTMLElement[] = [];

  constructor(private readonly seek: (step: number) => void) {}

  show(entries: readonly Entry[], { calls, reports }: ViewerData): void {
    this.rows = entries.map(({ line, step }) => {
      const bug = reports.find((report) => report.step === step);
      const call = { ...calls[step], text: line, ...(bug && { result: `▲ ${bug.kind}`, failed: true as const }) };
      return button("", () => this.seek(step), callText(call));
    });
    fill(this.node, ...this.rows.map((row) => element("li", row)));
  }

  /** Marks the last of the first `count` lines as the present one, and those after it as still to come. */
  mark(count: number): void {
    const hadFocus = this.node.contains(document.activeElement);
    for (const [index, row] of this.rows.entries()) {
      row.classList.toggle("later", index >= count);
      row.ariaCurrent = index === count - 1 ? "step" : null;
      // The list is one stop for Tab, and the arrows step.
      row.tabIndex = index === Math.max(count - 1, 0) ? 0 : -1;
    }
    const row = this.rows[Math.max(count - 1, 0)];
    if (row === undefined) return;
    if (hadFocus) row.focus({ preventScroll: true });
    // `scrollIntoView` would move the whole page as well.
    const { offsetTop, offsetHeight } = row;
    const { scrollTop, clientHeight } = this.node;
    this.node.scrollTop = Math.min(Math.max(scrollTop, offsetTop + offsetHeight - clientHeight), offsetTop);
  }
}
