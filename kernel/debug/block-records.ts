// The newest block at each address, in a hash table of plain numbers.
//
// Most blocks are small ones from kmalloc that are allocated, used and freed, and that no rule ever asks about. Such a
// "plain" block is only a row of numbers here, which costs the host's cache and collector far less than an object does.
// It becomes a `Block` the first time that someone asks for it, and stays that same `Block` from then on.
import type { Address } from "../../hal/units.js";
import { Block } from "./block.js";
import { Field, Form, NO_ROW, ROW_WORDS, type Row } from "./block-rows.js";
import type { Site } from "./sites.js";

const FIRST_CAPACITY = 32;
const BUCKETS_PER_ROW = 2;

export class BlockRecords {
  private words = new Int32Array(0);
  private buckets = new Int32Array(1);
  private lastRow = NO_ROW;
  // By row. The sites are those of plain blocks, and stay null in a kernel that keeps no stacks.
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
      if (this.word(row, Field.Form) !== Form.Forgotten) blocks.push(this.blockIn(row));
    }
    return blocks;
  }

  set(block: Block): void {
    this.keepObject(this.rowFor(block.address), block);
  }

  delete(address: Address): void {
    const row = this.find(address);
    if (row === NO_ROW) return;
    this.setWord(row, Field.Form, Form.Forgotten);
    this.objects[row] = undefined;
    this.unlink(row);
  }

  /** Records a live kmalloc block that belongs to no module. */
  setPlain(address: Address, sizeBytes: number, serial: number, site: Site): void {
    const row = this.rowFor(address);
    if (this.word(row, Field.Form) === Form.Object) this.objects[row] = undefined;
    this.setWord(row, Field.Form, Form.PlainLive);
    this.setWord(row, Field.SizeBytes, sizeBytes);
    this.setWord(row, Field.Serial, serial);
    if (site === null) return;
    this.allocatedAt[row] = site;
    this.freedAt[row] = null;
  }

  /** The row of the block at `address` if that is plain and live, or else NO_ROW. It holds until a block is added. */
  findPlain(address: Address): Row {
    const row = this.find(address);
    return row !== NO_ROW && this.word(row, Field.Form) === Form.PlainLive ? row : NO_ROW;
  }

  /** Returns the block's size. */
  freePlain(row: Row, freedBefore: number, site: Site): number {
    this.setWord(row, Field.Form, Form.PlainFreed);
    this.setWord(row, Field.FreedBefore, freedBefore);
    if (site !== null) this.freedAt[row] = site;
    return this.word(row, Field.SizeBytes);
  }

  private word(row: Row, field: Field): number {
    return this.words[row * ROW_WORDS + field];
  }

  private setWord(row: Row, field: Field, value: number): void {
    this.words[row * ROW_WORDS + field] = value;
  }

  /** Neighbours in RAM get neighbouring buckets. Adding the page's number spreads the blocks that start pages. */
  private bucketOf(address: Address): number {
    return ((address >>> 5) + (address >>> 12)) & (this.buckets.length - 1);
  }

  private find(address: Address): Row {
    let row = this.buckets[this.bucketOf(address)];
    while (row !== NO_ROW && this.word(row, Field.Address) >>> 0 !== address) row = this.word(row, Field.Next);
    return row;
  }

  private rowFor(address: Address): Row {
    const row = this.find(address);
    return row === NO_ROW ? this.append(address) : row;
  }

  private append(address: Address): Row {
    if (this.lastRow + 1 >= this.objects.length) this.rebuild();
    const row = ++this.lastRow;
    this.setWord(row, Field.Address, address);
    this.link(row);
    return row;
  }

  private link(row: Row): void {
    const bucket = this.bucketOf(this.word(row, Field.Address));
    this.setWord(row, Field.Next, this.buckets[bucket]);
    this.buckets[bucket] = row;
  }

  private unlink(row: Row): void {
    const bucket = this.bucketOf(this.word(row, Field.Address));
    const next = this.word(row, Field.Next);
    let before = this.buckets[bucket];
    if (before === row) {
      this.buckets[bucket] = next;
      return;
    }
    while (this.word(before, Field.Next) !== row) before = this.word(before, Field.Next);
    this.setWord(before, Field.Next, next);
  }

  /** Drops the forgotten rows, and makes room for at least as many again as are left. */
  private rebuild(): void {
    const { words, objects, allocatedAt, freedAt } = this;
    const kept: Row[] = [];
    for (let row = 1; row <= this.lastRow; row++) if (this.word(row, Field.Form) !== Form.Forgotten) kept.push(row);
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
    this.setWord(row, Field.Form, Form.Object);
    this.objects[row] = block;
    return block;
  }

  private fromPlain(row: Row): Block {
    const [address, sizeBytes, serial] = [
      this.word(row, Field.Address),
      this.word(row, Field.SizeBytes),
      this.word(row, Field.Serial),
    ];
    const block = new Block("kmalloc", address, sizeBytes, serial, undefined, undefined, null, this.allocatedAt[row]);
    if (this.word(row, Field.Form) === Form.PlainFreed) {
      block.state = "freed";
      block.endings = 1;
      block.freedAt = this.freedAt[row];
      block.freedBefore = this.word(row, Field.FreedBefore);
    }
    return block;
  }
}
