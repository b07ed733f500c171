// An array of extents in RAM. A cursor is an entry's address.
//
//   | count | rover | address, length | address, length | ...
import { type Address, NULL, WORD_BYTES } from "../../../hal/units.js";
import type { Arena } from "./arena.js";
import type { Cursor } from "./fit.js";
import type { ExtentList } from "./free-space.js";

const ROVER = 4;
const HEAD_BYTES = 8;
const ENTRY_BYTES = 8;

export function extentTableBytes(entries: number): number {
  return HEAD_BYTES + entries * ENTRY_BYTES;
}

export class ExtentTable implements ExtentList {
  readonly first: Cursor;
  /** The most entries that it has held at once. */
  peakCount = 0;

  constructor(
    private readonly arena: Arena,
    private readonly head: Address,
    private readonly capacity: number,
  ) {
    this.first = head + HEAD_BYTES;
  }

  get count(): number {
    const count = this.arena.word(this.head);
    return count >= 0 && count <= this.capacity ? count : this.arena.corrupt("the size of the table", this.head);
  }

  get end(): Cursor {
    return this.first + this.count * ENTRY_BYTES;
  }

  get rover(): Cursor {
    return this.arena.word(this.head + ROVER);
  }

  set rover(at: Cursor) {
    this.arena.setWord(this.head + ROVER, at);
  }

  after(at: Cursor): Cursor {
    return at + ENTRY_BYTES;
  }

  address(at: Cursor): Address {
    const address = this.arena.word(at);
    return this.arena.holds(address) ? address : this.arena.corrupt("the table entry", at);
  }

  peek(at: Cursor): Address {
    return at === this.end ? NULL : this.arena.word(at);
  }

  length(at: Cursor): number {
    return this.arena.checkLength(this.arena.word(at), this.arena.word(at + WORD_BYTES));
  }

  insert(at: Cursor, address: Address, length: number): void {
    this.shiftFrom(at, +1);
    this.replace(at, address, length);
    this.peakCount = Math.max(this.peakCount, this.count);
  }

  replace(at: Cursor, address: Address, length: number): void {
    this.arena.setWord(at, address);
    this.arena.setWord(at + WORD_BYTES, length);
  }

  remove(at: Cursor): void {
    this.shiftFrom(this.after(at), -1);
  }

  clear(): void {
    this.arena.setWord(this.head, 0);
    this.rover = this.first;
  }

  /** In a table kept in address order: the first entry at or above `address`, found by bisection. */
  placeOf(address: Address): Cursor {
    let low = 0;
    for (let high = this.count; low < high; ) {
      const middle = (low + high) >> 1;
      if (this.address(this.first + middle * ENTRY_BYTES) < address) low = middle + 1;
      else high = middle;
    }
    return this.first + low * ENTRY_BYTES;
  }

  private shiftFrom(at: Cursor, entries: 1 | -1): void {
    this.arena.ram.copy(at + entries * ENTRY_BYTES, at, this.end - at);
    this.arena.setWord(this.head, this.count + entries);
    if (this.rover >= at) this.rover += entries * ENTRY_BYTES;
  }
}
