// Draws a free list as arrows from block to block.
import type { Span } from "../data.js";
import type { Box, Ruler } from "./ruler.js";
import { endOf } from "./view.js";

interface Point {
  readonly x: number;
  readonly y: number;
}

const HEAD_LENGTH = 7;
/** How far above a block's lower edge its arrows start and end. */
const LIFT = 8;
/** How far from the short arrows a long one runs. */
const LANE_OFFSET = 6;
const CORNER_RADIUS = 6;
/** In a narrower block, an arrow to the next would be all head. */
const MIN_WIDTH = 14;

/** More long arrows than this would be a tangle. The blocks' numbers tell the rest. */
const MAX_JUMPS = 8;

/** `list` is head first. An arrow that starts or ends in a folded row is left out. */
export function paintArrows(
  pen: CanvasRenderingContext2D,
  ruler: Ruler,
  list: readonly Span[],
  ink: string,
  halo: string,
): void {
  const boxOf = (block: Span): Box | undefined =>
    ruler.boxes(block.start, endOf(block)).find((box) => !ruler.isFolded(box));
  const at = (box: Box, share: number): Point => ({ x: box.x + share * box.width, y: box.y + box.height - LIFT });
  const pairs = list.slice(1).flatMap((block, index) => {
    const [from, to] = [boxOf(list[index]), boxOf(block)];
    return from && to ? [{ from, to, isJump: block.start !== endOf(list[index]) }] : [];
  });

  // The halos keep long arrows visible over the blocks that they cross. They go first, so as to hide no arrow's head.
  const jumps = pairs.filter(({ isJump }) => isJump).slice(0, MAX_JUMPS);
  for (const [colour, lineWidth] of [[halo, 3] as const, [ink, 1.5] as const]) {
    Object.assign(pen, { strokeStyle: colour, fillStyle: colour, lineWidth });
    for (const { from, to } of jumps) {
      const isForward = to.x >= from.x;
      const [tail, tip] = [at(from, isForward ? 0.6 : 0.4), at(to, isForward ? 0.25 : 0.75)];
      if (from.y === to.y) arrow(pen, tail, tip, 2 * LIFT - 2);
      else arrowAcrossRows(pen, tail, tip, isForward ? to.x + 1 : to.x + to.width - 3);
    }
  }
  for (const { from, to, isJump } of pairs) {
    if (isJump || from.width < MIN_WIDTH) continue;
    if (from.y === to.y) arrow(pen, at(from, 0.7), at(to, 0.25), 0);
    else {
      // Like a line of text, it leaves at the right and comes in at the left.
      arrow(pen, at(from, 0.7), at(from, 1), 0);
      arrow(pen, at(to, 0), at(to, 0.25), 0);
    }
  }
}

/** `sag` bends it downwards, clear of the arrows that it passes. */
function arrow(pen: CanvasRenderingContext2D, tail: Point, tip: Point, sag: number): void {
  const bend = { x: (tail.x + tip.x) / 2, y: (tail.y + tip.y) / 2 + sag };
  pen.beginPath();
  pen.moveTo(tail.x, tail.y);
  pen.quadraticCurveTo(bend.x, bend.y, tip.x, tip.y);
  pen.stroke();
  paintEnds(pen, tail, tip, Math.atan2(tip.y - bend.y, tip.x - bend.x));
}

/** Keeps clear of the labels: it runs along its row's lower edge, and changes rows between two blocks, at `edge`. */
function arrowAcrossRows(pen: CanvasRenderingContext2D, tail: Point, tip: Point, edge: number): void {
  const lane = tail.y + (tip.y > tail.y ? LANE_OFFSET : -LANE_OFFSET);
  pen.beginPath();
  pen.moveTo(tail.x, tail.y);
  pen.lineTo(tail.x + Math.sign(edge - tail.x) * LANE_OFFSET, lane);
  pen.arcTo(edge, lane, edge, tip.y, CORNER_RADIUS);
  pen.arcTo(edge, tip.y, tip.x, tip.y, CORNER_RADIUS);
  pen.lineTo(tip.x, tip.y);
  pen.stroke();
  paintEnds(pen, tail, tip, tip.x > edge ? 0 : Math.PI);
}

/** A dot at the tail, and a head that points along `angle`. */
function paintEnds(pen: CanvasRenderingContext2D, tail: Point, tip: Point, angle: number): void {
  pen.beginPath();
  pen.arc(tail.x, tail.y, 2, 0, 2 * Math.PI);
  pen.moveTo(tip.x, tip.y);
  for (const side of [angle - 0.5, angle + 0.5]) {
    pen.lineTo(tip.x - HEAD_LENGTH * Math.cos(side), tip.y - HEAD_LENGTH * Math.sin(side));
  }
  pen.fill();
}
