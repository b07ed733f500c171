// A pool of blocks of one size, with no headers. The free ones form a stack, through their first words.
//
//   head --------------------+
//                            v
//   | used | NULL     | used | next     | used |   never used yet ...   |
//          ^                   |               ^ fresh
//          +-------------------+
//
// Blocks that were never used are not linked, so creating a pool takes constant time, as both calls do.
import { type Address, NULL, roundUp } from "../../../hal/units.js";
import { type Arena, type BlockVisitor, bareShape } from "../parts/arena.js";
import type { Design, FreeVisitor, Manager } from "../parts/manager.js";

// The words beside the region.
const HEAD = 0;
const FRESH = 4;
const BESIDE_BYTES = 8;

/** To a listener, the blocks that were never used are a second list, after the linked ones. */
const LINKED_LIST = 0;
const FRESH_LIST = 1;

export const pool: Design = {
  options: ["blockSize"],
  minAlign: 4,
  hasFreeList: true,
  shape: ({ blockSize, align }) => ({ ...bareShape(roundUp(blockSize, align)), maxRequestBytes: blockSize }),
  besideBytes: () => BESIDE_BYTES,
  create: (arena) => new Pool(arena),
};

class Pool implements Manager {
  private readonly head: Address;
  private readonly length: number;

  constructor(private readonly arena: Arena) {
    this.head = arena.beside + HEAD;
    this.length = arena.minBlockBytes;
    arena.setWord(this.head, NULL);
    arena.setWord(arena.beside + FRESH, arena.start);
  }

  take(): Address {
    const { arena, fresh } = this;
    const block = this.follow(this.head);
    arena.searched++;
    if (block !== NULL) {
      arena.setWord(this.head, this.follow(block));
      // Left in a payload, the link would look like a pointer to the collector.
      arena.setWord(block, NULL);
      return block;
    }
    if (fresh + this.length > arena.end) return NULL;
    arena.setWord(arena.beside + FRESH, fresh + this.length);
    arena.reached(fresh + this.length);
    return fresh;
  }

  give(block: Address): void {
    const { arena } = this;
    const next = arena.word(this.head);
    arena.setWord(block, next);
    arena.setWord(this.head, block);
    arena.trace.listed(block, next, LINKED_LIST);
  }

  resize(): boolean {
    return true;
  }

  lengthOf(): number {
    return this.length;
  }

  eachFree(visit: FreeVisitor): void {
    for (const block of this.linkedBlocks()) visit(block, this.length, LINKED_LIST);
    for (let block = this.fresh; block < this.arena.end; block += this.length) visit(block, this.length, FRESH_LIST);
  }

  eachBlock(visit: BlockVisitor): void {
    const { arena, fresh, length } = this;
    const linked = this.linkedBlocks();
    for (let block = arena.start; block < arena.end; block += length) {
      visit(block, length, block < fresh && !linked.has(block));
    }
  }

  usedBesideBytes(): number {
    return BESIDE_BYTES;
  }

  private get fresh(): Address {
    return this.arena.boundaryIn(this.arena.beside + FRESH);
  }

  private follow(link: Address): Address {
    const { arena } = this;
    const block = arena.blockIn(link);
    const isSound = block === NULL || (block < this.fresh && (block - arena.start) % this.length === 0);
    return isSound ? block : arena.corrupt("the link", link);
  }

  /** In the list's order. */
  private linkedBlocks(): Set<Address> {
    const linked = new Set<Address>();
    for (let block = this.follow(this.head); block !== NULL; block = this.follow(block)) {
      if (linked.has(block)) this.arena.corrupt("a link to the block", block);
      linked.add(block);
    }
    return linked;
  }
}
