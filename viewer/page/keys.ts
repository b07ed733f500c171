import { element } from "./dom.js";
import type { Player } from "./player.js";
import type { View } from "./view.js";

const HELP = [
  ["← →", "step"],
  ["Shift + ← →", "a twentieth of the run"],
  ["Home End", "first, last"],
  ["Space", "play"],
  ["R", "next report"],
  ["Tab", "into a picture, where the arrows visit its blocks"],
  ["Esc", "out again"],
];

/** These need the keys for themselves. */
const FIELDS = "select, textarea, input:not([type=range])";

/** Binds the page's keys, and returns the line that lists them. */
export function bindKeys(view: View, player: Player): HTMLElement {
  const { reports } = view.data;
  const nextReport = (): number => (reports.find(({ step }) => step > view.step) ?? reports[0] ?? view).step;

  function press(event: KeyboardEvent): void {
    const { key, target, shiftKey } = event;
    if (event.defaultPrevented || event.ctrlKey || event.metaKey || event.altKey) return;
    if (target instanceof Element && target.matches(key === " " ? `${FIELDS}, button, summary` : FIELDS)) return;
    const stride = shiftKey ? Math.ceil(view.lastStep / 20) : 1;
    if (key === "ArrowLeft") view.seek(view.step - stride);
    else if (key === "ArrowRight") view.seek(view.step + stride);
    else if (key === "Home") view.seek(0);
    else if (key === "End") view.seek(view.lastStep);
    else if (key === " ") player.toggle();
    else if (key.toLowerCase() === "r") view.seek(nextReport());
    else if (key === "Escape" && target instanceof HTMLElement) target.blur();
    else return;
    event.preventDefault();
  }
  addEventListener("keydown", press, { signal: view.signal });
  return element("footer.hint", ...HELP.map(([keys, effect]) => element("span", element("kbd", keys), ` ${effect}`)));
}
