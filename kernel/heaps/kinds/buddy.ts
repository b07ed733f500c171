// The binary buddy system. A block of order n is 2^n smallest blocks, at an offset that is a multiple of its size.
// Its buddy is the other half of the block of order n + 1 that holds it.
//
//   lists    | order 0 | order 1 | order 2 | ...       doubly linked, through the free blocks
//   tags     | used 1 |        | used 0 | free 0 | free 2 |        |        |        |    a byte for each unit
//   region   |      used       |  used  |  free  |               free                |
//
// Allocation halves a larger block and freeing joins free buddies, each in logarithmic time. A lazy heap parks
// freed blocks, unmerged, on a second set of lists, and merges them only when a request finds no block of its order.
import { type Address, log2, NULL, WORD_BYTES } from "../../../hal/units.js";
import type { HeapSettings } from "../options.js";
import { type Arena, type BlockVisitor, bareShape } from "../parts/arena.js";
import { LIST_BYTES, LinkedLists, NODE_BYTES } from "../parts/linked-lists.js";
import { allFree, type Design, type FreeVisitor, type Manager, type Tile } from "../parts/manager.js";

/** A block's offset, counted in smallest blocks. */
type Unit = number;

// A tag is a state and an order. Only the tag of a block's first unit means anything.
const USED = 0x20;
const FREE = 0x40;
const PARKED = 0x80;
const ORDER_MASK = 0x1f;
type ListedState = typeof FREE | typeof PARKED;

/** The buddy of the block of this size at this offset. */
export function buddyOf(offset: number, size: number): number {
  return offset ^ size;
}

/** To a listener the lists go by order, and within an order the parked blocks come first. */
function listNumber(state: ListedState, order: number): number {
  return 2 * order + (state === PARKED ? 0 : 1);
}

/** Blocks that are too small for two aligned links have them beside the region. */
function linkBytesPerUnit({ minBlock, align }: HeapSettings): number {
  return minBlock >= NODE_BYTES && align >= WORD_BYTES ? 0 : NODE_BYTES;
}

function listsBytes({ size, minBlock, coalesce }: HeapSettings): number {
  return (Math.floor(Math.log2(size / minBlock)) + 1) * LIST_BYTES * (coalesce === "lazy" ? 2 : 1);
}

function besideBytes(settings: HeapSettings, regionBytes: number): number {
  return listsBytes(settings) + Math.floor(regionBytes / settings.minBlock) * (linkBytesPerUnit(settings) + 1);
}

export const buddy: Design = {
  options: ["minBlock", "coalesce"],
  minAlign: 1,
  hasFreeList: true,
  shape: ({ minBlock }) => bareShape(minBlock),
  besideBytes: (settings) => besideBytes(settings, settings.size),
  create: (arena, settings) => new BuddyHeap(arena, settings),
};

class BuddyHeap implements Manager {
  private readonly unitBytes: number;
  private readonly unitCount: number;
  private readonly maxOrder: number;
  private readonly isLazy: boolean;
  private readonly firstNode: Address;
  private readonly nodeStride: number;
  private readonly tags: Uint8Array;
  private readonly links: LinkedLists;

  constructor(
    private readonly arena: Arena,
    private readonly settings: HeapSettings,
  ) {
    const linkBytes = linkBytesPerUnit(settings);
    const afterLists = arena.beside + listsBytes(settings);
    this.unitBytes = settings.minBlock;
    this.unitCount = this.unitAt(arena.end);
    this.maxOrder = log2(this.unitCount);
    this.isLazy = settings.coalesce === "lazy";
    this.firstNode = linkBytes === 0 ? arena.start : afterLists;
    this.nodeStride = linkBytes === 0 ? this.unitBytes : linkBytes;
    const firstTag = afterLists + this.unitCount * linkBytes;
    this.tags = arena.ram.claim(firstTag, this.unitCount);
    this.links = new LinkedLists(arena, (node) => this.tags[(node - this.firstNode) / this.nodeStride] >= FREE);
    this.rebuild(allFree(arena));
  }

