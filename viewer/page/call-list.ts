import { clamp } from "../../hal/units.js";
import type { Call } from "../data.js";
import { formatCount } from "../text.js";
import { button, card, element, refill } from "./dom.js";
import type { Panel, View } from "./view.js";

const ROWS = 7;

/** A call and its result, as code. */
export function callText({ text, result, failed }: Call): HTMLElement {
  const answer = result !== undefined && element(failed ? "span.result.failed" : "span.result", ` → ${result}`);
  return element("code.call", element("span", text), answer);
}

/** The calls just before and after this one. */
export function callListPanel(view: View): Panel {
  const { calls, stepCount, reports } = view.data;
  const reported = new Set(reports.map(({ step }) => step));
  const list = element("div.calls");

  function row(step: number): HTMLElement {
    const number = element("span.hint", reported.has(step) && element("span.failed", "▲ "), formatCount(step));
    const node = button("", () => view.seek(step), number, callText(calls[step]));
    if (step === view.step) node.setAttribute("aria-current", "step");
    return node;
  }

  return {
    node: card("calls", "Calls", "", list),
    draw() {
      const first = clamp(view.step - (ROWS >> 1), 0, Math.max(stepCount - ROWS, 0));
      const hadFocus = list.contains(document.activeElement);
      refill(list, ...Array.from({ length: Math.min(ROWS, stepCount) }, (_, index) => row(first + index)));
      if (hadFocus) list.querySelector<HTMLElement>("[aria-current]")?.focus({ preventScroll: true });
    },
  };
}
