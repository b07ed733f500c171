// Segregated best fit. Free blocks are filed by size, so the smallest that fits is found without a linear search.
//
//   used   | length, below is free, used | payload ...                 |
//   free   | length | links ...                               | length |
//   top    | all that lies above the highest used block ...
//
// A used block costs one word: it needs no footer, since the header above says whether there is one to read.
// Free neighbours merge at once. The top is in no class, and is cut only when nothing else fits, which keeps
// the footprint low.
import { type Address, NULL } from "../../hal/units.js";
import { type Arena, taggedShape, USED, WORD_BYTES } from "./arena.js";
import { allFree, type BlockVisitor, type Design, type FreeVisitor, type Manager, type Tile } from "./manager.js";
import { CLASSES_BYTES, SizeClasses } from "./size-classes.js";
import { NO_BLOCK } from "./size-trie.js";

const BELOW_FREE = 2;

// What lies beside the region.
const TOP = 0;
const CLASSES = 4;
const BESIDE_BYTES = CLASSES + CLASSES_BYTES;

export const segregated: Design = {
  options: [],
  minAlign: 8,
  shape: ({ align }) => taggedShape(align, 1, WORD_BYTES),
  besideBytes: () => BESIDE_BYTES,
  create: (arena) => new Segregated(arena),
};

class Segregated implements Manager {
  readonly rules = { coalesce: "eager" } as const;
  private readonly classes: SizeClasses;

  constructor(private readonly arena: Arena) {
    this.classes = new SizeClasses(arena, arena.beside + CLASSES);
    this.rebuild(allFree(arena));
  }

  take(length: number): Address {
    const { arena, classes } = this;
    const block = classes.bestFit(length);
    if (block === NO_BLOCK) {
      const { top } = this;
      arena.searched++;
      if (length > arena.end - top) return NULL;
      arena.setWord(top, length | USED);
      this.top = top + length;
      return top;
    }
    const found = classes.lengthAt(block);
    if (found < length) arena.corrupt("the length of the block", block);
    classes.remove(block, found);
    arena.setWord(block, length | USED);
    this.leave(block + length, block + found);
    return block;
  }

  give(block: Address): void {
    const start = (this.arena.word(block) & BELOW_FREE) === 0 ? block : this.classes.blockEndingAt(block);
    const end = this.swallowAbove(block + this.lengthOf(block));
    if (start < block) this.classes.remove(start, block - start);
    this.leave(start, end);
  }

  resize(block: Address, length: number): boolean {
    const { arena } = this;
    const above = block + this.lengthOf(block);
    if (block + length > above + this.freeLengthAt(above)) return false;
    const end = this.swallowAbove(above);
    arena.setWord(block, length | USED | (arena.word(block) & BELOW_FREE));
    this.leave(block + length, end);
    return true;
  }

  lengthOf(block: Address): number {
    return this.arena.lengthAt(block);
  }

  eachFree(visit: FreeVisitor): void {
    const { arena, top } = this;
    this.classes.each(visit);
    if (top < arena.end) visit(top, arena.end - top);
  }

  eachBlock(visit: BlockVisitor): void {
    const { arena, classes, top } = this;
    for (let block = arena.start, length = 0, belowFree = 0; block < top; block += length) {
      const isUsed = arena.isUsedAt(block);
      length = isUsed ? this.lengthOf(block) : classes.lengthAt(block);
      const isSound = isUsed
        ? (arena.word(block) & BELOW_FREE) === belowFree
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
    this.classes.clear();
    this.top = this.arena.end;
    for (const { address, length, isUsed } of layout) if (isUsed) this.arena.setWord(address, length | USED);
    for (const { address, length, isUsed } of layout) if (!isUsed) this.leave(address, address + length);
  }

  private get top(): Address {
    return this.arena.boundaryIn(this.arena.beside + TOP);
  }

  private set top(address: Address) {
    this.arena.setWord(this.arena.beside + TOP, address);
  }

  /** How many free bytes start at the end of a block. */
  private freeLengthAt(above: Address): number {
    const { arena } = this;
    if (above >= this.top) return arena.end - above;
    return arena.isUsedAt(above) ? 0 : this.classes.lengthAt(above);
  }

  /** Takes the free bytes at the end of a block out of their class, and returns where they end. */
  private swallowAbove(above: Address): Address {
    const length = this.freeLengthAt(above);
    if (length > 0 && above + length < this.arena.end) this.classes.remove(above, length);
    return above + length;
  }

  /** Makes a range free. It may be empty, and neither of its neighbours is free. */
  private leave(start: Address, end: Address): void {
    const { arena } = this;
    if (end === arena.end) this.top = start;
    else if (end === start) arena.setWord(end, arena.word(end) & ~BELOW_FREE);
    else {
      this.classes.add(start, end - start);
      arena.setWord(end, arena.word(end) | BELOW_FREE);
    }
  }
}