  take(length: number): Address {
    const order = this.orderFor(length);
    if (order > this.maxOrder) return NULL;
    if (this.isLazy) {
      const parked = this.takeFrom(PARKED, order, order);
      if (parked !== NULL) return parked;
      if (this.links.first(this.list(FREE, order)) === NULL) this.mergeParked();
    }
    for (let found = order; found <= this.maxOrder; found++) {
      const block = this.takeFrom(FREE, found, order);
      if (block !== NULL) return block;
    }
    return NULL;
  }

  give(block: Address): void {
    const unit = this.unitAt(block);
    if (this.isLazy) this.enlist(PARKED, unit, this.orderAt(unit));
    else this.merge(unit, this.orderAt(unit));
  }

  resize(block: Address, length: number): boolean {
    const unit = this.unitAt(block);
    const oldOrder = this.orderAt(unit);
    const order = this.orderFor(length);
    if (order > oldOrder) {
      // It must be the lower half at every order on the way, and every upper half must be free.
      if (order > this.maxOrder || unit % (1 << order) !== 0) return false;
      if (this.isLazy) this.mergeParked();
      for (let half = oldOrder; half < order; half++) if (!this.hasFreeBuddy(unit, half)) return false;
      for (let half = oldOrder; half < order; half++) this.joinBuddy(unit, half);
    }
    this.split(unit, oldOrder, order);
    return true;
  }

  lengthOf(block: Address): number {
    return this.unitBytes << this.orderAt(this.unitAt(block));
  }

  eachFree(visit: FreeVisitor): void {
    const { links } = this;
    for (let order = 0; order <= this.maxOrder; order++) {
      for (const state of this.listedStates()) {
        for (let node = links.first(this.list(state, order)); node !== NULL; node = links.next(node)) {
          visit(this.addressOf(this.unitOf(node, state, order)), this.unitBytes << order, listNumber(state, order));
        }
      }
    }
  }

  eachBlock(visit: BlockVisitor): void {
    for (let unit = 0, order = 0; unit < this.unitCount; unit += 1 << order) {
      order = this.orderAt(unit);
      const isUnmerged = this.tags[unit] === (FREE | order) && this.hasFreeBuddy(unit, order);
      if (isUnmerged) this.arena.corrupt("the tag of the block", this.addressOf(unit));
      visit(this.addressOf(unit), this.unitBytes << order, this.tags[unit] === (USED | order));
    }
  }

  usedBesideBytes(reachBytes: number): number {
    return besideBytes(this.settings, reachBytes);
  }

  placeFrom(lowest: Address, length: number): Address {
    return this.arena.start + Math.ceil((lowest - this.arena.start) / length) * length;
  }

  /** Free ranges are cut into the largest blocks that their offsets allow. */
  rebuild(layout: readonly Tile[]): void {
    for (let order = 0; order <= this.maxOrder; order++) {
      for (const state of this.listedStates()) this.links.clear(this.list(state, order));
    }
    for (const { address, length, isUsed } of layout) {
      const end = this.unitAt(address + length);
      for (let unit = this.unitAt(address), order = 0; unit < end; unit += 1 << order) {
        for (order = log2(end - unit); unit % (1 << order) !== 0; ) order--;
        this.arena.trace.split(this.addressOf(unit), this.addressOf(unit + (1 << order)), address + length);
        if (isUsed) this.tags[unit] = USED | order;
        else this.enlistBefore(NULL, FREE, unit, order);
      }
    }
  }

  private takeFrom(state: ListedState, found: number, order: number): Address {
    const node = this.links.first(this.list(state, found));
    if (node === NULL) return NULL;
    const unit = this.unitOf(node, state, found);
    this.arena.searched++;
    this.unlist(state, unit, found);
    this.split(unit, found, order);
    return this.addressOf(unit);
  }

