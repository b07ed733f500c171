import { clamp } from "../../hal/units.js";
import type { Span } from "../data.js";
import { withAttributes } from "./dom.js";
import { paint, type Scene } from "./paint.js";
import { type Layout, Ruler } from "./ruler.js";
import type { Tooltip } from "./tooltip.js";
import { endOf, spanAt, type View } from "./view.js";

/** A picture of a range of memory, whose blocks answer to the pointer and to the arrow keys. */
export class Strip {
  readonly node: HTMLCanvasElement;
  private ruler: Ruler | undefined;
  private scene: Scene = { spans: [] };

  /** `canPick` lets a click choose what the close-up shows. */
  constructor(
    private readonly view: View,
    private readonly tooltip: Tooltip,
    name: string,
    canPick = false,
  ) {
    const label = `${name}. The arrow keys move from block to block.`;
    const node = withAttributes(document.createElement("canvas"), {
      tabindex: "0",
      role: "application",
      "aria-label": label,
    });
    this.node = node;
    for (const type of ["pointermove", "pointerdown"] as const)
      node.addEventListener(type, (event) => this.hover(event));
    node.addEventListener("pointerleave", (event) => event.pointerType === "touch" || view.point(undefined));
    node.addEventListener("blur", () => view.point(undefined));
    node.addEventListener("focus", () => {
      if (node.matches(":focus-visible")) this.moveTo(spanAt(this.scene.spans, view.focus) ?? this.scene.spans[0]);
    });
    node.addEventListener("click", () => canPick && view.pointed && view.pick(view.pointed.start));
    node.addEventListener("dblclick", () => this.goToMaker());
    node.addEventListener("keydown", (event) => {
      if (!this.press(event.key)) return;
      if (canPick && view.pointed) view.pick(view.pointed.start);
      event.preventDefault();
    });
    view.onPoint.push(() => this.repaint());
  }

  draw(layout: Layout, scene: Scene): void {
    const spans = scene.spans.filter((span) => span.start < layout.end && endOf(span) > layout.start);
    this.scene = { ...scene, spans };
    this.ruler = new Ruler(layout, this.node.clientWidth);
    this.node.style.height = `${this.ruler.height}px`;
    this.node.dataset.layout = JSON.stringify(layout);
    this.repaint();
  }

  private repaint(): void {
    const { node, ruler, scene, view } = this;
    const pen = node.getContext("2d");
    if (ruler === undefined || pen === null || ruler.width === 0) return;
    const [width, height] = [ruler.width, ruler.height].map((length) => Math.round(length * devicePixelRatio));
    if (node.width !== width || node.height !== height) Object.assign(node, { width, height });
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, ruler.width, ruler.height);
    const { focus, focusBytes } = view.call;
    const subject =
      focus === undefined || focusBytes === undefined ? spanAt(scene.spans, focus) : { start: focus, size: focusBytes };
    const outlined = [subject, view.pointed].filter((span) => span !== undefined);
    paint(pen, ruler, scene, outlined);
  }

  private hover(event: PointerEvent): void {
    const address = this.ruler?.addressAt(event.offsetX, event.offsetY);
    const span = address === undefined ? undefined : this.spanShownAt(address);
    if (span === undefined) this.view.point(undefined);
    else this.tooltip.show(span, { left: event.clientX, top: event.clientY, bottom: event.clientY + 6 });
  }

  /** A small block is drawn wider than it is, over the free space beside it. */
  private spanShownAt(address: number): Span | undefined {
    const { spans } = this.scene;
    const exact = spanAt(spans, address);
    if (exact?.owner !== "free") return exact;
    const lowest = address - (this.ruler?.slackBytes ?? 0);
    return spans.findLast(({ start, owner }) => owner !== "free" && start >= lowest && start <= address) ?? exact;
  }

  /** Returns whether the key means something here. */
  private press(key: string): boolean {
    const { spans } = this.scene;
    const { pointed = spans[0] } = this.view;
    if (pointed === undefined) return false;
    const index = spans.findIndex(({ start }) => start === pointed.start);
    const rowBytes = this.ruler?.layout.rowBytes ?? 0;
    const beside = (offset: number): Span => spans[clamp(index + offset, 0, spans.length - 1)];
    if (key === "ArrowLeft") this.moveTo(beside(-1));
    else if (key === "ArrowRight") this.moveTo(beside(1));
    else if (key === "ArrowUp") this.moveTo(spanAt(spans, pointed.start - rowBytes) ?? pointed);
    else if (key === "ArrowDown")
      this.moveTo(spanAt(spans, Math.max(pointed.start + rowBytes, endOf(pointed))) ?? pointed);
    else if (key === "Enter") this.goToMaker();
    else return false;
    return true;
  }

  private moveTo(span: Span | undefined): void {
    const box = span && this.ruler?.boxes(span.start, endOf(span))[0];
    if (span === undefined || box === undefined) return;
    const { left, top } = this.node.getBoundingClientRect();
    this.tooltip.show(span, { left: left + box.x, top: top + box.y, bottom: top + box.y + box.height });
  }

  private goToMaker(): void {
    const { pointed, data } = this.view;
    if (pointed === undefined || pointed.owner === "free") return;
    this.view.seek(pointed.by < data.stepCount ? pointed.by : pointed.from);
  }
}
