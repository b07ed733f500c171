import { CutLineError, TraceError } from "../errors.js";

const SPACE = 0x20;
const ZERO = 0x30;
const LOWER_A = 0x61;
const LOWER_CASE_BIT = 0x20;
const QUOTED_CHARACTERS = 60;
const OPEN = 0x28;
const CLOSE = 0x29;
const COMMA = 0x2c;
const COLON = 0x3a;
const EQUALS = 0x3d;

/** By byte: 1 for those that match `pattern`. */
function byteClass(pattern: RegExp): Uint8Array {
  return Uint8Array.from({ length: 256 }, (_, byte) => (pattern.test(String.fromCharCode(byte)) ? 1 : 0));
}

const NAME_BYTES = byteClass(/\w/);
/** What follows the name of an event or of a field. */
const MARK_BYTES = byteClass(/[:=(]/);

/**
 * A cursor over one line of a trace, which selects a word at a time. It works on the bytes in place and is reused
 * for every line, so reading makes no strings and holds on to no part of the file.
 */
export class Line {
  /** Counted from 1. */
  number = 0;
  /** Whether this is the last line and has no line ending, so that it may have been cut. */
  isUnterminated = false;
  private readonly file: string;
  private bytes: Buffer = Buffer.alloc(0);
  private start = 0;
  private end = 0;
  private wordStart = 0;
  private wordEnd = 0;
  /** Where the search for the next name starts: just past the last name's mark, or past the last value. */
  private cursor = 0;

  constructor(file: string) {
    this.file = file;
  }

  /** Moves on to the next line, and selects its first word. */
  advance(bytes: Buffer, start: number, end: number): void {
    this.number++;
    this.bytes = bytes;
    // A byte-order mark may open any line, since files get joined with `cat`.
    const marked = end - start >= 3 && bytes[start] === 0xef && bytes[start + 1] === 0xbb && bytes[start + 2] === 0xbf;
    this.start = marked ? start + 3 : start;
    this.end = end;
    this.firstWord();
  }

  firstWord(): void {
    this.wordEnd = this.start;
    this.nextWord();
  }

  /** Selects the next run of bytes between blanks. At the line's end the word is empty, and the result false. */
  nextWord(): boolean {
    const { bytes, end } = this;
    let at = this.wordEnd;
    while (at < end && bytes[at] <= SPACE) at++;
    this.wordStart = at;
    while (at < end && bytes[at] > SPACE) at++;
    this.wordEnd = at;
    return at > this.wordStart;
  }

  /** Has `nextName` start from the beginning of the line. */
  rewind(): void {
    this.cursor = this.start;
  }

  /** Selects the next name that has a mark after it: `name:`, `name(`, `name=` or `name =`. */
  nextName(): boolean {
    const { bytes, start, end } = this;
    for (let mark = this.cursor; mark < end; mark++) {
      if (MARK_BYTES[bytes[mark]] === 0) continue;
      const nameEnd = bytes[mark] === EQUALS && mark > start && bytes[mark - 1] <= SPACE ? mark - 1 : mark;
      let at = nameEnd;
      while (at > start && NAME_BYTES[bytes[at - 1]] === 1) at--;
      if (at === nameEnd) continue;
      this.wordStart = at;
      this.wordEnd = nameEnd;
      this.cursor = mark + 1;
      return true;
    }
    return false;
  }

  /** Has `nextName` select the same name again. */
  unreadName(): void {
    this.cursor = this.wordStart;
  }

  /** Whether the rest of the line may hold a label, as in `name:`. This is much quicker than a walk over its names. */
  hasColonAhead(): boolean {
    const at = this.bytes.indexOf(COLON, this.cursor);
    return at !== -1 && at < this.end;
  }

  /** Whether the selected name has this mark. */
  isMarked(mark: ":" | "="): boolean {
    return this.matchesAt(this.cursor - 1, mark);
  }

  isFollowedBy(text: string): boolean {
    return this.wordEnd + text.length <= this.end && this.matchesAt(this.wordEnd, text);
  }

  /** Selects the value of the next field called `name`. If there is none, the search stays where it was. */
  seekField(name: string): boolean {
    const from = this.cursor;
    while (this.nextName()) {
      if (!this.is(name)) continue;
      this.selectValue();
      return true;
    }
    this.cursor = from;
    return false;
  }

  /** A value ends at a blank, a comma, or a bracket that it did not open. */
  private selectValue(): void {
    const { bytes, end } = this;
    let at = this.cursor;
    while (at < end && bytes[at] <= SPACE) at++;
    this.wordStart = at;
    while (at < end && bytes[at] > SPACE && bytes[at] !== COMMA && bytes[at] !== CLOSE) at++;
    if (at < end && bytes[at] === CLOSE && bytes[this.wordStart] === OPEN) at++;
    this.wordEnd = at;
    this.cursor = at;
  }

  wordLength(): number {
    return this.wordEnd - this.wordStart;
  }

  isIndented(): boolean {
    return this.bytes[this.start] <= SPACE;
  }

  /** Whether nothing is left but blanks or a comment. */
  atEnd(): boolean {
    return this.wordStart === this.wordEnd || this.startsWith("#");
  }

  is(text: string): boolean {
    return this.wordEnd - this.wordStart === text.length && this.matchesAt(this.wordStart, text);
  }

  startsWith(text: string): boolean {
    return this.wordEnd - this.wordStart >= text.length && this.matchesAt(this.wordStart, text);
  }

  /** Drops `prefix` from the word, if the word starts with it. */
  skip(prefix: string): boolean {
    if (!this.startsWith(prefix)) return false;
    this.wordStart += prefix.length;
    return true;
  }

  /** The word as a whole number, decimal or with `0x`. NaN if it is neither; inexact above 2^53. */
  integer(): number {
    const hex = this.startsWith("0x");
    return this.digits(hex ? this.wordStart + 2 : this.wordStart, this.wordEnd, hex ? 16 : 10);
  }

  /** The low 32 bits of a word of bare hex digits, or NaN. */
  hexLow(): number {
    return this.digits(Math.max(this.wordStart, this.wordEnd - 8), this.wordEnd, 16);
  }

  /** What a word of bare hex digits holds above its low 32 bits, or NaN. */
  hexHigh(): number {
    return this.wordEnd - this.wordStart > 8 ? this.digits(this.wordStart, this.wordEnd - 8, 16) : 0;
  }

  word(): string {
    return this.bytes.toString("utf8", this.wordStart, this.wordEnd);
  }

  text(): string {
    return this.bytes.toString("utf8", this.start, this.end);
  }

  error(cause: string): TraceError {
    return new TraceError(this.file, cause, this.number);
  }

  /** For an unterminated line that has lost its end. */
  cut(): CutLineError {
    return new CutLineError(this.file, "the line is cut short, and no allocation comes before it", this.number);
  }

  /** An error for a line that lacks something. If it is unterminated, it is taken to be cut. */
  incomplete(cause: string): TraceError {
    return this.isUnterminated ? new CutLineError(this.file, cause, this.number) : this.error(cause);
  }

  /** An error that says what should stand where the selected word does. */
  expected(what: string): TraceError {
    const cause = `expected ${what}, found ${this.atEnd() ? "nothing" : quote(this.word())}`;
    const isStartOfValue = this.wordEnd === this.end && /^(|-|0x|\(\w*)$/.test(this.word());
    return isStartOfValue ? this.incomplete(cause) : this.error(cause);
  }

  private matchesAt(at: number, text: string): boolean {
    for (let i = 0; i < text.length; i++) if (this.bytes[at + i] !== text.charCodeAt(i)) return false;
    return true;
  }

  private digits(start: number, end: number, radix: number): number {
    if (start === end) return Number.NaN;
    let value = 0;
    for (let at = start; at < end; at++) {
      const digit = digitValue(this.bytes[at]);
      if (digit >= radix) return Number.NaN;
      value = value * radix + digit;
    }
    return value;
  }
}

/** 0 to 15 for a hex digit, and more for any other byte. */
function digitValue(byte: number): number {
  if (byte >= ZERO && byte <= ZERO + 9) return byte - ZERO;
  const letter = (byte | LOWER_CASE_BIT) - LOWER_A;
  return letter >= 0 ? 10 + letter : 16;
}

/** Text from a trace, made fit for a one-line message: short, with all but plain ASCII spelled out. */
export function quote(text: string): string {
  const short = text.length > QUOTED_CHARACTERS ? `${text.slice(0, QUOTED_CHARACTERS)}...` : text;
  return JSON.stringify(short).replace(/[^ -~]/g, (other) => `\\u${other.charCodeAt(0).toString(16).padStart(4, "0")}`);
}
