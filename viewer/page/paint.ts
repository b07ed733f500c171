import type { Span, Tags } from "../data.js";
import { type Writer, writerFor } from "../text.js";
import { paintArrows } from "./arrows.js";
import { captionsOf, shortAddress } from "./captions.js";
import { STRIPED, themeColours } from "./palette.js";
import { type Box, GUTTER, type Row, type Ruler, TALL_ROW } from "./ruler.js";
import { endOf } from "./view.js";

/** What a strip shows. */
export interface Scene {
  /** In address order. */
  readonly spans: readonly Span[];
  /** Ranges that a device can reach. */
  readonly mapped?: readonly Span[];
  /** Free blocks to join with arrows, head first. */
  readonly freeList?: readonly Span[];
  /** What to call the space between blocks, if not "free". */
  readonly freeWord?: string;
  readonly tags?: Tags;
  readonly write?: Writer;
}

type Pen = CanvasRenderingContext2D;
type Colours = (name: string) => string;

const FONT = "14px system-ui, sans-serif";
const NAME_FONT = "bold 15px system-ui, sans-serif";
const ADDRESS_FONT = "13px ui-monospace, Menlo, Consolas, monospace";
const MIN_LABEL_WIDTH = 14;
const STRIPE_STEP = 6;
/** A narrower block has no gap after it, or gaps would be all there is to see. */
const MIN_GAPPED_WIDTH = 5;
/** A narrower block is not divided into tags, payload and waste. */
const MIN_DIVIDED_WIDTH = 8;
/** Where text goes in a picture that has arrows. */
const TOP_LINE = 11;
const NO_TAGS: Tags = { headerBytes: 0, footerBytes: 0 };

/** Draws a strip's rows, blocks and marks. */
export function paint(pen: Pen, ruler: Ruler, scene: Scene, outlined: readonly Pick<Span, "start" | "size">[]): void {
  const colour = themeColours();
  const { write = writerFor() } = scene;
  pen.textBaseline = "middle";
  const roomy = paintBlocks(pen, ruler, scene.spans, colour);
  for (const [span] of roomy) shadeOverhead(pen, ruler, span, scene.tags ?? NO_TAGS, colour);
  if (scene.freeList !== undefined) paintArrows(pen, ruler, scene.freeList, colour("accent"), colour("card"));
  for (const [span, box] of roomy) caption(pen, box, span, scene, colour);
  for (const row of ruler.rows) {
    if (row.isFolded) paintFold(pen, ruler, row, write, colour);
    if (ruler.left !== GUTTER) continue;
    Object.assign(pen, { font: ADDRESS_FONT, fillStyle: colour("muted"), textAlign: "right" });
    pen.fillText(write.address(row.start), GUTTER - 7, row.y + ruler.layout.rowHeight / 2);
    pen.textAlign = "left";
  }

  pen.fillStyle = colour("ink");
  for (const mapping of scene.mapped ?? []) {
    for (const box of ruler.boxes(mapping.start, endOf(mapping))) {
      pen.fillRect(box.x, box.y + box.height - 4, Math.max(box.width - 1, 3), 3);
    }
  }
  for (const { start, size } of outlined) outline(pen, ruler.boxes(start, start + size), colour("ink"), colour("card"));
}

/** Returns the blocks that are wide enough for more than a colour, each with its widest box. */
function paintBlocks(pen: Pen, ruler: Ruler, spans: readonly Span[], colour: Colours): [Span, Box][] {
  const roomy: [Span, Box][] = [];
  // Free space goes underneath, so that a block too small for its pixels still shows.
  for (const isFree of [true, false]) {
    let [lastX, lastY, lastOwner] = [-1, -1, ""];
    for (const span of spans) {
      if ((span.owner === "free") !== isFree) continue;
      const boxes = ruler.boxes(span.start, endOf(span));
      for (const box of boxes) {
        // Thousands of small blocks can share a pixel.
        if (box.width < MIN_GAPPED_WIDTH && box.x === lastX && box.y === lastY && span.owner === lastOwner) continue;
        if (span.owner !== lastOwner) pen.fillStyle = colour(span.owner);
        [lastX, lastY, lastOwner] = [box.x, box.y, span.owner];
        const gap = box.width < MIN_GAPPED_WIDTH ? 0 : box.height >= TALL_ROW ? 2 : 1;
        pen.fillRect(box.x, box.y, box.width - gap, box.height - 1);
        if (STRIPED.has(span.owner)) stripe(pen, box, colour("card"));
      }
      const open = boxes.filter((box) => !ruler.isFolded(box));
      const widest = open.reduce((most, box) => (box.width > most.width ? box : most), open[0]);
      if (widest?.width >= MIN_DIVIDED_WIDTH) roomy.push([span, widest]);
    }
  }
  return roomy;
}

