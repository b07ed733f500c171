// One of SLOB's pages. Blocks tile it, each a multiple of 8 bytes with a two-word header:
//
//   free:       | size | offset of the next free block, or the page's size |  ...
//   allocated:  | size | ~(its cache's id, or 0 for kmalloc)               | object ...
//
// The struct page holds the offset of the first free block, and the sum of their sizes.

import { hex } from "../../../hal/format.js";
import type { Memory } from "../../../hal/memory.js";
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

export const HEADER_BYTES = 8;
const END = PAGE_SIZE;

export class SlobPages {
  /** How many free blocks the searches have looked at. */
  searched = 0;

  constructor(
    private readonly ram: Memory,
    private readonly map: MemMap,
    private readonly raise: Raise,
  ) {}

  freeBytes(page: Pfn): number {
    return this.map.get(page, PageField.Count);
  }

  /** An allocated object's size with its header. */
  sizeOf(object: Address): number {
    return this.size(object - HEADER_BYTES);
  }

  /** An allocated object's cache id. Negative if the block is free. */
  ownerOf(object: Address): number {
    return ~this.ram.words[linkOf(object - HEADER_BYTES)];
  }

  format(page: Pfn): void {
    this.setBlock(page << PAGE_SHIFT, PAGE_SIZE, END);
    this.map.set(page, PageField.Free, 0);
    this.map.set(page, PageField.Count, PAGE_SIZE);
  }

  /** First fit. What alignment skips, and what is left over, stay free. Returns the object's address, or NULL. */
  take(page: Pfn, sizeBytes: number, align: number, owner: number): Address {
    const { words } = this.ram;
    const base = page << PAGE_SHIFT;
    let link = this.map.wordOf(page, PageField.Free);
    for (let block = this.follow(link, base, base); block !== NULL; ) {
      const blockEnd = block + this.size(block);
      const start = ((block + HEADER_BYTES + align - 1) & -align) - HEADER_BYTES;
      const end = start + sizeBytes;
      this.searched++;
      if (end > blockEnd) {
        link = linkOf(block);
        block = this.follow(link, base, blockEnd);
        continue;
      }
      const next = end < blockEnd ? end - base : words[linkOf(block)];
      if (end < blockEnd) this.setBlock(end, blockEnd - end, words[linkOf(block)]);
      if (start > block) this.setBlock(block, start - block, next);
      else this.ram.setWord(link, next);
      this.setBlock(start, sizeBytes, ~owner);
      this.map.set(page, PageField.Count, this.freeBytes(page) - sizeBytes);
      return start + HEADER_BYTES;
    }
    return NULL;
  }

  /** Puts a block on its page's list in address order, merged with a free neighbour on either side. */
  give(object: Address): void {
    const { words } = this.ram;
    const page = object >> PAGE_SHIFT;
    const base = page << PAGE_SHIFT;
    const block = object - HEADER_BYTES;
    const end = block + this.size(block);
    let link = this.map.wordOf(page, PageField.Free);
    let below = NULL;
    let belowEnd = base;
    let above = this.follow(link, base, base);
    for (; above !== NULL && above < block; above = this.follow(link, base, belowEnd)) {
      below = above;
      belowEnd = below + this.size(below);
      link = linkOf(below);
    }
    if (belowEnd > block || (above !== NULL && end > above))
      this.raise("double-free", `${hex(object)} overlaps free memory`, object);

    this.map.set(page, PageField.Count, this.freeBytes(page) + end - block);
    if (end === above) this.setBlock(block, end - block + this.size(above), words[linkOf(above)]);
    else this.ram.setWord(linkOf(block), words[link]);
    if (below !== NULL && belowEnd === block)
      this.setBlock(below, block - below + this.size(block), words[linkOf(block)]);
    else this.ram.setWord(link, block - base);
  }

  /** Visits the blocks in address order, checking that the free ones are exactly those on the list. */
  eachBlock(page: Pfn, visit: (object: Address, sizeBytes: number, owner: number) => void): void {
    const base = page << PAGE_SHIFT;
    let nextFree = this.follow(this.map.wordOf(page, PageField.Free), base, base);
    let freeBytes = 0;
    for (let block = base; block < base + PAGE_SIZE; block += this.size(block)) {
      const owner = this.ownerOf(block + HEADER_BYTES);
      if (owner < 0 !== (block === nextFree)) this.corrupt(block);
      if (owner < 0) {
        freeBytes += this.size(block);
        // Free neighbours would have merged, so the next one lies further on.
        nextFree = this.follow(linkOf(block), base, block + this.size(block) + HEADER_BYTES);
      }
      visit(block + HEADER_BYTES, this.size(block) - HEADER_BYTES, owner);
    }
    if (freeBytes !== this.freeBytes(page)) this.corrupt(base);
  }

  /** A link must lead to `lowest` or above, so no damage can make a walk loop. */
  private follow(link: WordIndex, base: Address, lowest: Address): Address {
    const offset = this.ram.words[link];
    if (offset === END) return NULL;
    if (base + offset < lowest || offset > END || (offset & 7) !== 0) this.corrupt(lowest);
    return base + offset;
  }

  private size(block: Address): number {
    const size = this.ram.words[block >> 2];
    if (size < HEADER_BYTES || size > PAGE_SIZE - (block & PAGE_OFFSET_MASK) || (size & 7) !== 0) this.corrupt(block);
    return size;
  }

  private setBlock(block: Address, sizeBytes: number, link: number): void {
    this.ram.setWord(block >> 2, sizeBytes);
    this.ram.setWord(linkOf(block), link);
  }

  private corrupt(near: Address): never {
    this.raise("heap-corruption", `a SLOB block header at or before ${hex(near)} has been overwritten`, near);
  }
}

function linkOf(block: Address): WordIndex {
  return (block >> 2) + 1;
}
