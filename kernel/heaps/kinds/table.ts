// Two tables beside the region: one of the free blocks and one of the allocated. The region holds only payloads.
//
//   free       | (4, 1) | (6, 3) | (12, 4) |      in the order that the options choose
//   allocated  | (0, 4) | (5, 1) | (9, 3) |       in address order
//
//   region     | used used used used | free | used | free free free | used used used | free free free free |
//
// Every call is linear in the number of blocks, since entries shift to make room. The tables have a fixed size.
import { type Address, NULL, WORD_BYTES } from "../../../hal/units.js";
import type { HeapSettings } from "../options.js";
import { type Arena, type BlockVisitor, bareShape } from "../parts/arena.js";
import { ExtentTable, extentTableBytes } from "../parts/extent-table.js";
import type { Cursor } from "../parts/fit.js";
import { FreeSpace } from "../parts/free-space.js";
import { freeTiles } from "../parts/list-order.js";
import { allFree, type Design, type FreeVisitor, type Manager, type Tile } from "../parts/manager.js";

export const table: Design = {
  options: ["fit", "order", "coalesce", "maxBlocks"],
  minAlign: 1,
  hasFreeList: true,
  shape: ({ align }) => bareShape(align),
  besideBytes: ({ maxBlocks }) => WORD_BYTES + 2 * extentTableBytes(maxBlocks),
  create: (arena, settings) => new Tables(arena, settings),
};

class Tables implements Manager {
  private readonly free: ExtentTable;
  private readonly allocated: ExtentTable;
  private readonly space: FreeSpace;

  constructor(
    private readonly arena: Arena,
    readonly rules: HeapSettings,
  ) {
    const { maxBlocks } = rules;
    this.free = new ExtentTable(arena, arena.beside + WORD_BYTES, maxBlocks);
    this.allocated = new ExtentTable(arena, arena.beside + WORD_BYTES + extentTableBytes(maxBlocks), maxBlocks);
    this.space = new FreeSpace(arena, this.free, rules, arena.beside);
    this.rebuild(allFree(arena));
  }

  take(length: number): Address {
    const block = this.space.take(length, this.maySplit());
    if (block !== NULL) this.allocated.insert(this.allocated.placeOf(block), block, length);
    return block;
  }

  give(block: Address): void {
    const at = this.entryOf(block);
    this.space.give(block, this.allocated.length(at));
    this.allocated.remove(at);
  }

  resize(block: Address, length: number): boolean {
    const at = this.entryOf(block);
    const oldLength = this.allocated.length(at);
    if (length > oldLength) {
      if (!this.space.grow(block, oldLength, length)) return false;
    } else if (length < oldLength && this.maySplit()) this.space.shrink(block, oldLength, length);
    else return true;
    this.allocated.replace(at, block, length);
    return true;
  }

  lengthOf(block: Address): number {
    return this.allocated.length(this.entryOf(block));
  }

  eachFree(visit: FreeVisitor): void {
    this.space.each(visit);
  }

  eachBlock(visit: BlockVisitor): void {
    const tiles: Tile[] = [];
    for (const entries of [this.free, this.allocated]) {
      for (let at = entries.first; at < entries.end; at = entries.after(at)) {
        tiles.push({ address: entries.address(at), length: entries.length(at), isUsed: entries === this.allocated });
      }
    }
    tiles.sort((a, b) => a.address - b.address);
    for (const { address, length, isUsed } of tiles) visit(address, length, isUsed);
  }

  usedBesideBytes(): number {
    return WORD_BYTES + extentTableBytes(this.free.peakCount) + extentTableBytes(this.allocated.peakCount);
  }

  rebuild(layout: readonly Tile[]): void {
    const { allocated } = this;
    this.space.reset(freeTiles(layout));
    allocated.clear();
    for (const { address, length, isUsed } of layout) if (isUsed) allocated.insert(allocated.end, address, length);
  }

  /** Either table can hold every block, so only a split needs room, and a free never fails. */
  private maySplit(): boolean {
    return this.free.count + this.allocated.count < this.rules.maxBlocks;
  }

  private entryOf(block: Address): Cursor {
    const at = this.allocated.placeOf(block);
    const isListed = at < this.allocated.end && this.allocated.address(at) === block;
    return isListed ? at : this.arena.corrupt("the table entry of the block", block);
  }
}