/** Darkens a block's tags, and pales and hatches what nobody asked for. */
function shadeOverhead(pen: Pen, ruler: Ruler, span: Span, tags: Tags, colour: Colours): void {
  if (span.asked === undefined || span.owner === "held") return;
  const [payload, footer] = [span.start + tags.headerBytes, endOf(span) - tags.footerBytes];
  const boxes = (start: number, end: number): Box[] =>
    (end - start) * ruler.pixelsPerByte < 1
      ? []
      : ruler.boxes(start, end).map((box) => ({ ...box, width: box.width - 1, height: box.height - 1 }));
  pen.fillStyle = colour("tag");
  for (const { x, y, width, height } of [...boxes(span.start, payload), ...boxes(footer, endOf(span))]) {
    pen.fillRect(x, y, width, height);
  }
  pen.fillStyle = colour("waste");
  for (const box of boxes(payload + span.asked, footer)) {
    pen.fillRect(box.x, box.y, box.width, box.height);
    stripe(pen, box, colour(span.owner));
  }
}

/** Writes as much about a block as fits in it. */
function caption(pen: Pen, box: Box, span: Span, scene: Scene, colour: Colours): void {
  if (box.width < MIN_LABEL_WIDTH || (STRIPED.has(span.owner) && span.name === undefined)) return;
  const { write = writerFor(), freeList, tags = NO_TAGS } = scene;
  const header = span.asked === undefined ? 0 : (box.width * tags.headerBytes) / span.size;
  const inset = header + (box.width < 3 * MIN_LABEL_WIDTH ? 2 : 5);
  function line(choices: readonly string[], y: number): void {
    const text = choices.find((choice) => inset + pen.measureText(choice).width + 2 <= box.width);
    if (text !== undefined) pen.fillText(text, box.x + inset, box.y + y);
  }

  pen.font = span.name === undefined ? FONT : NAME_FONT;
  pen.fillStyle = colour(`on-${span.owner}`);
  if (freeList !== undefined && span.owner === "free") {
    // The arrows run along the lower edge.
    if (span === freeList[0]) Object.assign(pen, { font: NAME_FONT, fillStyle: colour("accent") });
    const place = freeList.indexOf(span) + 1;
    if (place === 1) line(["head", "1"], TOP_LINE);
    else line(place === 0 ? ["free"] : [`free #${place}`, `#${place}`], TOP_LINE);
  } else if (box.height < TALL_ROW) line(captionsOf(span, write, scene.freeWord), freeList ? TOP_LINE : box.height / 2);
  else {
    line(captionsOf(span, write, scene.freeWord), box.height / 2 - 10);
    pen.font = ADDRESS_FONT;
    line([`at ${write.address(span.start)}`, shortAddress(write, span.start)], box.height / 2 + 11);
  }
}

function paintFold(pen: Pen, ruler: Ruler, row: Row, write: Writer, colour: Colours): void {
  const [{ x, y, width, height }] = ruler.boxes(row.start, row.end);
  pen.fillStyle = colour("free");
  pen.fillRect(x, y, width - 1, height - 1);
  Object.assign(pen, { font: `italic ${FONT}`, fillStyle: colour("muted"), textAlign: "center" });
  pen.fillText(`⋯  ${write.size(row.end - row.start)} unused, folded  ⋯`, x + width / 2, y + height / 2);
  pen.textAlign = "left";
}

function stripe(pen: Pen, { x, y, width, height }: Box, ink: string): void {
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

/** Whole rows share one outline. The halo keeps the line visible against any colour. */
function outline(pen: Pen, boxes: readonly Box[], ink: string, halo: string): void {
  const joined: Box[] = [];
  for (const box of boxes) {
    const last = joined.at(-1);
    if (last?.x !== box.x || last.width !== box.width) joined.push(box);
    else joined[joined.length - 1] = { ...last, height: last.height + box.height };
  }
  for (const [lineWidth, strokeStyle] of [[4, halo] as const, [2, ink] as const]) {
    Object.assign(pen, { lineWidth, strokeStyle });
    for (const { x, y, width, height } of joined) pen.strokeRect(x - 2, y - 2, width + 3, height + 3);
  }
}
