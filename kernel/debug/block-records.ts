// The newest block at each address, in a hash table of plain numbers.
//
// Most blocks are small ones from kmalloc that are allocated, used and freed, and that no rule ever asks about. Such a
// "plain" block is only a row of numbers here, which costs the host's cache and collector far less than an object does.
// It becomes a `Block` the first time that someone asks for it, and stays that same `Block` from then on.
//
//   buckets, by address            rows, in the order in which their addresses were first used
//   | 0 | 2 | 0 | 3 | ...          | address | next in bucket | form | size | serial | freed before |
import type { Address } from "../../hal/units.js";
import { Block } from "./block.js";
import type { Site } from "./sites.js";

/** Counts from 1. */
export type Row = number;
export const NO_ROW = 0;

const ADDRESS = 0;
const NEXT = 1;
const FORM = 2;
const SIZE_BYTES = 3;
const SERIAL = 4;
const FREED_BEFORE = 5;
const ROW_WORDS = 6;

// The forms of a row. Only a plain one uses the words after its form.
const FORGOTTEN = 0;
const PLAIN_LIVE = 1;
const PLAIN_FREED = 2;
const OBJECT = 3;

const FIRST_CAPACITY = 32;
const BUCKETS_PER_ROW = 2;

export class BlockRecords {
  private words = new Int32Array(0);
  private buckets = new Int32Array(1);
  private lastRow = NO_ROW;
  // By row. The sites are those of plain blocks, and stay empty in a kernel that keeps no stacks.
  private objects: (Block | undefined)[] = [];
  private allocatedAt: Site[] = [];
  private freedAt: Site[] = [];

  get(address: Address): Block | undefined {
    const row = this.find(address);
    return row === NO_ROW ? undefined : this.blockIn(row);
  }

  /** In the order in which their addresses were first used, since they were last deleted. */
  all(): Block[] {
    const blocks: Block[] = [];
    for (let row = 1; row <= this.lastRow; row++) {
      if (this.word(row, FORM) !== FORGOTTEN) blocks.push(this.blockIn(row));
    }
    return blocks;
  }

  set(block: Block): void {
    this.keepObject(this.rowFor(block.address), block);
  }

  delete(address: Address): void {
    const row = this.find(address);
    if (row === NO_ROW) return;
    this.setWord(row, FORM, FORGOTTEN);
    this.objects[row] = undefined;
  }

  /** Records a live kmalloc block that belongs to no module. */
  setPlain(address: Address, sizeBytes: number, serial: number, site: Site): void {
    const row = this.rowFor(address);
    if (this.word(row, FORM) === OBJECT) this.objects[row] = undefined;
    this.setWord(row, FORM, PLAIN_LIVE);
    this.setWord(row, SIZE_BYTES, sizeBytes);
    this.setWord(row, SERIAL, serial);
    if (site === null) return;
    this.allocatedAt[row] = site;
    this.freedAt[row] = null;
  }

  /** The row of the block at `address` if that is plain and live, or else NO_ROW. It holds until a block is added. */
  findPlain(address: Address): Row {
    const row = this.find(address);
    return row !== NO_ROW && this.word(row, FORM) === PLAIN_LIVE ? row : NO_ROW;
  }

  /** Returns the block's size. */
  freePlain(row: Row, freedBefore: number, site: Site): number {
    this.setWord(row, FORM, PLAIN_FREED);
    this.setWord(row, FREED_BEFORE, freedBefore);
    if (site !== null) this.freedAt[row] = site;
    return this.word(row, SIZE_BYTES);
  }

  private word(row: Row, field: number): number {
    return this.words[row * ROW_WORDS + field];
  }

  private setWord(row: Row, field: number, value: number): void {
    this.words[row * ROW_WORDS + field] = value;
  }

  /** Neighbours in RAM get neighbouring buckets. Adding the page's number spreads the blocks that start pages. */
  private bucketOf(address: Address): number {
    return ((address >>> 5) + (address >>> 12)) & (this.buckets.length - 1);
  }

  private find(address: Address): Row {
    let row = this.buckets[this.bucketOf(address)];
    while (row !== NO_ROW && (this.word(row, ADDRESS) >>> 0 !== address || this.word(row, FORM) === FORGOTTEN)) {
      row = this.word(row, NEXT);
    }
    return row;
  }

  private rowFor(address: Address): Row {
    const row = this.find(address);
    return row === NO_ROW ? this.append(address) : row;
  }

  private append(address: Address): Row {
    if (this.lastRow + 1 >= this.objects.length) this.rebuild();
    const row = ++this.lastRow;
    this.setWord(row, ADDRESS, address);
    this.link(row);
    return row;
  }

  private link(row: Row): void {
    const bucket = this.bucketOf(this.word(row, ADDRESS));
    this.setWord(row, NEXT, this.buckets[bucket]);
    this.buckets[bucket] = row;
  }

  /** Drops the forgotten rows, and makes room for at least as many again as are left. */
  private rebuild(): void {
    const { words, objects, allocatedAt, freedAt } = this;
    const kept: Row[] = [];
    for (let row = 1; row <= this.lastRow; row++) if (this.word(row, FORM) !== FORGOTTEN) kept.push(row);
    let capacity = FIRST_CAPACITY;
    while (capacity < 2 * kept.length) capacity *= 2;

    this.words = new Int32Array(capacity * ROW_WORDS);
    this.buckets = new Int32Array(capacity * BUCKETS_PER_ROW);
    this.objects = new Array(capacity).fill(undefined);
    this.allocatedAt = new Array(capacity).fill(null);
    this.freedAt = new Array(capacity).fill(null);
    this.lastRow = NO_ROW;
    for (const oldRow of kept) {
      const row = ++this.lastRow;
      for (let field = 0; field < ROW_WORDS; field++) this.setWord(row, field, words[oldRow * ROW_WORDS + field]);
      this.objects[row] = objects[oldRow];
      this.allocatedAt[row] = allocatedAt[oldRow];
      this.freedAt[row] = freedAt[oldRow];
      this.link(row);
    }
  }

  private blockIn(row: Row): Block {
    return this.objects[row] ?? this.keepObject(row, this.fromPlain(row));
  }

  private keepObject(row: Row, block: Block): Block {
    this.setWord(row, FORM, OBJECT);
    this.objects[row] = block;
    return block;
  }

  private fromPlain(row: Row): Block {
    const [address, sizeBytes, serial] = [this.word(row, ADDRESS), this.word(row, SIZE_BYTES), this.word(row, SERIAL)];
    const block = new Block("kmalloc", address, sizeBytes, serial, undefined, undefined, null, this.allocatedAt[row]);
    if (this.word(row, FORM) === PLAIN_FREED) {
      block.state = "freed";
      block.endings = 1;
      block.freedAt = this.freedAt[row];
      block.freedBefore = this.word(row, FREED_BEFORE);
    }
    return block;
  }
}
