import { type Address, log2, WORD_BYTES } from "../../../hal/units.js";
import type { Arena } from "./arena.js";

const WORD_BITS = 32;

/** The position of the lowest set bit. */
export function lowestBit(word: number): number {
  return log2(word & -word);
}

/** The room that `bitCount` bits take, in whole words. */
export function bitsBytes(bitCount: number): number {
  return Math.ceil(bitCount / WORD_BITS) * WORD_BYTES;
}

/** A row of bits in RAM, worked on a word at a time. */
export class Bits {
  constructor(
    private readonly arena: Arena,
    private readonly base: Address,
  ) {}

  /** The first bit from `start` up to `end` that has this value, or else `end`. */
  find(value: 0 | 1, start: number, end: number): number {
    const flip = value - 1;
    for (let bit = start; bit < end; bit = (bit | (WORD_BITS - 1)) + 1) {
      const matches = (this.arena.word(this.wordOf(bit)) ^ flip) >> (bit % WORD_BITS);
      if (matches !== 0) return Math.min(bit + lowestBit(matches), end);
    }
    return end;
  }

  /** Where the run of zeros that ends just below `end` starts. That is `end` itself if there is none. */
  startOfZeros(end: number): number {
    for (let bit = end - 1; bit >= 0; bit = (bit & ~(WORD_BITS - 1)) - 1) {
      const upToBit = this.arena.word(this.wordOf(bit)) << (WORD_BITS - 1 - (bit % WORD_BITS));
      if (upToBit !== 0) return bit + 1 - Math.clz32(upToBit);
    }
    return 0;
  }

  fill(value: 0 | 1, start: number, end: number): void {
    const { arena } = this;
    for (let bit = start, count = 0; bit < end; bit += count) {
      count = Math.min(WORD_BITS - (bit % WORD_BITS), end - bit);
      const mask = (-1 >>> (WORD_BITS - count)) << (bit % WORD_BITS);
      const word = arena.word(this.wordOf(bit));
      arena.setWord(this.wordOf(bit), value === 1 ? word | mask : word & ~mask);
    }
  }

  private wordOf(bit: number): Address {
    return this.base + (bit >> 5) * WORD_BYTES;
  }
}
