import { type Address, NULL } from "../../../hal/units.js";
import type { Extent } from "../heap.js";
import type { HeapSettings } from "../options.js";
import type { Arena } from "./arena.js";
import { type Cursor, Fit, type Searchable } from "./fit.js";
import { inListOrder, sortsBefore } from "./list-order.js";
import type { FreeVisitor } from "./manager.js";
import { ONLY_LIST } from "./trace.js";

/** A sequence of extents in RAM. An edit at a cursor leaves that cursor and the earlier ones valid. */
export interface ExtentList {
  readonly first: Cursor;
  /** Just past the last extent. */
  readonly end: Cursor;
  readonly count: number;
  /** A cursor that edits keep on its extent, or move to the next if that is removed. */
  rover: Cursor;
  after(at: Cursor): Cursor;
  address(at: Cursor): Address;
  /** The address, unchecked, for an event: listening must not change what a damaged heap does. NULL at the end. */
  peek(at: Cursor): Address;
  length(at: Cursor): number;
  /** Adds an extent before the one at the cursor. */
  insert(at: Cursor, address: Address, length: number): void;
  replace(at: Cursor, address: Address, length: number): void;
  remove(at: Cursor): void;
  clear(): void;
}

/** The fit, order and coalesce policies for blocks without boundary tags, whose neighbours only a search can find. */
export class FreeSpace implements Searchable {
  private readonly fit: Fit;

  /** `fitWord` is a word of RAM for the fit policy. */
  constructor(
    private readonly arena: Arena,
    private readonly list: ExtentList,
    private readonly rules: HeapSettings,
    fitWord: Address,
  ) {
    this.fit = new Fit(arena, rules.fit, fitWord);
  }

  /** Cuts exactly `length` bytes from the low end of a free block, or returns NULL. */
  take(length: number, maySplit: boolean): Address {
    const { list } = this;
    let at = this.search(length);
    if (at === NULL && this.mergeLate()) at = this.search(length);
    if (at === NULL || (!maySplit && list.length(at) > length)) return NULL;
    const address = list.address(at);
    list.rover = at;
    this.cut(at, length);
    return address;
  }

  /** Lengthens a used block out of the free block above it, if there is one and it has the bytes. */
  grow(block: Address, oldLength: number, length: number): boolean {
    const above = block + oldLength;
    const extraBytes = length - oldLength;
    let at = this.find(above);
    if (at !== NULL && this.list.length(at) < extraBytes && this.mergeLate()) at = this.find(above);
    if (at === NULL || this.list.length(at) < extraBytes) return false;
    this.cut(at, extraBytes);
    this.arena.trace.merged(block, above, block + length);
    return true;
  }

  /** Frees the end of a used block. */
  shrink(block: Address, oldLength: number, length: number): void {
    this.arena.trace.split(block, block + length, block + oldLength);
    this.give(block + length, oldLength - length);
  }

  give(block: Address, length: number): void {
    if (this.rules.coalesce === "eager") this.mergeAndInsert(block, block + length);
    else this.insert(this.list.first, block, length);
  }

  first(): Cursor {
    return this.list.first;
  }

  scan(fit: Fit, from: Cursor, until: Cursor): void {
    const { list } = this;
    // An edit could leave `until` pointing elsewhere, so after a wrap merging is left to `mergeLate`.
    const mergesOnTheWay = this.rules.coalesce === "lazy" && this.rules.order === "address" && until === NULL;
    for (let at = from, steps = 0; at !== list.end && at !== until; at = this.step(at, ++steps)) {
      if (mergesOnTheWay && list.length(at) < fit.wantedLength) this.absorbFollowing(at);
      if (fit.offer(at, list.address(at), list.length(at))) return;
    }
  }

  each(visit: FreeVisitor): void {
    const { list } = this;
    for (let at = list.first, steps = 0; at !== list.end; at = this.step(at, ++steps)) {
      visit(list.address(at), list.length(at));
    }
  }

  /** Makes these the only free blocks. */
  reset(blocks: readonly Extent[]): void {
    const { list } = this;
    list.clear();
    for (const { address, length } of inListOrder(this.rules.order, blocks)) this.insertAt(list.end, address, length);
    list.rover = list.first;
  }