  /** Frees upper halves until the block has this order, and marks it used. */
  private split(unit: Unit, oldOrder: number, order: number): void {
    for (let half = oldOrder - 1; half >= order; half--) {
      const upper = buddyOf(unit, 1 << half);
      this.arena.trace.split(this.addressOf(unit), this.addressOf(upper), this.addressOf(upper + (1 << half)));
      this.enlist(FREE, upper, half);
    }
    this.tags[unit] = USED | order;
    this.arena.reached(this.addressOf(unit + (1 << order)));
  }

  private merge(first: Unit, firstOrder: number): void {
    let unit = first;
    let order = firstOrder;
    for (; this.hasFreeBuddy(unit, order); order++) unit = this.joinBuddy(unit, order);
    this.enlist(FREE, unit, order);
  }

  /** Joins a block and its free buddy, and returns the block that they make. */
  private joinBuddy(unit: Unit, order: number): Unit {
    const units = 1 << order;
    const lower = unit & ~units;
    this.unlist(FREE, buddyOf(unit, units), order);
    this.arena.trace.merged(this.addressOf(lower), this.addressOf(lower + units), this.addressOf(lower + 2 * units));
    return lower;
  }

  private mergeParked(): void {
    for (let order = 0; order <= this.maxOrder; order++) {
      const list = this.list(PARKED, order);
      for (let node = this.links.first(list); node !== NULL; node = this.links.first(list)) {
        const unit = this.unitOf(node, PARKED, order);
        this.unlist(PARKED, unit, order);
        this.merge(unit, order);
      }
    }
  }

  /** In a region that is no power of two, the last block of an order has its buddy beyond the end. */
  private hasFreeBuddy(unit: Unit, order: number): boolean {
    const other = buddyOf(unit, 1 << order);
    return other + (1 << order) <= this.unitCount && this.tags[other] === (FREE | order);
  }

  private enlist(state: ListedState, unit: Unit, order: number): void {
    this.enlistBefore(this.links.first(this.list(state, order)), state, unit, order);
  }

  /** `next` is a node of the list, or NULL for its back. */
  private enlistBefore(next: Address, state: ListedState, unit: Unit, order: number): void {
    const { trace } = this.arena;
    this.links.insertBefore(this.list(state, order), next, this.nodeOf(unit));
    this.tags[unit] = state | order;
    if (trace.emit === null) return;
    const before = next === NULL ? NULL : this.addressOf((next - this.firstNode) / this.nodeStride);
    trace.listed(this.addressOf(unit), before, listNumber(state, order));
  }

  private unlist(state: ListedState, unit: Unit, order: number): void {
    this.links.remove(this.list(state, order), this.nodeOf(unit));
    this.tags[unit] = 0;
  }

  private listedStates(): ListedState[] {
    return this.isLazy ? [PARKED, FREE] : [FREE];
  }

  private list(state: ListedState, order: number): Address {
    return this.arena.beside + (state === FREE ? order : this.maxOrder + 1 + order) * LIST_BYTES;
  }

  private orderFor(length: number): number {
    return length <= this.unitBytes ? 0 : log2((length - 1) / this.unitBytes) + 1;
  }

  private orderAt(unit: Unit): number {
    const order = this.tags[unit] & ORDER_MASK;
    const isSound = order <= this.maxOrder && unit % (1 << order) === 0 && unit + (1 << order) <= this.unitCount;
    return isSound ? order : this.arena.corrupt("the tag of the block", this.addressOf(unit));
  }

  private unitAt(block: Address): Unit {
    return ((block - this.arena.start) / this.unitBytes) | 0;
  }

  private addressOf(unit: Unit): Address {
    return this.arena.start + unit * this.unitBytes;
  }

  private nodeOf(unit: Unit): Address {
    return this.firstNode + unit * this.nodeStride;
  }

  /** The block of a node that was found on the list for this state and order. */
  private unitOf(node: Address, state: ListedState, order: number): Unit {
    const unit = ((node - this.firstNode) / this.nodeStride) | 0;
    return this.tags[unit] === (state | order) ? unit : this.arena.corrupt("a link to the block", this.addressOf(unit));
  }
}
