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
import { type Address, NULL, type Range } from "../../hal/units.js";
import type { Raise } from "../core/reports.js";
import type { Tracer } from "../core/tracepoints.js";
import { BLOCK_UNIT, isWholeUnits } from "./block-unit.js";
import type { Fit, FreeBlock, XinuEvent } from "./events.js";

/** The words of a free block's header. */
enum Header {
  Next,
  Length,
}

export interface MemlistParts {
  readonly ram: Memory;
  /** Two words that are shaped like a block's header: the first block, and the total of free bytes. */
  readonly head: Address;
  readonly heap: Range;
  readonly raise: Raise;
  readonly trace: Tracer<XinuEvent>;
}

/** Sizes are multiples of BLOCK_UNIT. Each `take` returns the lowest address of what it took, or NULL. */
export class Memlist {
  /** How many free blocks the searches have looked at. */
  searched = 0;
  readonly heap: Range;
  private readonly ram: Memory;
  private readonly words: ReadonlyNumbers;
  private readonly head: Address;
  private readonly raise: Raise;
  private readonly trace: Tracer<XinuEvent>;

  constructor({ ram, head, heap, raise, trace }: MemlistParts) {
    this.heap = heap;
    this.ram = ram;
    this.words = ram.words;
    this.head = head;
    this.raise = raise;
    this.trace = trace;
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

  /** `getmem`: the low end of the first block that fits. */
  takeLow(sizeBytes: number): Address {
    let searched = 0;
    let previous = this.head;
    for (let block = this.next(previous); block !== NULL; block = this.next(block)) {
      searched++;
      if (this.length(block) >= sizeBytes) {
        this.searched += searched;
        this.trace.emit?.(this.splitEvent("first", searched, block, block, sizeBytes));
        return this.cut(previous, block, block, sizeBytes);
      }
      previous = block;
    }
    return this.fail("first", searched, sizeBytes);
  }

  /** `getstk`: the high end of the last block that fits. */
  takeHigh(sizeBytes: number): Address {
    let searched = 0;
    let previous = this.head;
    let beforeFit = NULL;
    let fit = NULL;
    for (let block = this.next(previous); block !== NULL; block = this.next(block)) {
      searched++;
      if (this.length(block) >= sizeBytes) {
        beforeFit = previous;
        fit = block;
      }
      previous = block;
    }
    if (fit === NULL) return this.fail("last", searched, sizeBytes);
    const address = this.endOf(fit) - sizeBytes;
    this.searched += searched;
    this.trace.emit?.(this.splitEvent("last", searched, fit, address, sizeBytes));
    return this.cut(beforeFit, fit, address, sizeBytes);
  }

  /** Takes exactly this range, if all of it is free. */
  takeAt(address: Address, sizeBytes: number): Address {
    let searched = 0;
    let previous = this.head;
    for (let block = this.next(previous); block !== NULL; block = this.next(block)) {
      searched++;
      if (block <= address && address + sizeBytes <= this.endOf(block)) {
        this.searched += searched;
        this.trace.emit?.(this.splitEvent("at-address", searched, block, address, sizeBytes));
        return this.cut(previous, block, address, sizeBytes);
      }
      previous = block;
    }
    return this.fail("at-address", searched, sizeBytes);
  }

  /** `freemem`: frees a range, and merges it with a free neighbour on either side. Refuses one that overlaps them. */
  give(address: Address, sizeBytes: number): boolean {
    let searched = 0;
    let below = this.head;
    let above = this.next(below);
    while (above !== NULL) {
      searched++;
      if (above >= address) break;
      below = above;
      above = this.next(above);
    }
    this.searched += searched;

    const belowEnd = below === this.head ? NULL : this.endOf(below);
    const end = address + sizeBytes;
    if (belowEnd > address || (above !== NULL && end > above)) {
      this.trace.emit?.({ type: "memlist-refusal", address, sizeBytes });
      return false;
    }

    const mergedBelow = belowEnd === address;
    const mergedAbove = end === above;
    const start = mergedBelow ? below : address;
    const next = mergedAbove ? this.next(above) : above;
    this.setBlock(start, next, (mergedAbove ? this.endOf(above) : end) - start);
    if (!mergedBelow) this.setNext(below, address);
    this.addFreeBytes(sizeBytes);
    // A merge upwards also checked the block after that one, which counts as a block searched.
    if (mergedAbove && next !== NULL) this.searched++;
    this.trace.emit?.(this.freeEvent(address, sizeBytes, start));
    return true;
  }

  /** The free blocks. Checks the whole list. */
  blocks(): FreeBlock[] {
    const blocks: FreeBlock[] = [];
    for (let block = this.next(this.head); block !== NULL; block = this.next(block)) blocks.push(this.describe(block));
    const total = blocks.reduce((sum, { length }) => sum + length, 0);
    if (total !== this.freeBytes) {
      this.raise("heap-corruption", `Xinu's memlist counts ${this.freeBytes} free bytes, but its blocks hold ${total}`);
    }
    return blocks;
  }

  /** Removes a range from a free block. What lies on either side of it stays on the list. */
  private cut(previous: Address, block: Address, start: Address, sizeBytes: number): Address {
    const end = start + sizeBytes;
    const blockEnd = this.endOf(block);
    let next = this.uncheckedNext(block);
    if (end < blockEnd) {
      this.setBlock(end, next, blockEnd - end);
      next = end;
    }
    if (start > block) this.setBlock(block, next, start - block);
    else this.setNext(previous, next);
    this.addFreeBytes(-sizeBytes);
    return start;
  }

  private splitEvent(fit: Fit, searched: number, block: Address, address: Address, sizeBytes: number): XinuEvent {
    return { type: "memlist-split", fit, searched, block: this.describe(block), address, sizeBytes };
  }

  private freeEvent(address: Address, sizeBytes: number, merged: Address): XinuEvent {
    const block = this.describe(merged);
    const mergedBelow = merged < address;
    const mergedAbove = this.endOf(merged) > address + sizeBytes;
    return { type: "memlist-free", address, sizeBytes, mergedBelow, mergedAbove, block };
  }

  private fail(fit: Fit, searched: number, sizeBytes: number): Address {
    this.searched += searched;
    this.trace.emit?.({ type: "memlist-failure", fit, searched, sizeBytes, freeBytes: this.freeBytes });
    return NULL;
  }

  /** Follows a link. It must lead upwards to a sound block, so no damage can make a walk loop. */
  private next(block: Address): Address {
    const { words, heap } = this;
    const next = words[(block >> 2) + Header.Next];
    if (next === NULL) return NULL;
    const lowest = block === this.head ? heap.start : block + words[(block >> 2) + Header.Length] + BLOCK_UNIT;
    if (next < lowest || next >= heap.end || !isWholeUnits(next)) this.corrupt(block);
    const length = words[(next >> 2) + Header.Length];
    if (length <= 0 || length > heap.end - next || !isWholeUnits(length)) this.corrupt(next);
    return next;
  }

  private uncheckedNext(block: Address): Address {
    return this.words[(block >> 2) + Header.Next];
  }

  private length(block: Address): number {
    return this.words[(block >> 2) + Header.Length];
  }

  private endOf(block: Address): Address {
    return block + this.words[(block >> 2) + Header.Length];
  }

  private describe(block: Address): FreeBlock {
    return { address: block, length: this.length(block) };
  }

  private setNext(block: Address, next: Address): void {
    this.ram.setWord((block >> 2) + Header.Next, next);
  }

  private setBlock(block: Address, next: Address, length: number): void {
    this.ram.setWord((block >> 2) + Header.Next, next);
    this.ram.setWord((block >> 2) + Header.Length, length);
  }

  private addFreeBytes(change: number): void {
    const total = (this.head >> 2) + Header.Length;
    this.ram.setWord(total, this.words[total] + change);
  }

  private corrupt(block: Address): never {
    this.raise("heap-corruption", `the header of Xinu's free block at ${hex(block)} has been overwritten`, block);
  }
}
