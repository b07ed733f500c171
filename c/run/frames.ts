import { hex } from "../../hal/format.js";
import type { Address } from "../../hal/units.js";
import { isOwnFile } from "../compiler/own-files.js";
import { imageAt, type PlacedImage } from "../object/image.js";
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
  return backtrace.flatMap((address) => {
    const placed = imageAt(images, address);
    if (placed === undefined) return [];
    const offset = address - placed.base;
    const [fn, source] = [placed.image.functionAt(offset), placed.image.lineAt(offset)];
    if (fn === undefined) return [];
    if (source === undefined) return [`${placed.label} (${fn.name}+${hex(offset - fn.code.start)})`];
    if (isOwnFile(source.file)) return [];
    const frame = `${source.file}:${source.line}:${Math.max(source.column, 1)} (${fn.name})`;
    quotes.set(frame, sourceText(placed.image, source));
    return [frame];
  });
}
