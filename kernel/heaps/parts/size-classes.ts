// The free blocks of the segregated heap. Blocks of one length form a doubly linked chain. Below 256 bytes each
// length is a class of its own; above, a class spans a power of two, and a trie holds the first block of each chain.
// Two words have a bit for each class that is not empty. To a listener, each chain is a list whose number is its length.
//
//   | small map | large map | 8 | 16 | 24 | ... | 248 | 256-511 | 512-1023 | ... |
//
//   8 bytes    | previous | next |
//   larger     | length | next | previous | the trie's words, if large ... | length |
//
// An 8-byte block has no room for its length, and needs none: blocks start 4 below a multiple of 8, so a link
// has bit 2 set and a length never does. A link where a tag should be means 8 bytes.
import { type Address, log2, NULL, WORD_BYTES } from "../../../hal/units.js";
import type { Arena } from "./arena.js";
import { lowestBit } from "./bits.js";
import type { FreeVisitor } from "./manager.js";
import { NO_BLOCK, SizeTries } from "./size-trie.js";

const TINY_BYTES = 8;
const IS_LINK = 4;
const NEXT = 4;
const PREVIOUS = 8;

const SMALL_SHIFT = 3;
const SMALL_CLASSES = 32;
const LARGE_BYTES = 256;
const FIRST_LARGE_POWER = 8;
/** No region reaches 2^30 bytes. */
const LARGE_CLASSES = 22;

const SMALL_MAP = 0;
const LARGE_MAP = 4;
const SMALL_HEADS = 8;
const LARGE_ROOTS = SMALL_HEADS + SMALL_CLASSES * WORD_BYTES;
export const CLASSES_BYTES = LARGE_ROOTS + LARGE_CLASSES * WORD_BYTES;

function lengthIn(tag: number): number {
  return (tag & IS_LINK) === 0 ? tag : TINY_BYTES;
}

function previousLink(block: Address, length: number): Address {
  return length === TINY_BYTES ? block : block + PREVIOUS;
}

function largeClassOf(length: number): number {
  return log2(length) - FIRST_LARGE_POWER;
}

export class SizeClasses {
  private readonly tries: SizeTries;

  constructor(
    private readonly arena: Arena,
    private readonly words: Int32Array,
    private readonly base: Address,
  ) {
    this.tries = new SizeTries(arena, words);
  }

  clear(): void {
    for (let offset = 0; offset < CLASSES_BYTES; offset += WORD_BYTES) {
      this.words[(this.base + offset) >> 2] = offset < SMALL_HEADS ? 0 : NO_BLOCK;
    }
  }

  /** The length of a free block. */
  lengthAt(block: Address): number {
    return this.arena.checkLength(block, lengthIn(this.words[block >> 2]));
  }

  /** Follows the footer below `end` to its free block. */
  blockEndingAt(end: Address): Address {
    const { arena, words } = this;
    const length = lengthIn(words[(end - WORD_BYTES) >> 2]);
    const isSound = length > 0 && arena.holds(end - length) && lengthIn(words[(end - length) >> 2]) === length;
    return isSound ? end - length : arena.corrupt("the footer", end - WORD_BYTES);
  }

  /** A smallest block of at least this length, or NO_BLOCK. */
  bestFit(length: number): Address {
    const { arena, tries, words } = this;
    let largeClasses = words[(this.base + LARGE_MAP) >> 2];
    if (length < LARGE_BYTES) {
      const smallClasses = words[(this.base + SMALL_MAP) >> 2] & (-1 << (length >> SMALL_SHIFT));
      if (smallClasses !== 0) {
        arena.searched++;
        return this.follow(this.head(lowestBit(smallClasses)));
      }
    } else {
      const block = tries.bestFit(this.root(largeClassOf(length)), length);
      if (block !== NO_BLOCK) return block;
      largeClasses &= -2 << largeClassOf(length);
    }
    return largeClasses === 0 ? NO_BLOCK : tries.smallest(this.root(lowestBit(largeClasses)));
  }

  /** Whether this length is a small class's, and the class has a block. */
  hasSmall(length: number): boolean {
    return length < LARGE_BYTES && this.words[this.head(length >> SMALL_SHIFT) >> 2] !== NO_BLOCK;
  }

  /** Takes out the first block of a small class that has one. */
  takeSmall(length: number): Address {
    const { arena, words } = this;
    const head = this.head(length >> SMALL_SHIFT);
    const block = this.follow(head);
    if (lengthIn(words[block >> 2]) !== length) arena.corrupt("the length of the block", block);
    if (words[previousLink(block, length) >> 2] !== NO_BLOCK) arena.corrupt("a link of the block", block);
    const next = this.next(block, length);
    words[head >> 2] = next;
    if (next === NO_BLOCK) this.setBit(SMALL_MAP, length >> SMALL_SHIFT, false);
    else words[previousLink(next, length) >> 2] = NO_BLOCK;
    return block;
  }

