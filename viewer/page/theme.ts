import { button, fill } from "./dom.js";

/** Follows the system's light or dark setting. Returns the button that overrides it. */
export function themeSwitch(): HTMLElement {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const { dataset } = document.documentElement;
  const node = button(".control", () => apply(dataset.theme !== "dark"));

  function apply(isDark: boolean): void {
    dataset.theme = isDark ? "dark" : "light";
    fill(node, isDark ? "Light theme" : "Dark theme");
  }

  system.addEventListener("change", () => apply(system.matches));
  apply(system.matches);
  return node;
}
