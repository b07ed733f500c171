import type { Owner } from "../data.js";
import { element } from "./dom.js";

/** In the legend's order. The colours are in theme.css, under the same names. */
export const OWNER_NAMES: Readonly<Record<Owner, string>> = {
  free: "Free",
  reserved: "Kernel image, reserved",
  bounce: "Bounce buffers",
  pages: "Page blocks",
  slab: "Slabs",
  large: "Large kmalloc",
  dma: "Coherent DMA",
  virtual: "vmalloc, page tables, user",
  heap: "Heap blocks",
  stack: "Stacks",
  held: "Freed, in quarantine",
};

/** These are told apart by stripes as well as by colour. */
export const STRIPED: ReadonlySet<Owner> = new Set<Owner>(["bounce", "held", "virtual"]);

/** Returns a lookup of the present theme's colours. */
export function themeColours(): (name: string) => string {
  const style = getComputedStyle(document.documentElement);
  const known = new Map<string, string>();
  return (name) => {
    if (!known.has(name)) known.set(name, style.getPropertyValue(`--${name}`));
    return known.get(name) as string;
  };
}

/** The key to the part of an owner's block that nobody asked for. */
export function wasteKey(owner: Owner): HTMLElement {
  const node = element("span.swatch.waste");
  node.style.setProperty("--fill", `var(--${owner})`);
  return node;
}

export function swatch(owner: Owner): HTMLElement {
  const node = element(STRIPED.has(owner) ? "span.swatch.striped" : "span.swatch");
  node.style.backgroundColor = `var(--${owner})`;
  return node;
}