  private search(length: number): Cursor {
    return this.fit.search(this, length, this.list.rover);
  }

  private find(address: Address): Cursor {
    const { list } = this;
    for (let at = list.first, steps = 0; at !== list.end; at = this.step(at, ++steps)) {
      if (list.address(at) === address) return at;
    }
    return NULL;
  }

  /** The remainder keeps its place, unless the list is sorted by size. */
  private cut(at: Cursor, length: number): void {
    const { list } = this;
    const block = list.address(at);
    const rest = block + length;
    const restLength = list.length(at) - length;
    this.arena.reached(rest);
    this.arena.trace.split(block, rest, rest + restLength);
    if (restLength === 0) list.remove(at);
    else if (this.rules.order !== "size") {
      list.replace(at, rest, restLength);
      this.arena.trace.listed(rest, block, ONLY_LIST);
    } else {
      const hadRover = list.rover === at;
      list.remove(at);
      const place = this.insert(list.first, rest, restLength);
      if (hadRover) list.rover = place;
    }
  }

  private mergeAndInsert(blockStart: Address, blockEnd: Address): void {
    const { list } = this;
    const isByAddress = this.rules.order === "address";
    let start = blockStart;
    let end = blockEnd;
    let hadRover = false;
    let at = list.first;
    for (let steps = 0; at !== list.end; ) {
      const address = list.address(at);
      const length = list.length(at);
      if (isByAddress && address > end) break;
      if (address + length === start || address === end) {
        const upper = Math.max(start, address);
        start = Math.min(start, address);
        end = Math.max(end, address + length);
        this.arena.trace.merged(start, upper, end);
        hadRover ||= list.rover === at;
        list.remove(at);
      } else at = this.step(at, ++steps);
    }
    const place = this.insert(isByAddress ? at : list.first, start, end - start);
    if (hadRover) list.rover = place;
  }

  /** Lists a block where the order wants it, which is not before `from`. Returns that place. */
  private insert(from: Cursor, address: Address, length: number): Cursor {
    const { list } = this;
    const { order } = this.rules;
    let at = order === "fifo" ? list.end : from;
    for (let steps = 0; order !== "lifo" && at !== list.end; at = this.step(at, ++steps)) {
      if (sortsBefore(order, address, length, list.address(at), list.length(at))) break;
    }
    this.insertAt(at, address, length);
    return at;
  }

  private insertAt(at: Cursor, address: Address, length: number): void {
    this.arena.trace.listed(address, this.list.peek(at), ONLY_LIST);
    this.list.insert(at, address, length);
  }

  /** Merges a block with the entries after it that touch it. */
  private absorbFollowing(at: Cursor): void {
    const { list } = this;
    const address = list.address(at);
    for (let next = list.after(at); next !== list.end && list.address(next) === address + list.length(at); ) {
      const length = list.length(at) + list.length(next);
      this.arena.trace.merged(address, list.address(next), address + length);
      list.remove(next);
      list.replace(at, address, length);
      next = list.after(at);
    }
  }

  /** Lazy coalescing's last resort: each run of free blocks becomes one, in its lowest block's place. */
  private mergeLate(): boolean {
    if (this.rules.coalesce !== "lazy") return false;
    const lengths = new Map<Address, number>();
    this.each((address, length) => lengths.set(address, length));
    let run = NULL;
    let runEnd = NULL;
    for (const address of Int32Array.from(lengths.keys()).sort()) {
      const end = address + (lengths.get(address) as number);
      if (address === runEnd) lengths.delete(address);
      else run = address;
      runEnd = end;
      this.arena.trace.merged(run, address, end);
      lengths.set(run, runEnd - run);
    }
    if (lengths.size === this.list.count) return false;
    this.reset(Array.from(lengths, ([address, length]) => ({ address, length })));
    return true;
  }

  /** A walk that takes more steps than the list has entries is going round in circles. */
  private step(at: Cursor, steps: number): Cursor {
    return steps > this.list.count ? this.arena.corrupt("the free list", at) : this.list.after(at);
  }
}
