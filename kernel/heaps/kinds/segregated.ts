// Segregated best fit. Free blocks are filed by size, so the smallest that fits is found without a linear search.
//
//   used   | length, below is free, used | payload ...                 |
//   free   | length | links ...                               | length |
//   top    | all that lies above the highest used block ...
//
// A used block costs one word: it needs no footer, since the header above says whether there is one to read.
// Free neighbours merge at once. The top is in no class, and is cut only when nothing else fits, which keeps
// the footprint low. The latest free block to be made is filed only when the next is, because programs tend to
// cut from one block, or free into one, many times in a row.
import { type Address, NULL, WORD_BYTES, type WordIndex } from "../../../hal/units.js";
import { type Arena, type BlockVisitor, taggedShape, USED } from "../parts/arena.js";
import { allFree, type Design, type FreeVisitor, type Manager, type Tile } from "../parts/manager.js";
import { CLASSES_BYTES, SizeClasses } from "../parts/size-classes.js";
import { NO_BLOCK } from "../parts/size-trie.js";

const BELOW_FREE = 2;

// To a listener, the latest block and the top are lists of their own, before and after those of the size classes.
const LATEST_LIST = 0;
const TOP_LIST = 2 ** 30;

// The words beside the region. The latest block's length is 0 while there is none.
const TOP = 0;
const LATEST = 1;
const LATEST_LENGTH = 2;
const STATE_BYTES = 12;
const BESIDE_BYTES = STATE_BYTES + CLASSES_BYTES;

export const segregated: Design = {
  options: [],
  minAlign: 8,
  hasFreeList: true,
  shape: ({ align }) => taggedShape(align, 1, WORD_BYTES),
  besideBytes: () => BESIDE_BYTES,
  create: (arena) => new Segregated(arena),
};

/**
 * It indexes RAM directly, and so do its size classes: the word at an address is `words[address >> 2]`. On paths this
 * short, accessors use up all that V8 is willing to inline.
 */
class Segregated implements Manager {
  readonly rules = { coalesce: "eager" } as const;
  private readonly words: Int32Array;
  private readonly state: WordIndex;
  private readonly classes: SizeClasses;

