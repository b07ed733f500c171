// Turns a trace as it is stored into UTF-8 text. Compression and encoding are told from the first bytes.
import { pipeline } from "node:stream";
import { createGunzip } from "node:zlib";
import { KiB } from "../../../hal/units.js";
import { TraceError } from "../errors.js";

type Chunks = AsyncGenerator<Buffer>;

const SIGNATURE_BYTES = 8;
const GZIP_SIGNATURE = "\x1f\x8b";

/** Files that users mistake for a trace, by their first bytes. */
const FOREIGN_FILES: ReadonlyArray<readonly [signature: string, advice: string]> = [
  ["PERFILE2", "this is perf's binary recording; replay the output of `perf script`"],
  ["\x17\x08Dtrac", "this is trace-cmd's binary recording; replay the output of `trace-cmd report`"],
  ["PK\x03\x04", "this is a zip archive; unpack it first"],
  ["\xfd7zXZ", "this is compressed with xz; unpack it first, or use gzip"],
  [
    "\x28\xb5\x2f\xfd",
    "this is compressed with zstd, as heaptrack's files are; unpack it first with `zstd -dc FILE > trace.txt`",
  ],
  ["BZh", "this is compressed with bzip2; unpack it first, or use gzip"],
];

/** The text of a plain or gzipped file in UTF-8 or UTF-16, as chunks of UTF-8. */
export async function* decode(file: string, stored: Chunks): Chunks {
  const [signature, chunks] = await peek(stored);
  const [textSignature, text] = signature.startsWith(GZIP_SIGNATURE)
    ? await peek(gunzip(file, chunks))
    : [signature, chunks];
  const foreign = FOREIGN_FILES.find(([start]) => textSignature.startsWith(start));
  if (foreign) throw new TraceError(file, foreign[1]);
  const encoding = utf16Encoding(textSignature);
  yield* encoding ? transcode(text, encoding) : text;
}

/** The first bytes, one character each, and the whole stream again. */
async function peek(chunks: Chunks): Promise<[signature: string, whole: Chunks]> {
  let head = Buffer.alloc(0);
  while (head.length < SIGNATURE_BYTES) {
    const next = await chunks.next();
    if (next.done) break;
    head = Buffer.concat([head, next.value]);
  }
  async function* whole(): Chunks {
    yield head;
    yield* chunks;
  }
  return [head.toString("latin1", 0, SIGNATURE_BYTES), whole()];
}

async function* gunzip(file: string, chunks: Chunks): Chunks {
  try {
    // A failure on either side destroys the last stream, and so reaches the `catch`: the callback has nothing to do.
    yield* pipeline(chunks, createGunzip({ chunkSize: 256 * KiB }), () => {});
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === "Z_BUF_ERROR") throw new TraceError(file, "the gzip data is truncated; copy the file again");
    throw code?.startsWith("Z_") ? new TraceError(file, `the gzip data is corrupt (${message})`) : error;
  }
}

/** Without a byte-order mark, UTF-16 shows in its zeros: a trace opens with ASCII, whose high bytes are all zero. */
function utf16Encoding(signature: string): string | undefined {
  if (/^(\xff\xfe|([^\0]\0){2})/.test(signature)) return "utf-16le";
  if (/^(\xfe\xff|(\0[^\0]){2})/.test(signature)) return "utf-16be";
  return undefined;
}

async function* transcode(chunks: Chunks, encoding: string): Chunks {
  const decoder = new TextDecoder(encoding);
  for await (const chunk of chunks) yield Buffer.from(decoder.decode(chunk, { stream: true }));
  yield Buffer.from(decoder.decode());
}
