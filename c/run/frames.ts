import { hex } from "../../hal/format.js";
import type { Address } from "../../hal/units.js";
import { isOwnFile } from "../compiler/own-files.js";
import { type Image, imageAt, type PlacedImage } from "../object/image.js";
import { sourceText } from "./source-text.js";

/**
 * A backtrace as a report shows it, without the frames of stubs and of the helpers in kmemu's headers.
 * `quotes` gets each frame's line of source.
 */
export function describeFrames(
  images: readonly PlacedImage[],
  backtrace: readonly Address[],
  quotes: Map<string, string>,
): string[] {
  const frames: string[] = [];
  for (const address of backtrace) {
    const placed = imageAt(images, address);
    const frame = placed === undefined ? null : frameAt(placed, address - placed.base);
    if (frame === null) continue;
    if (frame.quote !== undefined) quotes.set(frame.text, frame.quote);
    frames.push(frame.text);
  }
  return frames;
}

interface Frame {
  readonly text: string;
  readonly quote?: string;
}

/** Those that have a line, by their offsets. Every run of a sweep asks for the same few. */
const knownFrames = new WeakMap<Image, Map<number, Frame | null>>();

function frameAt({ image, label }: PlacedImage, offset: number): Frame | null {
  const known = knownFrames.get(image) ?? new Map<number, Frame | null>();
  knownFrames.set(image, known);
  const knownFrame = known.get(offset);
  if (knownFrame !== undefined) return knownFrame;
  const [fn, source] = [image.functionAt(offset), image.lineAt(offset)];
  if (fn === undefined) return null;
  if (source === undefined) return { text: `${label} (${fn.name}+${hex(offset - fn.code.start)})` };
  const text = `${source.file}:${source.line}:${Math.max(source.column, 1)} (${fn.name})`;
  const frame = isOwnFile(source.file) ? null : { text, quote: sourceText(image, source) };
  known.set(offset, frame);
  return frame;
}

/** If `callers` start in the helpers of kmemu's headers, the one of those that the user's code called. */
export function libraryFunction(images: readonly PlacedImage[], callers: readonly Address[]): string | undefined {
  let name: string | undefined;
  for (const address of callers) {
    const placed = imageAt(images, address);
    const source = placed?.image.lineAt(address - placed.base);
    if (placed === undefined || source === undefined || !isOwnFile(source.file)) break;
    name = placed.image.functionAt(address - placed.base)?.name;
  }
  return name;
}
