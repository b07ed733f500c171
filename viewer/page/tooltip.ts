import { clamp, contains, log2, PAGE_SIZE } from "../../hal/units.js";
import type { Span } from "../data.js";
import { formatCount, writerFor } from "../text.js";
import { element, fill, withAttributes } from "./dom.js";
import { swatch } from "./palette.js";
import { endOf, type View } from "./view.js";

const GAP = 12;

/** Says whose a block is, and which line allocated it. Screen readers hear it too. */
export class Tooltip {
  readonly node = withAttributes(element("div"), { id: "tooltip", role: "status" });

  constructor(private readonly view: View) {
    view.onPoint.push(() => this.node.classList.toggle("shown", view.pointed !== undefined));
  }

  /** Points at a block, and describes it beside a rectangle of the window. */
  show(span: Span, beside: Pick<DOMRect, "left" | "top" | "bottom">): void {
    if (span !== this.view.pointed) this.describe(span);
    this.view.point(span);
    const { offsetWidth, offsetHeight, style } = this.node;
    const fitsBelow = beside.bottom + GAP + offsetHeight < innerHeight;
    style.left = `${clamp(beside.left, GAP, Math.max(innerWidth - offsetWidth - 2 * GAP, GAP))}px`;
    style.top = `${fitsBelow ? beside.bottom + GAP : beside.top - GAP - offsetHeight}px`;
  }

  /** Makes a button stand for a block. */
  attach(node: HTMLElement, span: Span): HTMLElement {
    for (const type of ["pointerenter", "focus"]) {
      node.addEventListener(type, () => this.show(span, node.getBoundingClientRect()));
    }
    for (const type of ["pointerleave", "blur"]) node.addEventListener(type, () => this.view.point(undefined));
    return node;
  }

  private describe(span: Span): void {
    const { calls, sites, stepCount, heaps } = this.view.data;
    const write = writerFor(heaps.find((heap) => contains(heap, span.start))?.notation);
    const { name, size, asked = size } = span;
    const call = calls[span.by];
    const order = span.rank === undefined ? "" : `, order ${log2(span.size / PAGE_SIZE)}`;
    const hasMaker = span.by > 0 && span.owner !== "free";
    const when = span.by < stepCount ? `Step ${formatCount(span.by)}: ` : "";
    fill(
      this.node,
      element("strong", swatch(span.owner), name === undefined ? span.label : `${name}: ${span.label}`),
      element(
        "div",
        element("code", `${write.address(span.start)} up to ${write.address(endOf(span))}`),
        ` · ${write.size(size)}${order}`,
      ),
      asked < size &&
        element("div", `${write.exactSize(asked)} asked for, and ${write.exactSize(size - asked)} more taken`),
      hasMaker && element("div", when, element("code", call.text)),
      ...(hasMaker ? sites[call.site].map((frame) => element("code.site", `at ${frame}`)) : []),
      hasMaker && element("div.hint", "Double-click or Enter goes to that call."),
    );
  }
}
