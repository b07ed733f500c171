// One singly linked list, kept inside the free blocks, as in K&R's malloc.
//
//   head --+          +---------------------------------------------+
//          v          |                                             v
//          | length | next | ...      | length, used | payload ...  | length | NULL | ...
//
// In address order, the walk that finds a freed block's place also finds both of its neighbours.
// Both calls are linear in the number of free blocks.
import { type Address, NULL, WORD_BYTES } from "../../../hal/units.js";
import type { HeapSettings } from "../options.js";
import { type Arena, type BlockVisitor, taggedShape, USED } from "../parts/arena.js";
import type { Cursor } from "../parts/fit.js";
import { type ExtentList, FreeSpace } from "../parts/free-space.js";
import { freeTiles } from "../parts/list-order.js";
import { allFree, type Design, type FreeVisitor, type Manager, type Tile } from "../parts/manager.js";

// The words beside the region.
const HEAD = 0;
const LAST_LINK = 4;
const ROVER = 8;
const COUNT = 12;
const FIT = 16;
const BESIDE_BYTES = 20;

export const list: Design = {
  options: ["fit", "order", "coalesce"],
  // Then whatever a cut leaves over has room for a header and a link.
  minAlign: 8,
  hasFreeList: true,
  shape: ({ align }) => taggedShape(align, 1, WORD_BYTES),
  besideBytes: () => BESIDE_BYTES,
  create: (arena, settings) => new ListHeap(arena, settings),
};

/** A cursor is the address of the link that leads to a block, which is all that it takes to unlink it. */
class SinglyLinkedList implements ExtentList {
  readonly first: Cursor;

  constructor(private readonly arena: Arena) {
    this.first = arena.beside + HEAD;
  }

  get count(): number {
    return this.arena.word(this.arena.beside + COUNT);
  }

  get end(): Cursor {
    return this.arena.word(this.arena.beside + LAST_LINK);
  }

  get rover(): Cursor {
    return this.arena.word(this.arena.beside + ROVER);
  }

  set rover(at: Cursor) {
    this.arena.setWord(this.arena.beside + ROVER, at);
  }

  after(at: Cursor): Cursor {
    return this.address(at) + WORD_BYTES;
  }

  address(at: Cursor): Address {
    const { arena } = this;
    const block = arena.word(at);
    return arena.holds(block) && !arena.isUsedAt(block) ? block : arena.corrupt("the link", at);
  }

  peek(at: Cursor): Address {
    return this.arena.word(at);
  }

  length(at: Cursor): number {
    return this.arena.lengthAt(this.arena.word(at));
  }

  insert(at: Cursor, address: Address, length: number): void {
    this.link(at, address, length, at);
    this.arena.setWord(this.arena.beside + COUNT, this.count + 1);
  }

  replace(at: Cursor, address: Address, length: number): void {
    this.link(at, address, length, this.after(at));
  }

  remove(at: Cursor): void {
    this.moveLink(this.after(at), at);
    this.arena.setWord(this.arena.beside + COUNT, this.count - 1);
  }

  clear(): void {
    const { arena, first } = this;
    arena.setWord(first, NULL);
    arena.setWord(arena.beside + COUNT, 0);
    arena.setWord(arena.beside + LAST_LINK, first);
    this.rover = first;
  }

  /** Makes `at` lead to a block, and the block lead to wherever `onward` did. */
  private link(at: Cursor, block: Address, length: number, onward: Cursor): void {
    this.moveLink(onward, block + WORD_BYTES);
    this.arena.setWord(block, length);
    this.arena.setWord(at, block);
  }

  private moveLink(from: Cursor, to: Cursor): void {
    const { arena } = this;
    arena.setWord(to, arena.word(from));
    if (this.rover === from) this.rover = to;
    if (this.end === from) arena.setWord(arena.beside + LAST_LINK, to);
  }
}

class ListHeap implements Manager {
  private readonly space: FreeSpace;

  constructor(
    private readonly arena: Arena,
    readonly rules: HeapSettings,
  ) {
    this.space = new FreeSpace(arena, new SinglyLinkedList(arena), rules, arena.beside + FIT);
    this.rebuild(allFree(arena));
  }

  take(length: number): Address {
    const block = this.space.take(length, true);
    if (block !== NULL) this.arena.setWord(block, length | USED);
    return block;
  }

  give(block: Address): void {
    this.space.give(block, this.lengthOf(block));
  }

  resize(block: Address, length: number): boolean {
    const oldLength = this.lengthOf(block);
    if (length > oldLength && !this.space.grow(block, oldLength, length)) return false;
    if (length < oldLength) this.space.shrink(block, oldLength, length);
    this.arena.setWord(block, length | USED);
    return true;
  }

  lengthOf(block: Address): number {
    return this.arena.lengthAt(block);
  }

  eachFree(visit: FreeVisitor): void {
    this.space.each(visit);
  }

  eachBlock(visit: BlockVisitor): void {
    this.arena.walk(this.arena.start, this.arena.end, visit);
  }

  usedBesideBytes(): number {
    return BESIDE_BYTES;
  }

  rebuild(layout: readonly Tile[]): void {
    this.space.reset(freeTiles(layout));
    for (const { address, length, isUsed } of layout) if (isUsed) this.arena.setWord(address, length | USED);
  }
}
