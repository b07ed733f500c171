// Where a trace's bytes come from: a file or a stream.
import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import type { Readable } from "node:stream";
import { TraceError } from "../errors.js";
import { systemCause } from "./system-error.js";

/** A file's path, or a stream and the name that error messages give it. */
export type TraceSource = string | { readonly name: string; readonly stream: Readable };

/** Hears how much of a file has been read, as stored on disk. A stream or a pipe has no length, and reports nothing. */
export type ProgressListener = (bytesRead: number, totalBytes: number) => void;

export function nameOf(source: TraceSource): string {
  return typeof source === "string" ? source : source.name;
}

/** The length of a regular file. It is undefined for streams, pipes and devices, which can be read only once. */
export async function fileSizeOf(source: TraceSource): Promise<number | undefined> {
  if (typeof source !== "string") return undefined;
  // A path that cannot be examined cannot be opened either, and `withChunks` says why.
  const stats = await stat(source).catch(() => undefined);
  return stats?.isFile() ? stats.size : undefined;
}

/** Lends `read` the source's bytes as they are stored, and closes the source afterwards, read to its end or not. */
export async function withChunks(
  source: TraceSource,
  onProgress: ProgressListener | undefined,
  read: (chunks: AsyncGenerator<Buffer>) => Promise<void>,
): Promise<void> {
  const totalBytes = await fileSizeOf(source);
  const stream = typeof source === "string" ? createReadStream(source) : source.stream;
  async function* chunks(): AsyncGenerator<Buffer> {
    let bytesRead = 0;
    for await (const chunk of stream) {
      yield Buffer.isBuffer(chunk) ? chunk : Buffer.from(chunk);
      bytesRead += chunk.length;
      if (totalBytes) onProgress?.(bytesRead, totalBytes);
    }
  }
  try {
    await read(chunks());
  } catch (error) {
    const cause = describeSystemError(error);
    throw cause === undefined ? error : new TraceError(nameOf(source), cause);
  } finally {
    stream.destroy();
  }
}

function describeSystemError(error: unknown): string | undefined {
  const cause = systemCause(error);
  if (cause === undefined) return undefined;
  const isDirectory = (error as NodeJS.ErrnoException).code === "EISDIR";
  return isDirectory ? "this is a directory; name one trace file in it" : `cannot read it: ${cause}`;
}
