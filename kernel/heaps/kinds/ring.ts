// A ring buffer: blocks are taken after the newest and freed from the oldest, in constant time.
//
//   | length | payload | length | payload |      free      | length | payload | length | payload, skipped end |
//                      ^ newest                            ^ oldest
//
// A block never straddles the end. When one does not fit there, the newest block takes the rest as padding.
import { type Address, NULL } from "../../../hal/units.js";
import { type Arena, type BlockVisitor, taggedShape, USED } from "../parts/arena.js";
import { type Design, eachFreeByAddress, type FreeVisitor, type Manager } from "../parts/manager.js";

// The words beside the region. Both are NULL in an empty ring.
const OLDEST = 0;
const NEWEST = 4;
const BESIDE_BYTES = 8;

export const ring: Design = {
  options: [],
  minAlign: 4,
  hasFreeList: false,
  shape: ({ align }) => taggedShape(align, 1),
  besideBytes: () => BESIDE_BYTES,
  create: (arena) => new Ring(arena),
};

class Ring implements Manager {
  constructor(private readonly arena: Arena) {
    this.setEnds(NULL, NULL);
  }

  take(length: number): Address {
    const { arena, oldest, newest } = this;
    arena.searched++;
    let block = newest === NULL ? arena.start : newest + this.lengthOf(newest);
    let limit = this.limit();
    if (length > limit - block) {
      if (newest < oldest || length > oldest - arena.start) return NULL;
      arena.trace.merged(newest, block, arena.end);
      arena.setWord(newest, (arena.end - newest) | USED);
      block = arena.start;
      limit = oldest;
    }
    arena.trace.split(block, block + length, limit);
    this.use(block, length);
    this.setEnds(oldest === NULL ? block : oldest, block);
    return block;
  }

  give(block: Address): void {
    const next = block + this.lengthOf(block);
    if (this.arena.trace.emit !== null) this.traceMerges(block, next);
    if (block === this.newest) this.setEnds(NULL, NULL);
    else this.setEnds(next === this.arena.end ? this.arena.start : next, this.newest);
  }

  resize(block: Address, length: number): boolean {
    const isNewest = block === this.newest;
    if (length > (isNewest ? this.limit() - block : this.lengthOf(block))) return false;
    if (isNewest) {
      this.arena.trace.merged(block, this.newestEnd(), this.limit());
      this.arena.trace.split(block, block + length, this.limit());
      this.use(block, length);
    } else {
      // An older block keeps its length, but may grow into its padding.
      this.arena.reached(block + length);
    }
    return true;
  }

  lengthOf(block: Address): number {
    return this.arena.lengthAt(block);
  }

  nextToFree(): Address {
    return this.oldest;
  }

  eachFree(visit: FreeVisitor): void {
    eachFreeByAddress(this, visit);
  }

  eachBlock(visit: BlockVisitor): void {
    const { arena, oldest, newest } = this;
    const head = newest === NULL ? arena.start : newest + this.lengthOf(newest);
    const gap = (start: Address, end: Address): void => {
      if (end > start) visit(start, end - start, false);
    };
    if (newest < oldest) {
      arena.walk(arena.start, head, visit);
      gap(head, oldest);
      arena.walk(oldest, arena.end, visit);
    } else {
      gap(arena.start, oldest);
      if (oldest !== NULL) arena.walk(oldest, head, visit);
      gap(head, arena.end);
    }
  }

  usedBesideBytes(): number {
    return BESIDE_BYTES;
  }

  private get oldest(): Address {
    return this.arena.blockIn(this.arena.beside + OLDEST);
  }

  private get newest(): Address {
    return this.arena.blockIn(this.arena.beside + NEWEST);
  }

  /** Where the free space after the newest block ends. */
  private limit(): Address {
    return this.newest < this.oldest ? this.oldest : this.arena.end;
  }

  /** For events only. It checks nothing, so that a damaged ring behaves the same with a listener as without. */
  private newestEnd(): Address {
    return this.newest + (this.arena.word(this.newest) & ~USED);
  }

  /** The oldest block joins the gap below it and, if it is the only block, the gap above. */
  private traceMerges(oldest: Address, end: Address): void {
    const { arena, newest } = this;
    const gap = newest < oldest ? this.newestEnd() : arena.start;
    arena.trace.merged(gap, oldest, end);
    if (oldest === newest) arena.trace.merged(gap, end, arena.end);
  }

  private use(block: Address, length: number): void {
    this.arena.setWord(block, length | USED);
    this.arena.reached(block + length);
  }

  private setEnds(oldest: Address, newest: Address): void {
    this.arena.setWord(this.arena.beside + OLDEST, oldest);
    this.arena.setWord(this.arena.beside + NEWEST, newest);
  }
}
