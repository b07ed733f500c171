import type { KernelEvent, Listener } from "../../kernel/tracing.js";
import type { Shape, Span } from "../data.js";
import type { Frame } from "./frame.js";
import type { BlockDetails, Timeline } from "./timeline.js";

interface Life {
  shape: Shape;
  readonly by: Frame;
  readonly from: number;
  to: number;
}

/** Keeps a layer in step with a part of the kernel, from its events alone. */
export interface Mirror<Key = number> {
  readonly layer: Layer<Key>;
  readonly hear: Listener<KernelEvent>;
}

/** The history of one kind of span. A live span is known by its start, unless it is given another key. */
export class Layer<Key = number> {
  private readonly live = new Map<Key | number, Life>();
  private readonly ended: Life[] = [];

  constructor(private readonly timeline: Timeline) {
    timeline.watchers.push({ annotate: (frame, details) => this.annotate(frame, details) });
  }

  get(key: Key | number): Shape | undefined {
    return this.live.get(key)?.shape;
  }

  /** Starts a span, in place of any that has its key. */
  open(shape: Shape, by: Frame = this.timeline.frame, key: Key | number = shape.start): void {
    this.close(key);
    this.live.set(key, { shape, by, from: this.timeline.steps.length, to: Number.POSITIVE_INFINITY });
    this.timeline.frame.hasChanged = true;
  }

  /** Changes a live span, which keeps its maker. */
  amend(key: Key | number, changes: Partial<Shape>): void {
    const life = this.live.get(key);
    if (life !== undefined) this.open({ ...life.shape, ...changes }, life.by, key);
  }

  close(key: Key | number): void {
    const life = this.live.get(key);
    if (life === undefined) return;
    this.live.delete(key);
    life.to = this.timeline.steps.length;
    // One that came and went within a step is never seen, which is what bounds a thinned recording.
    if (life.from < life.to) this.ended.push(life);
    this.timeline.frame.hasChanged = true;
  }

  /** Every span there has been, in address order. */
  spans(indexOf: (frame: Frame) => number): Span[] {
    const stepCount = this.timeline.steps.length;
    // V8 takes six times as long to spread a shape as to assign it, and a long trace makes some 200,000 spans.
    return [...this.ended, ...this.live.values()]
      .map(({ shape, by, from, to }) =>
        Object.assign({}, shape, { from, to: Math.min(to, stepCount), by: indexOf(by) }),
      )
      .sort((a, b) => a.start - b.start);
  }

  private annotate(frame: Frame, { name, asked }: BlockDetails): boolean {
    const life = frame.focus === undefined ? undefined : this.live.get(frame.focus);
    if (life?.by !== frame || life.shape.owner === "free") return false;
    life.shape = { ...life.shape, name: name ?? life.shape.name, asked: asked ?? life.shape.asked };
    return true;
  }
}

/** A link of a free list, from the block at `start`. */
export function linkShape(start: number, link: number): Shape {
  return { start, size: 0, owner: "free", label: "", link };
}