  add(block: Address, length: number): void {
    if (length < LARGE_BYTES) this.addSmall(block, length);
    else this.addLarge(block, length);
  }

  private addSmall(block: Address, length: number): void {
    const next = this.chain(this.head(length >> SMALL_SHIFT), NO_BLOCK, block, length);
    if (next === NO_BLOCK) this.setBit(SMALL_MAP, length >> SMALL_SHIFT, true);
  }

  private addLarge(block: Address, length: number): void {
    const { arena, words } = this;
    const twin = this.tries.insert(this.root(largeClassOf(length)), block, length);
    if (twin !== NO_BLOCK) this.chain(twin + NEXT, twin, block, length);
    else {
      words[(block + NEXT) >> 2] = NO_BLOCK;
      words[(block + PREVIOUS) >> 2] = NO_BLOCK;
      this.setBit(LARGE_MAP, largeClassOf(length), true);
      arena.trace.listed(block, NULL, length);
    }
  }

  remove(block: Address, length: number): void {
    const { words } = this;
    const next = this.next(block, length);
    const previous = this.follow(previousLink(block, length));
    if (previous !== NO_BLOCK) this.relink(previous + NEXT, block, next);
    else if (length < LARGE_BYTES) {
      this.relink(this.head(length >> SMALL_SHIFT), block, next);
      if (next === NO_BLOCK) this.setBit(SMALL_MAP, length >> SMALL_SHIFT, false);
    } else {
      this.tries.replace(block, next);
      const index = largeClassOf(length);
      if (words[this.root(index) >> 2] === NO_BLOCK) this.setBit(LARGE_MAP, index, false);
    }
    if (next !== NO_BLOCK) words[previousLink(next, length) >> 2] = previous;
  }

  /** Visits the blocks from the shortest to the longest, and checks that each is filed where it belongs. */
  each(visit: FreeVisitor): void {
    for (let index = 0; index < SMALL_CLASSES; index++) {
      const first = this.follow(this.head(index));
      this.checkBit(SMALL_MAP, index, first !== NO_BLOCK);
      if (first !== NO_BLOCK) this.eachInChain(first, index << SMALL_SHIFT, visit);
    }
    for (let index = 0; index < LARGE_CLASSES; index++) {
      const firsts = this.tries.sorted(this.root(index), FIRST_LARGE_POWER + index);
      this.checkBit(LARGE_MAP, index, firsts.length > 0);
      for (const first of firsts) this.eachInChain(first, this.lengthAt(first), visit);
    }
  }

  private eachInChain(first: Address, length: number, visit: FreeVisitor): void {
    if (this.words[previousLink(first, length) >> 2] !== NO_BLOCK) this.arena.corrupt("a link of the block", first);
    for (let block = first; block !== NO_BLOCK; block = this.next(block, length)) {
      if (this.lengthAt(block) !== length) this.arena.corrupt("the length of the block", block);
      visit(block, length, length);
    }
  }

  private head(index: number): Address {
    return this.base + SMALL_HEADS + index * WORD_BYTES;
  }

  private root(index: number): Address {
    return this.base + LARGE_ROOTS + index * WORD_BYTES;
  }

  private follow(link: Address): Address {
    const block = this.words[link >> 2];
    return block === NO_BLOCK || this.arena.holds(block) ? block : this.arena.corrupt("the link", link);
  }

  /** The next block of a chain. It must link back, so a walk from the chain's first block cannot loop. */
  private next(block: Address, length: number): Address {
    const next = this.follow(block + NEXT);
    const isSound = next === NO_BLOCK || this.words[previousLink(next, length) >> 2] === block;
    return isSound ? next : this.arena.corrupt("the link", block + NEXT);
  }

  /** Puts a block into a chain at `link`, which belongs to `previous` or is a class's head. Returns its successor. */
  private chain(link: Address, previous: Address, block: Address, length: number): Address {
    const { arena, words } = this;
    const next = this.follow(link);
    words[(block + NEXT) >> 2] = next;
    words[previousLink(block, length) >> 2] = previous;
    if (next !== NO_BLOCK) words[previousLink(next, length) >> 2] = block;
    words[link >> 2] = block;
    if (arena.trace.emit !== null) arena.trace.listed(block, next === NO_BLOCK ? NULL : next, length);
    return next;
  }

  private relink(link: Address, block: Address, next: Address): void {
    const { arena, words } = this;
    if (words[link >> 2] !== block) arena.corrupt("a link of the block", block);
    words[link >> 2] = next;
  }

  private setBit(map: number, index: number, isSet: boolean): void {
    const { words } = this;
    const bits = words[(this.base + map) >> 2];
    words[(this.base + map) >> 2] = isSet ? bits | (1 << index) : bits & ~(1 << index);
  }

  private checkBit(map: number, index: number, isSet: boolean): void {
    const bit = (this.words[(this.base + map) >> 2] >> index) & 1;
    if (bit !== Number(isSet)) this.arena.corrupt("the map of size classes", this.base + map);
  }
}
