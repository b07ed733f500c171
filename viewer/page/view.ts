import { clamp } from "../../hal/units.js";
import type { Call, Span, ViewerData } from "../data.js";

/** A part of the page. */
export interface Panel {
  readonly node: HTMLElement;
  /** Shows the view's present step. */
  draw(): void;
  /** Whether it is the place to see what happened at an address. It is asked after `draw`. */
  shows?(address: number): boolean;
}

/** What the reader is looking at. Panels change it, and all of them are drawn again once in the next frame. */
export class View {
  step = 0;
  /** The block under the pointer or the keyboard's cursor. */
  pointed: Span | undefined;
  readonly panels: Panel[] = [];
  /** What must be drawn again when only `pointed` changes. */
  readonly onPoint: (() => void)[] = [];
  private picked: number | undefined;
  private isDrawDue = false;
  private readonly alive = new Map<readonly Span[], Span[]>();

  constructor(
    readonly data: ViewerData,
    /** Aborts when another viewer takes this one's place. */
    readonly signal: AbortSignal,
    private readonly onDraw?: (step: number) => void,
  ) {}

  get lastStep(): number {
    return this.data.stepCount - 1;
  }

  get call(): Call {
    return this.data.calls[this.step];
  }

  /** The address that the close-up shows: the reader's pick, or else the one that the latest call was about. */
  get focus(): number | undefined {
    return this.picked ?? this.latestFocus;
  }

  /** The address that this call was about, or else the latest call that was about one. */
  get latestFocus(): number | undefined {
    let step = this.step;
    while (step > 0 && this.data.calls[step].focus === undefined) step--;
    return this.data.calls[step].focus;
  }

  /** The spans that exist at this step, in address order. */
  live(spans: readonly Span[]): Span[] {
    const { step } = this;
    const found = this.alive.get(spans) ?? spans.filter(({ from, to }) => from <= step && step < to);
    this.alive.set(spans, found);
    return found;
  }

  /** The spans that this step did away with. */
  gone(spans: readonly Span[]): Span[] {
    return spans.filter(({ to }) => to === this.step);
  }

  seek(step: number): void {
    this.step = clamp(Math.round(step), 0, this.lastStep);
    this.picked = undefined;
    this.alive.clear();
    this.point(undefined);
    this.redraw();
  }

  pick(address: number): void {
    this.picked = address;
    this.redraw();
  }

  point(span: Span | undefined): void {
    if (span === this.pointed) return;
    this.pointed = span;
    for (const listener of this.onPoint) listener();
  }

  redraw(): void {
    if (this.isDrawDue) return;
    this.isDrawDue = true;
    requestAnimationFrame(() => {
      this.isDrawDue = false;
      if (this.signal.aborted) return;
      for (const panel of this.panels) panel.draw();
      this.chooseLead();
      document.body.dataset.step = String(this.step);
      this.onDraw?.(this.step);
    });
  }

  /** Marks the first panel that shows this step's block, which the style sheet moves to the top. */
  private chooseLead(): void {
    const address = this.latestFocus;
    const lead = address === undefined ? undefined : this.panels.find((panel) => panel.shows?.(address));
    for (const panel of this.panels) panel.node.classList.toggle("lead", panel === lead);
  }
}

export function endOf(span: Span): number {
  return span.start + span.size;
}

export function spanAt(spans: readonly Span[], address: number | undefined): Span | undefined {
  return address === undefined ? undefined : spans.find((span) => span.start <= address && address < endOf(span));
}

export function totalSize(spans: readonly Span[]): number {
  return spans.reduce((sum, { size }) => sum + size, 0);
}
