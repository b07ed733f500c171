// One of SLOB's pages. Blocks tile it, each a multiple of 8 bytes with a two-word header:
//
//   free:       | size | offset of the next free block, or the page's size |  ...
//   allocated:  | size | ~(its cache's id, or 0 for kmalloc)               | object ...
//
// So the second word is negative in an allocated block, and only there.
// The struct page holds the offset of the first free block, and the sum of their sizes.

import { hex } from "../../../hal/format.js";
import type { Memory, ReadonlyNumbers } from "../../../hal/memory.js";
import {
  type Address,
  NULL,
  PAGE_OFFSET_MASK,
  PAGE_SHIFT,
  PAGE_SIZE,
  type Pfn,
  type WordIndex,
} from "../../../hal/units.js";
import type { Raise } from "../../core/reports.js";
import { type MemMap, PageField } from "../../page/mem-map.js";
import { HEADER_BYTES, isBlockAligned, NO_OWNER } from "./header.js";

enum Offset {
  /** The page's size: no block starts there. */
  EndOfList = 4096,
}

/** A "link" here is a word that holds the offset of a free block: the struct page's, or the free block's before it. */
export class SlobBlocks {
  /** How many free blocks the searches have looked at. */
  searched = 0;
  private readonly words: ReadonlyNumbers;

  constructor(
    private readonly ram: Memory,
    private readonly map: MemMap,
    private readonly raise: Raise,
  ) {
    this.words = ram.words;
  }

  /** Makes the page one free block. */
  format(page: Pfn): void {
    this.setFree(page << PAGE_SHIFT, PAGE_SIZE, Offset.EndOfList);
    this.ram.setWord(this.firstLink(page), 0);
    this.setFreeBytes(page, PAGE_SIZE);
  }

  /** First fit. `sizeBytes` includes the header, and `align` is for the object after it. Returns that, or NULL. */
  take(page: Pfn, sizeBytes: number, align: number, owner: number): Address {
    const base = page << PAGE_SHIFT;
    let link = this.firstLink(page);
    let block = this.follow(link, base, base);
    while (block !== NULL) {
      this.searched++;
      const blockEnd = this.endOf(block);
      const object = alignUp(block + HEADER_BYTES, align);
      const start = object - HEADER_BYTES;
      if (start + sizeBytes <= blockEnd) {
        this.cut(link, block, blockEnd, start, start + sizeBytes);
        this.setAllocated(start, sizeBytes, owner);
        this.setFreeBytes(page, this.freeBytes(page) - sizeBytes);
        return object;
      }
      link = linkIn(block);
      block = this.follow(link, base, blockEnd);
    }
    return NULL;
  }

  /** Removes a range from the free block that `link` leads to. What lies on either side of it stays on the list. */
  private cut(link: WordIndex, block: Address, blockEnd: Address, start: Address, end: Address): void {
    let nextOffset = this.words[linkIn(block)];
    if (end < blockEnd) {
      this.setFree(end, blockEnd - end, nextOffset);
      nextOffset = end & PAGE_OFFSET_MASK;
    }
    if (start > block) this.setFree(block, start - block, nextOffset);
    else this.ram.setWord(link, nextOffset);
  }

  /** Puts an object's block on its page's list in address order, merged with a free neighbour on either side. */
  give(object: Address): void {
    const page = object >> PAGE_SHIFT;
    const base = page << PAGE_SHIFT;
    const block = object - HEADER_BYTES;
    const end = this.endOf(block);

    // Find the free blocks on either side. `link` leads to the one above.
    let link = this.firstLink(page);
    let below = NULL;
    let belowEnd = base;
    let above = this.follow(link, base, base);
    while (above !== NULL && above < block) {
      below = above;
      belowEnd = this.endOf(below);
      link = linkIn(below);
      above = this.follow(link, base, belowEnd);
    }
    if (belowEnd > block || (above !== NULL && end > above)) {
      this.raise("double-free", `${hex(object)} overlaps free memory`, object);
    }

    const mergesAbove = end === above;
    const mergedEnd = mergesAbove ? this.endOf(above) : end;
    const nextOffset = this.words[mergesAbove ? linkIn(above) : link];
    // Even a header that is about to be merged away is marked free, so that a second free of the object is noticed.
    this.setFree(block, mergedEnd - block, nextOffset);
    if (below !== NULL && belowEnd === block) this.setFree(below, mergedEnd - below, nextOffset);
    else this.ram.setWord(link, block - base);
    this.setFreeBytes(page, this.freeBytes(page) + end - block);
  }

