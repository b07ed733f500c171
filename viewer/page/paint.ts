import { hex } from "../../hal/format.js";
import type { Span } from "../data.js";
import { formatSize } from "../text.js";
import { STRIPED, themeColours } from "./palette.js";
import { type Box, GUTTER, MARGIN, type Ruler } from "./ruler.js";
import { endOf } from "./view.js";

/** What a strip shows. */
export interface Scene {
  /** In address order. */
  readonly spans: readonly Span[];
  /** Ranges that a device can reach. */
  readonly mapped?: readonly Span[];
}

const FONT = "11px ui-monospace, Menlo, Consolas, monospace";
const LETTER_WIDTH = 6.7;
const MIN_LABEL_WIDTH = 24;
/** In lower rows, only every other address is written, and no slab is named: mappings are marked across them. */
const ROOMY_ROW_HEIGHT = 20;
const STRIPE_STEP = 5;
/** A narrower block has no gap after it, or gaps would be all there is to see. */
const MIN_GAPPED_WIDTH = 5;

/** Draws a strip's rows, blocks and marks. */
export function paint(pen: CanvasRenderingContext2D, ruler: Ruler, scene: Scene, outlined: readonly Span[]): void {
  const colour = themeColours();
  const { start, rowBytes, rowHeight } = ruler.layout;
  const isCramped = rowHeight < ROOMY_ROW_HEIGHT;
  pen.font = FONT;
  pen.textBaseline = "middle";
  pen.fillStyle = colour("muted");
  for (let row = 0; row < ruler.rows; row += isCramped ? 2 : 1) {
    const label = hex(start + row * rowBytes);
    pen.fillText(label, GUTTER - 6 - label.length * LETTER_WIDTH, MARGIN + (row + 0.5) * rowHeight);
  }

  // Free space goes underneath, so that a block too small for its pixels still shows.
  for (const isFree of [true, false]) {
    let [lastX, lastY, lastOwner] = [-1, -1, ""];
    for (const span of scene.spans) {
      if ((span.owner === "free") !== isFree) continue;
      const boxes = ruler.boxes(span.start, endOf(span));
      const roomiest = boxes.reduce((widest, box) => (box.width > widest.width ? box : widest), boxes[0]);
      for (const box of boxes) {
        // Thousands of small blocks can share a pixel.
        if (box.width < MIN_GAPPED_WIDTH && box.x === lastX && box.y === lastY && span.owner === lastOwner) continue;
        if (span.owner !== lastOwner) pen.fillStyle = colour(span.owner);
        [lastX, lastY, lastOwner] = [box.x, box.y, span.owner];
        pen.fillRect(box.x, box.y, box.width - (box.width < MIN_GAPPED_WIDTH ? 0 : 1), box.height - 1);
        if (STRIPED.has(span.owner)) stripe(pen, box, colour("card"));
        else if (box === roomiest && box.width > MIN_LABEL_WIDTH && !(isCramped && span.owner === "slab"))
          name(pen, { ...box, height: rowHeight }, span, colour(`on-${span.owner}`));
      }
    }
  }

  pen.fillStyle = colour("ink");
  for (const mapping of scene.mapped ?? []) {
    for (const box of ruler.boxes(mapping.start, endOf(mapping))) {
      pen.fillRect(box.x, box.y + box.height - 4, Math.max(box.width - 1, 3), 3);
    }
  }
  for (const span of outlined) {
    for (const box of ruler.boxes(span.start, endOf(span))) outline(pen, box, colour("ink"), colour("card"));
  }
}

/** Writes as much about a block as fits in it. */
function name(pen: CanvasRenderingContext2D, box: Box, span: Span, ink: string): void {
  const size = formatSize(span.size).replace(/ bytes?/, " B");
  const title = titleOf(span);
  const choices = [...(title ? [`${title} · ${size}`] : []), ...(title && span.owner !== "free" ? [title] : []), size];
  const text = choices.find((choice) => choice.length * LETTER_WIDTH + 7 <= box.width);
  if (text === undefined) return;
  const { fillStyle } = pen;
  pen.fillStyle = ink;
  pen.fillText(text, box.x + 4, box.y + box.height / 2);
  pen.fillStyle = fillStyle;
}

/** Heap blocks and slab objects come in crowds, where only their sizes tell them apart. */
function titleOf({ owner, slots, cache, label }: Span): string | undefined {
  if (owner === "free") return "free";
  if (slots !== undefined) return cache;
  return owner === "heap" || cache !== undefined ? undefined : label;
}

function stripe(pen: CanvasRenderingContext2D, { x, y, width, height }: Box, ink: string): void {
  if (width < MIN_GAPPED_WIDTH) return;
  pen.save();
  pen.beginPath();
  pen.rect(x, y, width, height);
  pen.clip();
  pen.beginPath();
  for (let left = x - height - ((x + y) % STRIPE_STEP); left < x + width; left += STRIPE_STEP) {
    pen.moveTo(left, y + height);
    pen.lineTo(left + height, y);
  }
  pen.strokeStyle = ink;
  pen.lineWidth = 1;
  pen.stroke();
  pen.restore();
}

/** The halo keeps the line visible against any colour. */
function outline(pen: CanvasRenderingContext2D, { x, y, width, height }: Box, ink: string, halo: string): void {
  for (const [lineWidth, strokeStyle] of [[4, halo] as const, [2, ink] as const]) {
    Object.assign(pen, { lineWidth, strokeStyle });
    pen.strokeRect(x - 2, y - 2, width + 3, height + 3);
  }
}
