import { readFileSync, statSync } from "node:fs";
import { MiB } from "../../hal/units.js";
import type { Image, SourceLine } from "../object/image.js";

const MAX_FILE_BYTES = 16 * MiB;
const MAX_QUOTED = 160;

/** An image's files are read once, when a report first needs them. */
const filesOf = new WeakMap<Image, Map<string, readonly string[]>>();

/** The text of a line, for a report to show. It is empty if the file has gone. */
export function sourceText(image: Image, { file, line }: SourceLine): string {
  const files = filesOf.get(image) ?? new Map<string, readonly string[]>();
  filesOf.set(image, files);
  const lines = files.get(file) ?? readLines(file);
  files.set(file, lines);
  return (lines[line - 1] ?? "")
    .replace(/\p{Cc}/gu, " ")
    .trim()
    .slice(0, MAX_QUOTED);
}

function readLines(file: string): string[] {
  try {
    const stats = statSync(file);
    if (!stats.isFile() || stats.size > MAX_FILE_BYTES) return [];
    const bytes = readFileSync(file);
    const text = bytes.toString("utf8");
    return (text.includes("\ufffd") ? bytes.toString("latin1") : text).split(/\r\n?|\n/);
  } catch {
    return [];
  }
}
