import { button, fill } from "./dom.js";
import type { View } from "./view.js";

/** Follows the system's light or dark setting. Returns the button that overrides it. */
export function themeSwitch(view: View): HTMLElement {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const { dataset } = document.documentElement;
  const node = button(".control", () => apply(dataset.theme !== "dark"));

  function apply(isDark: boolean): void {
    dataset.theme = isDark ? "dark" : "light";
    fill(node, isDark ? "Light theme" : "Dark theme");
    view.redraw();
  }

  system.addEventListener("change", () => apply(system.matches));
  apply(system.matches);
  return node;
}
