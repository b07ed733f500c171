// Reads the small text files that users write: boards, scripts and heap modules.
import { closeSync, openSync, readSync } from "node:fs";
import { formatBytes } from "../../hal/format.js";
import { KiB, MiB } from "../../hal/units.js";
import { isLink, systemCause } from "../../harness/trace/input/system-error.js";
import { InputError } from "../../kernel/index.js";

const MAX_FILE_BYTES = 64 * MiB;
const CHUNK_BYTES = 64 * KiB;

/** Throws an `InputError` of one line, which starts with the path. */
export function readText(path: string): string {
  return decode(readBytes(path), path);
}

/** As `readText`. It is read as a stream, since a terminal or a socket cannot be opened by a path. */
export async function readStandardInput(): Promise<string> {
  const name = "standard input";
  const chunks: Buffer[] = [];
  let totalBytes = 0;
  for await (const chunk of process.stdin) {
    chunks.push(chunk);
    totalBytes += chunk.length;
    if (totalBytes > MAX_FILE_BYTES) throw tooLarge(name);
  }
  return decode(Buffer.concat(chunks), name);
}

function decode(bytes: Buffer, path: string): string {
  try {
    return new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes);
  } catch {
    throw new InputError(`${path}: the file is neither UTF-8 nor UTF-16; save it as UTF-8.`);
  }
}

/** Like `readText`, for a file that is of no use unless it holds `what`. */
export function readRequiredText(path: string, what: string): string {
  const text = readText(path);
  if (text.trim() === "") throw new InputError(`${path}: the file is empty; it should hold ${what}.`);
  return text;
}

/** A chunk at a time, since a pipe or a device has no size to check first, and may never end. */
function readBytes(path: string): Buffer {
  let file: number | undefined;
  try {
    file = openSync(path, "r");
    const chunks: Buffer[] = [];
    const chunk = Buffer.alloc(CHUNK_BYTES);
    for (let totalBytes = 0; totalBytes <= MAX_FILE_BYTES; ) {
      const lengthBytes = readSync(file, chunk);
      if (lengthBytes === 0) return Buffer.concat(chunks);
      chunks.push(Buffer.from(chunk.subarray(0, lengthBytes)));
      totalBytes += lengthBytes;
    }
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ENOENT" && !isLink(path))
      throw new InputError(`${path}: no such file.`);
    const cause = systemCause(error);
    throw cause === undefined ? error : new InputError(`${path}: cannot read it: ${cause}.`);
  } finally {
    if (file !== undefined) closeSync(file);
  }
  throw tooLarge(path);
}

function tooLarge(path: string): InputError {
  return new InputError(
    `${path}: the file is larger than the limit of ${formatBytes(MAX_FILE_BYTES)}; is it the right one?`,
  );
}

/** With or without a byte-order mark. JSON and source code start with ASCII, so a zero byte tells UTF-16. */
function encodingOf([first, second]: Uint8Array): string {
  if (first === 0xfe || first === 0) return "utf-16be";
  return first === 0xff || second === 0 ? "utf-16le" : "utf-8";
}
