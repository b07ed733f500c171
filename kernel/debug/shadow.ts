import type { ReadonlyNumbers } from "../../hal/memory.js";
import { type Memory, MemoryPool } from "../../hal/memory.js";
import type { PhysicalAddress } from "../../hal/units.js";

// c/check/values/word-states.ts repeats these values.
/** The byte belongs to a live block. */
export const LIVE = 1;
/** Somebody has written it. */
export const WRITTEN = 2;
/** A streaming mapping has lent it to a device. */
export const DEVICE = 4;
/** It is the first byte of its block. */
export const START = 8;
/** It is in a streaming mapping, or shares a cache line with one: the DMA rules must see each write to it. */
export const WATCHED = 16;
/** It lies in a frame of machine code. So it is open, and WRITTEN counts, although it may be in no block. */
export const FRAME = 32;
/** Machine code wrote it last, and keeps a note on its value: where a pointer came from, or which bits are unwritten. */
export const NOTED = 64;

export const NONE = -1;

/** Times a state, this gives a word of four such states. */
export const EVERY_BYTE = 0x01010101;

/** Spare shadows are wiped before reuse, so no kernel can see another's. */
const pool = new MemoryPool((sizeBytes) => new ArrayBuffer(sizeBytes));

/** One byte of state for each byte of RAM. */
export class Shadow {
  private readonly memory: Memory;
  private readonly bytes: ReadonlyNumbers;
  /** The states of four bytes in each. */
  readonly words: ReadonlyNumbers;

  constructor(ramBytes: number) {
    this.memory = pool.take(ramBytes);
    this.bytes = this.memory.bytes;
    this.words = this.memory.words;
  }

  at(address: PhysicalAddress): number {
    return this.bytes[address];
  }

  /** The states of the four bytes of the aligned word that holds `address`. */
  wordAt(address: PhysicalAddress): number {
    return this.words[address >> 2];
  }

  setByte(address: PhysicalAddress, state: number): void {
    this.memory.setByte(address, state);
  }

  setWord(address: PhysicalAddress, states: number): void {
    this.memory.setWord(address >> 2, states);
  }

  /** Somebody other than machine code has written these bytes. */
  markWritten(start: PhysicalAddress, sizeBytes: number): void {
    this.change(start, sizeBytes, NOTED, WRITTEN);
  }

  /** Gives each byte this state. */
  set(start: PhysicalAddress, sizeBytes: number, state: number): void {
    this.memory.fill(start, state, sizeBytes);
  }

  /** Clears some bits of each byte's state, then sets others. */
  change(start: PhysicalAddress, sizeBytes: number, clear: number, set: number): void {
    this.memory.changeBits(start, sizeBytes, clear, set);
  }

  /** The first byte whose `mask` bits are not `wanted`, or NONE. */
  firstOther(start: PhysicalAddress, sizeBytes: number, mask: number, wanted: number): PhysicalAddress {
    const { bytes, words } = this;
    const end = start + sizeBytes;
    const maskWord = Math.imul(mask, EVERY_BYTE);
    const wantedWord = Math.imul(wanted, EVERY_BYTE);
    for (let address = start; address < end; address++) {
      while ((address & 3) === 0 && address + 4 < end && (words[address >> 2] & maskWord) === wantedWord) address += 4;
      if ((bytes[address] & mask) !== wanted) return address;
    }
    return NONE;
  }

  /** A copy is as written as its original. Bytes in no block or frame count as written, unless the source is `tracked`. */
  copyWritten(to: PhysicalAddress, from: PhysicalAddress, sizeBytes: number, tracked: boolean): void {
    const { bytes } = this;
    if (this.firstOther(from, sizeBytes, WRITTEN, WRITTEN) === NONE) {
      this.markWritten(to, sizeBytes);
      return;
    }
    const target = this.memory.claim(to, sizeBytes);
    const step = to > from ? -1 : 1;
    for (let offset = step < 0 ? sizeBytes - 1 : 0; offset >= 0 && offset < sizeBytes; offset += step) {
      const source = bytes[from + offset];
      const written = tracked || (source & (LIVE | FRAME)) !== 0 ? source & WRITTEN : WRITTEN;
      target[offset] = (target[offset] & ~(WRITTEN | NOTED)) | written;
    }
  }

  /** The shadow must not be used again. */
  recycle(): void {
    pool.give(this.memory);
  }
}