  /** Visits the blocks in address order, checking that the free ones are exactly those on the list. */
  eachBlock(page: Pfn, visit: (object: Address, sizeBytes: number, owner: number) => void): void {
    const base = page << PAGE_SHIFT;
    let nextFree = this.follow(this.firstLink(page), base, base);
    let freeBytes = 0;
    for (let block = base; block < base + PAGE_SIZE; block = this.endOf(block)) {
      const object = block + HEADER_BYTES;
      const owner = this.ownerOf(object);
      const isFree = owner === NO_OWNER;
      const isListed = block === nextFree;
      if (isFree !== isListed) this.corrupt(block);
      if (isFree) {
        freeBytes += this.size(block);
        // Free neighbours would have merged, so the next one lies further on.
        nextFree = this.follow(linkIn(block), base, this.endOf(block) + HEADER_BYTES);
      }
      visit(object, this.bytesAfterHeader(object), owner);
    }
    if (freeBytes !== this.freeBytes(page)) this.corrupt(base);
  }

  freeBytes(page: Pfn): number {
    return this.map.get(page, PageField.Count);
  }

  bytesAfterHeader(object: Address): number {
    return this.size(object - HEADER_BYTES) - HEADER_BYTES;
  }

  ownerOf(object: Address): number {
    const word = this.words[linkIn(object - HEADER_BYTES)];
    return word < 0 ? ~word : NO_OWNER;
  }

  private setFreeBytes(page: Pfn, freeBytes: number): void {
    this.map.set(page, PageField.Count, freeBytes);
  }

  private firstLink(page: Pfn): WordIndex {
    return this.map.wordOf(page, PageField.Free);
  }

  /** A link must lead to `lowest` or above, so no damage can make a walk loop. */
  private follow(link: WordIndex, base: Address, lowest: Address): Address {
    const offset = this.words[link];
    if (offset === Offset.EndOfList) return NULL;
    if (base + offset < lowest || offset > Offset.EndOfList || !isBlockAligned(offset)) this.corrupt(lowest);
    return base + offset;
  }

  private size(block: Address): number {
    const size = this.words[block >> 2];
    const roomBytes = PAGE_SIZE - (block & PAGE_OFFSET_MASK);
    if (size < HEADER_BYTES || size > roomBytes || !isBlockAligned(size)) this.corrupt(block);
    return size;
  }

  private endOf(block: Address): Address {
    return block + this.size(block);
  }

  private setFree(block: Address, sizeBytes: number, nextOffset: number): void {
    this.ram.setWord(block >> 2, sizeBytes);
    this.ram.setWord(linkIn(block), nextOffset);
  }

  private setAllocated(block: Address, sizeBytes: number, owner: number): void {
    this.ram.setWord(block >> 2, sizeBytes);
    this.ram.setWord(linkIn(block), ~owner);
  }

  private corrupt(near: Address): never {
    this.raise("heap-corruption", `a SLOB block header at or before ${hex(near)} has been overwritten`, near);
  }
}

/** The second word of a block's header. */
function linkIn(block: Address): WordIndex {
  return (block >> 2) + 1;
}

/** `roundUp` for a power of two, which needs no division. */
export function alignUp(value: number, align: number): number {
  return (value + align - 1) & ~(align - 1);
}
