import { type Address, NULL } from "../../hal/units.js";
import type { LaidBlock } from "../../kernel/heaps/tracing.js";
import type { Shape } from "../data.js";
import { counted } from "../text.js";
import type { Frame } from "./frame.js";
import type { HeapPicture } from "./heap-picture.js";
import { Layer, linkShape } from "./layer.js";
import type { Timeline } from "./timeline.js";

/** What a call did to a heap's blocks, all told. Both lists are in address order. */
export interface HeapChange {
  readonly gone: readonly Shape[];
  readonly made: readonly Shape[];
}

/** The history of a heap's picture. A block that comes and goes between two updates leaves no span. */
export class HeapSpans {
  readonly blocks: Layer;
  readonly links: Layer;
  /** The calls that took, resized or moved a block since the last update, by the block's address. */
  readonly makers = new Map<Address, Frame>();
  /** The names of the blocks that have come to an address since the last update. */
  readonly names = new Map<Address, string | undefined>();

  constructor(
    timeline: Timeline,
    private readonly picture: HeapPicture,
  ) {
    this.blocks = new Layer(timeline);
    this.links = new Layer(timeline);
  }

  /** Catches up with the picture. Returns null, and keeps the spans as they are, if the heap is damaged. */
  update(): HeapChange | null {
    if (this.picture.isDamaged) return null;
    this.updateLinks();
    return this.updateBlocks();
  }

  /** Ends the one span that outlasts the blocks: the link from the list's head. */
  end(): void {
    this.update();
    this.links.close(NULL);
  }

  private updateBlocks(): HeapChange {
    const { blocks, touched } = this.picture;
    const gone: Shape[] = [];
    const made: Shape[] = [];
    for (const start of [...touched].sort((a, b) => a - b)) {
      const block = blocks.get(start);
      const before = this.blocks.get(start);
      const after =
        block === undefined ? undefined : shapeOf(block, this.names.has(start) ? this.names.get(start) : before?.name);
      if (before?.size === after?.size && before?.label === after?.label && before?.name === after?.name) continue;
      if (before !== undefined) gone.push(before);
      if (after !== undefined) made.push(after);
    }
    for (const { start } of gone) this.blocks.close(start);
    for (const shape of made) this.blocks.open(shape, this.makers.get(shape.start));
    touched.clear();
    this.makers.clear();
    this.names.clear();
    return { gone, made };
  }

  private updateLinks(): void {
    const { free } = this.picture;
    for (const start of free.relinked) {
      const link = free.linkOf(start);
      if (link === undefined) this.links.close(start);
      else if (link !== this.links.get(start)?.link) this.links.open(linkShape(start, link));
    }
    free.relinked.clear();
  }
}

function shapeOf({ block: start, length: size, sizeBytes }: LaidBlock, name: string | undefined): Shape {
  if (sizeBytes === 0) return { start, size, owner: "free", label: "Free block" };
  return { start, size, owner: "heap", label: `Block for ${counted(sizeBytes, "byte")}`, asked: sizeBytes, name };
}
