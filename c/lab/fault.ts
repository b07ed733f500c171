// What an allocator in C did wrong, and where in its source.
import { isAbsolute, relative } from "node:path";
import type { Address } from "../../hal/units.js";
import { isOwnFile } from "../compiler/own-files.js";
import type { Image } from "../object/image.js";
import { sourceText } from "../run/source-text.js";

/** An instruction, and the calls that led to it. */
export interface Site {
  readonly pc: Address;
  readonly caller: Site | null;
}

export class Fault extends Error {
  constructor(
    /** The rule that was broken, such as `wild access`. */
    readonly rule: string,
    message: string,
    /** What happened at `site`, such as `the store`. */
    readonly what: string,
    readonly site: Site | null,
    /** The live block that the message ends by naming, if it does. */
    readonly block?: Address,
  ) {
    super(message);
  }
}

const MAX_FRAMES = 8;

/** Lines that give the place of a site after `opening`, quote it, and list its callers. */
export function describeSite(image: Image, base: Address, opening: string, site: Site | null): string[] {
  const lines: string[] = [];
  for (let at = site, frames = 0; at !== null && frames < MAX_FRAMES; at = at.caller) {
    const source = image.lineAt(at.pc - base);
    if (source === undefined || isOwnFile(source.file)) continue;
    const lead = frames++ === 0 ? opening : "called from";
    lines.push(`${lead} ${shortPath(source.file)}:${source.line} (${image.functionAt(at.pc - base)?.name})`);
    lines.push(`    ${sourceText(image, source)}`);
  }
  return lines;
}

function shortPath(file: string): string {
  const path = relative(process.cwd(), file);
  return path.startsWith("..") || isAbsolute(path) ? file : path;
}
