import { InputError } from "../../hal/input-error.js";

/** No real name or path is longer. The limit keeps a damaged table from costing much. */
const LONGEST_STRING = 4096;
const LONGEST_LEB128 = 10;
const decoder = new TextDecoder();

export function damaged(path: string, why: string): InputError {
  return new InputError(`${path} is damaged: ${why}. Compile it again.`);
}

/** Reads little-endian values in turn from a part of a file, and throws an `InputError` rather than leave that part. */
export class Cursor {
  position = 0;

  constructor(
    private readonly bytes: Uint8Array,
    private readonly path: string,
    /** As in `its symbol table`. */
    private readonly part: string,
  ) {}

  get isAtEnd(): boolean {
    return this.position >= this.bytes.length;
  }

  fail(why: string): never {
    throw damaged(this.path, `${this.part} ${why}`);
  }

  seek(position: number): this {
    if (position < 0 || position > this.bytes.length) this.fail("is cut short");
    this.position = position;
    return this;
  }

  skip(count: number): this {
    return this.seek(this.position + count);
  }

  take(count: number): Uint8Array {
    const start = this.position;
    if (count < 0) this.fail("has a negative length");
    this.skip(count);
    return this.bytes.subarray(start, this.position);
  }

  /** A cursor of its own for the next bytes. */
  slice(count: number): Cursor {
    return new Cursor(this.take(count), this.path, this.part);
  }

  u8(): number {
    if (this.isAtEnd) this.fail("is cut short");
    return this.bytes[this.position++];
  }

  u16(): number {
    return this.unsigned(2);
  }

  u32(): number {
    return this.unsigned(4);
  }

  unsigned(sizeBytes: number): number {
    let value = 0;
    for (let index = 0, weight = 1; index < sizeBytes; index++, weight *= 256) value += this.u8() * weight;
    return value;
  }

  /** LEB128: seven bits a byte, lowest first, for as long as the top bit is set. */
  uleb(): number {
    let value = 0;
    for (let index = 0, weight = 1; index < LONGEST_LEB128; index++, weight *= 128) {
      const byte = this.u8();
      value += (byte & 0x7f) * weight;
      if (byte < 0x80) return value;
    }
    return this.fail("has a number that never ends");
  }

  sleb(): number {
    const start = this.position;
    const value = this.uleb();
    const isNegative = (this.bytes[this.position - 1] & 0x40) !== 0;
    return isNegative ? value - 128 ** (this.position - start) : value;
  }

  string(): string {
    const length = this.bytes.subarray(this.position, this.position + LONGEST_STRING).indexOf(0);
    if (length < 0) this.fail("has a name that never ends");
    return decoder.decode(this.take(length + 1).subarray(0, length));
  }
}
