// A stack: blocks are taken from the top and freed from the top, in constant time.
//
//   | length | payload | length || length | payload | length |            free            |
//                                                            ^ top
//
// The footer under the top leads to the newest block, the only one that may be freed or grow.
import { type Address, NULL, WORD_BYTES } from "../../../hal/units.js";
import { type Arena, type BlockVisitor, taggedShape, USED } from "../parts/arena.js";
import { type Design, eachFreeByAddress, type FreeVisitor, type Manager } from "../parts/manager.js";

export const stack: Design = {
  options: [],
  minAlign: 4,
  hasFreeList: false,
  shape: ({ align }) => taggedShape(align, 2),
  besideBytes: () => WORD_BYTES,
  create: (arena) => new StackHeap(arena),
};

class StackHeap implements Manager {
  constructor(private readonly arena: Arena) {
    this.top = arena.start;
  }

  take(length: number): Address {
    const block = this.top;
    this.arena.searched++;
    return this.makeTopmost(block, length) ? block : NULL;
  }

  give(block: Address): void {
    this.arena.trace.merged(block, this.top, this.arena.end);
    this.top = block;
  }

  resize(block: Address, length: number): boolean {
    return block === this.nextToFree() ? this.makeTopmost(block, length) : length <= this.lengthOf(block);
  }

  lengthOf(block: Address): number {
    return this.arena.taggedLengthAt(block);
  }

  nextToFree(): Address {
    return this.top === this.arena.start ? NULL : this.arena.blockEndingAt(this.top);
  }

  eachFree(visit: FreeVisitor): void {
    eachFreeByAddress(this, visit);
  }

  eachBlock(visit: BlockVisitor): void {
    const { arena, top } = this;
    arena.walk(arena.start, top, visit);
    if (top < arena.end) visit(top, arena.end - top, false);
  }

  usedBesideBytes(): number {
    return WORD_BYTES;
  }

  private get top(): Address {
    return this.arena.boundaryIn(this.arena.beside);
  }

  private set top(address: Address) {
    this.arena.setWord(this.arena.beside, address);
  }

  private makeTopmost(block: Address, length: number): boolean {
    const { arena } = this;
    if (length > arena.end - block) return false;
    arena.trace.merged(block, this.top, arena.end);
    arena.trace.split(block, block + length, arena.end);
    arena.setTags(block, length, USED);
    this.top = block + length;
    arena.reached(block + length);
    return true;
  }
}
