// Xinu's heap: one list of free blocks, in address order, kept in the free memory itself.
//
//   memlist (in the bss)     minheap                                              maxheap
//   | next | total free |    | heap ... | next, length ... | used | next, length ... | ... stacks |
//      +---------------------------------^  +----------------------^  +--> NULL
//
// Heap blocks are cut from the low end of the first block that fits, and stacks from the high end of
// the last, so the two grow towards each other. An allocated block has no header: its owner knows its size.

import { hex } from "../../hal/format.js";
import type { Memory, ReadonlyNumbers } from "../../hal/memory.js";
import { type Address, NULL, type Range, type WordIndex } from "../../hal/units.js";
import type { Locks } from "../core/locks.js";
import type { Raise } from "../core/reports.js";
import type { Tracer } from "../core/tracepoints.js";
import type { XinuEvent } from "./events.js";

export interface FreeBlock {
  readonly address: Address;
  readonly length: number;
}

/** Block sizes and addresses are multiples of this: the room that a free block's header needs. */
export const BLOCK_UNIT = 8;

export class Memlist {
  /** How many free blocks the searches have looked at. */
  searched = 0;
  private readonly words: ReadonlyNumbers;
  private readonly lock: WordIndex;

  /** `head` is two words shaped like a block's header. A lock follows them. */
  constructor(
    private readonly ram: Memory,
    private readonly head: Address,
    readonly heap: Range,
    private readonly locks: Locks | null,
    private readonly raise: Raise,
    readonly trace: Tracer<XinuEvent>,
  ) {
    this.words = ram.words;
    this.lock = (head >> 2) + 2;
  }

  get freeBytes(): number {
    return this.length(this.head);
  }

  /** Boot's hand-over: the whole heap is one free block. */
  populate(): void {
    const { start, end } = this.heap;
    this.setBlock(this.head, start, end - start);
    if (end > start) this.setBlock(start, NULL, end - start);
  }

  /** Sizes here are multiples of BLOCK_UNIT. Each `take` returns the block's lowest address, or NULL. */
  takeLow(sizeBytes: number): Address {
    this.locks?.acquire(this.lock, "memlist");
    try {
      for (let prev = this.head, block = this.next(prev); block !== NULL; prev = block, block = this.next(block)) {
        if (this.length(block) >= sizeBytes) return this.cut(prev, block, block, sizeBytes);
      }
      return NULL;
    } finally {
      this.locks?.release(this.lock);
    }
  }

  takeHigh(sizeBytes: number): Address {
    this.locks?.acquire(this.lock, "memlist");
    try {
      let beforeFit = NULL;
      let fit = NULL;
      for (let prev = this.head, block = this.next(prev); block !== NULL; prev = block, block = this.next(block)) {
        if (this.length(block) < sizeBytes) continue;
        beforeFit = prev;
        fit = block;
      }
      return fit === NULL ? NULL : this.cut(beforeFit, fit, fit + this.length(fit) - sizeBytes, sizeBytes);
    } finally {
      this.locks?.release(this.lock);
    }
  }

  takeAt(address: Address, sizeBytes: number): Address {
    this.locks?.acquire(this.lock, "memlist");
    try {
      for (let prev = this.head, block = this.next(prev); block !== NULL; prev = block, block = this.next(block)) {
        const holdsIt = block <= address && address + sizeBytes <= block + this.length(block);
        if (holdsIt) return this.cut(prev, block, address, sizeBytes);
      }
      return NULL;
    } finally {
      this.locks?.release(this.lock);
    }
  }

  /** Frees a range of the heap, merging with both neighbours. Refuses one that overlaps a free block. */
  give(address: Address, sizeBytes: number): boolean {
    this.locks?.acquire(this.lock, "memlist");
    try {
      let below = this.head;
      let above = this.next(below);
      for (; above !== NULL && above < address; above = this.next(above)) below = above;
      const belowEnd = below === this.head ? NULL : below + this.length(below);
      const end = address + sizeBytes;
      if (belowEnd > address || (above !== NULL && end > above)) return false;

      const start = belowEnd === address ? below : address;
      if (end === above) this.setBlock(start, this.next(above), above + this.length(above) - start);
      else this.setBlock(start, above, end - start);
      if (start === address) this.ram.setWord(below >> 2, address);
      this.ram.addToWord((this.head >> 2) + 1, sizeBytes);
      return true;
    } finally {
      this.locks?.release(this.lock);
    }
  }

  /** The free blocks. Checks the whole list. */
  blocks(): FreeBlock[] {
    const blocks: FreeBlock[] = [];
    const searched = this.searched;
    for (let block = this.next(this.head); block !== NULL; block = this.next(block)) {
      blocks.push({ address: block, length: this.length(block) });
    }
    this.searched = searched;
    const total = blocks.reduce((sum, { length }) => sum + length, 0);
    if (total !== this.freeBytes) {
      this.raise("heap-corruption", `Xinu's memlist counts ${this.freeBytes} free bytes, but its blocks hold ${total}`);
    }
    return blocks;
  }

  private length(block: Address): number {
    return this.words[(block >> 2) + 1];
  }

  /** Follows a link. It must lead upwards to a sound block, so no damage can make a walk loop. */
  private next(block: Address): Address {
    const next = this.words[block >> 2];
    if (next === NULL) return NULL;
    const lowest = block === this.head ? this.heap.start : block + this.length(block) + BLOCK_UNIT;
    if (next < lowest || next >= this.heap.end || (next & (BLOCK_UNIT - 1)) !== 0) this.corrupt(block);
    const length = this.length(next);
    if (length <= 0 || length > this.heap.end - next || (length & (BLOCK_UNIT - 1)) !== 0) this.corrupt(next);
    this.searched++;
    return next;
  }

  private setBlock(block: Address, next: Address, length: number): void {
    this.ram.setWord(block >> 2, next);
    this.ram.setWord((block >> 2) + 1, length);
  }

  /** Removes a range from a free block. What lies on either side of it stays on the list. */
  private cut(prev: Address, block: Address, start: Address, sizeBytes: number): Address {
    const end = start + sizeBytes;
    const blockEnd = block + this.length(block);
    let next = this.words[block >> 2];
    if (end < blockEnd) {
      this.setBlock(end, next, blockEnd - end);
      next = end;
    }
    if (start > block) this.setBlock(block, next, start - block);
    else this.ram.setWord(prev >> 2, next);
    this.ram.addToWord((this.head >> 2) + 1, -sizeBytes);
    return start;
  }

  private corrupt(block: Address): never {
    this.raise("heap-corruption", `the header of Xinu's free block at ${hex(block)} has been overwritten`, block);
  }
}