  constructor(private readonly arena: Arena) {
    // The view starts at address 0, as an offset in every access costs a tenth of the speed. So in a kernel all the
    // RAM below the heap counts as written, and the next boot wipes it.
    const bytes = arena.ram.claim(0, Math.max(arena.end, arena.beside + BESIDE_BYTES));
    this.words = new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length / WORD_BYTES);
    this.state = arena.beside >> 2;
    this.classes = new SizeClasses(arena, this.words, arena.beside + STATE_BYTES);
    this.rebuild(allFree(arena));
  }

  take(length: number): Address {
    const { arena, state, words } = this;
    // Most requests find a block of just their length: the latest, or else the first of a small class.
    let block = words[state + LATEST];
    if (words[state + LATEST_LENGTH] === length) words[state + LATEST_LENGTH] = 0;
    else if (this.classes.hasSmall(length)) block = this.classes.takeSmall(length);
    else return this.cutBestFit(length);
    arena.searched++;
    words[block >> 2] = length | USED;
    words[(block + length) >> 2] &= ~BELOW_FREE;
    return block;
  }

  private cutBestFit(length: number): Address {
    const { arena, classes, state, words } = this;
    let block = words[state + LATEST];
    let found = words[state + LATEST_LENGTH];
    const filed = classes.bestFit(length);
    const filedLength = filed === NO_BLOCK ? 0 : classes.lengthAt(filed);
    if (filedLength >= length && (found < length || filedLength < found)) {
      block = filed;
      found = filedLength;
      classes.remove(block, found);
    } else {
      arena.searched++;
      if (found < length) return this.takeFromTop(length);
      words[state + LATEST_LENGTH] = 0;
    }
    words[block >> 2] = length | USED;
    this.leave(block + length, block + found);
    if (arena.trace.emit !== null) this.traceCut(block, block + length, block + found);
    return block;
  }

  give(block: Address): void {
    const { arena, words } = this;
    const above = block + arena.lengthAt(block);
    let start = block;
    if ((words[block >> 2] & BELOW_FREE) !== 0) {
      start = this.classes.blockEndingAt(block);
      this.withdraw(start, block - start);
    }
    const end = this.swallowAbove(above);
    this.leave(start, end);
    if (arena.trace.emit !== null) this.traceGive(start, block, above, end);
  }

  resize(block: Address, length: number): boolean {
    const { arena, words } = this;
    const above = block + arena.lengthAt(block);
    if (block + length > this.freeEndFrom(above)) return false;
    const end = this.swallowAbove(above);
    words[block >> 2] = length | USED | (words[block >> 2] & BELOW_FREE);
    arena.reached(block + length);
    this.leave(block + length, end);
    arena.trace.merged(block, above, end);
    this.traceCut(block, block + length, end);
    return true;
  }

  lengthOf(block: Address): number {
    return this.arena.lengthAt(block);
  }

  eachFree(visit: FreeVisitor): void {
    const { arena, state, top, words } = this;
    if (words[state + LATEST_LENGTH] !== 0) visit(words[state + LATEST], words[state + LATEST_LENGTH], LATEST_LIST);
    this.classes.each(visit);
    if (top < arena.end) visit(top, arena.end - top, TOP_LIST);
  }

  eachBlock(visit: BlockVisitor): void {
    const { arena, classes, top, words } = this;
    for (let block = arena.start, length = 0, belowFree = 0; block < top; block += length) {
      const isUsed = arena.isUsedAt(block);
      length = isUsed ? this.lengthOf(block) : classes.lengthAt(block);
      const isSound = isUsed
        ? (words[block >> 2] & BELOW_FREE) === belowFree
        : classes.blockEndingAt(block + length) === block;
      if (!isSound) arena.corrupt("a tag of the block", block);
      visit(block, length, isUsed);
      belowFree = isUsed ? 0 : BELOW_FREE;
    }
    if (top < arena.end) visit(top, arena.end - top, false);
  }

  usedBesideBytes(): number {
    return BESIDE_BYTES;
  }

  rebuild(layout: readonly Tile[]): void {
    const { arena, state, words } = this;
    this.classes.clear();
    words[state + TOP] = arena.end;
    words[state + LATEST_LENGTH] = 0;
    for (const { address, length, isUsed } of layout) if (isUsed) words[address >> 2] = length | USED;
    for (const { address, length, isUsed } of layout) {
      if (isUsed) continue;
      this.leave(address, address + length);
      this.traceLeft(address, address + length);
    }
  }

  private get top(): Address {
    return this.arena.boundaryIn((this.state + TOP) << 2);
  }

  private takeFromTop(length: number): Address {
    const { arena, state, words } = this;
    const top = words[state + TOP];
    if (length > arena.end - top) return NULL;
    words[top >> 2] = length | USED;
    words[state + TOP] = top + length;
    arena.reached(top + length);
    if (arena.trace.emit !== null) this.traceCut(top, top + length, arena.end);
    return top;
  }

  /** Takes a free block from wherever it is kept. */
  private withdraw(block: Address, length: number): void {
    const { state, words } = this;
    if (block === words[state + LATEST] && length === words[state + LATEST_LENGTH]) words[state + LATEST_LENGTH] = 0;
    else this.classes.remove(block, length);
  }

  /** Where the free bytes that follow a block end. There may be none. */
  private freeEndFrom(above: Address): Address {
    const { arena, words } = this;
    if (above >= words[this.state + TOP]) return arena.end;
    return (words[above >> 2] & USED) !== 0 ? above : above + this.classes.lengthAt(above);
  }

  /** Claims the free bytes that follow a block, and returns where they end. */
  private swallowAbove(above: Address): Address {
    const end = this.freeEndFrom(above);
    if (end > above && end < this.arena.end) this.withdraw(above, end - above);
    return end;
  }

  /** Makes a range free. It may be empty, and neither of its neighbours is free. */
  private leave(start: Address, end: Address): void {
    const { arena, state, words } = this;
    if (end === arena.end) words[state + TOP] = start;
    else if (end === start) words[end >> 2] &= ~BELOW_FREE;
    else {
      const latestLength = words[state + LATEST_LENGTH];
      const length = end - start;
      if (latestLength !== 0) this.classes.add(words[state + LATEST], latestLength);
      words[state + LATEST] = start;
      words[state + LATEST_LENGTH] = length;
      words[start >> 2] = length;
      words[(end - WORD_BYTES) >> 2] = length;
      words[end >> 2] |= BELOW_FREE;
    }
  }

  // The events of a whole call, told at its end: on paths this short, even asking twice whether anyone listens shows.

  private traceCut(block: Address, rest: Address, end: Address): void {
    this.arena.trace.split(block, rest, end);
    this.traceLeft(rest, end);
  }

  private traceGive(start: Address, block: Address, above: Address, end: Address): void {
    this.arena.trace.merged(block, above, end);
    this.arena.trace.merged(start, block, end);
    this.traceLeft(start, end);
  }

  private traceLeft(start: Address, end: Address): void {
    if (start < end) this.arena.trace.listed(start, NULL, end === this.arena.end ? TOP_LIST : LATEST_LIST);
  }
}
