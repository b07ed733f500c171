import { formatBytes } from "../../../hal/format.js";
import { TraceError } from "../errors.js";
import { MAX_LINE_BYTES } from "./limits.js";
import { Line } from "./line.js";

const NUL = 0x00;
const LF = 0x0a;
const CR = 0x0d;

export interface LineParser {
  /** Gets each line that is not blank, with its first word selected. */
  parse(line: Line): void;
}

/** Cuts chunks of text into lines, which end in LF, CRLF or CR. */
export class LineSplitter {
  private readonly file: string;
  private readonly parser: LineParser;
  private readonly line: Line;
  /** The start of a line whose end is in a later chunk. */
  private readonly partial = Buffer.allocUnsafe(MAX_LINE_BYTES);
  private partialBytes = 0;
  private afterCr = false;

  constructor(file: string, parser: LineParser) {
    this.file = file;
    this.parser = parser;
    this.line = new Line(file);
  }

  write(chunk: Buffer): void {
    let start = 0;
    for (let at = nextControl(chunk, 0); at < chunk.length; at = nextControl(chunk, at + 1)) {
      const byte = chunk[at];
      if (byte === NUL) throw this.error("this is binary data (it has a NUL byte), and a trace is text");
      if (byte !== LF && byte !== CR) continue;
      const endsCrLf = byte === LF && this.afterCr && at === start && this.partialBytes === 0;
      if (!endsCrLf) this.endLine(chunk, start, at);
      this.afterCr = byte === CR;
      start = at + 1;
    }
    this.keep(chunk, start, chunk.length);
  }

  /** Takes the last line, which needs no line ending. */
  end(): void {
    this.line.isUnterminated = true;
    this.emitPartial();
  }

  private emitPartial(): void {
    const length = this.partialBytes;
    this.partialBytes = 0;
    this.emit(this.partial, 0, length);
  }

  private endLine(chunk: Buffer, start: number, end: number): void {
    if (this.partialBytes === 0) {
      this.checkLength(end - start);
      this.emit(chunk, start, end);
    } else {
      this.keep(chunk, start, end);
      this.emitPartial();
    }
  }

  private keep(chunk: Buffer, start: number, end: number): void {
    this.checkLength(this.partialBytes + end - start);
    this.partialBytes += chunk.copy(this.partial, this.partialBytes, start, end);
  }

  private emit(bytes: Buffer, start: number, end: number): void {
    this.line.advance(bytes, start, end);
    if (this.line.wordLength() > 0) this.parser.parse(this.line);
  }

  private checkLength(lengthBytes: number): void {
    if (lengthBytes > MAX_LINE_BYTES) {
      throw this.error(`the line is longer than the limit of ${formatBytes(MAX_LINE_BYTES)}; is this a trace?`);
    }
  }

  private error(cause: string): TraceError {
    return new TraceError(this.file, cause, this.line.number + 1);
  }
}

/** The position of the next byte that could be NUL, LF or CR, or the chunk's length. */
function nextControl(chunk: Buffer, from: number): number {
  const { length } = chunk;
  let at = from;
  while (at < length && chunk[at] > CR) at++;
  return at;
}
