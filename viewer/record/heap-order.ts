// A heap's free blocks in list order, kept so that no question about them takes a walk of the list.
//
// They form a treap: a binary tree that reads in list order from left to right, and that stays shallow because each
// node has a random priority and lies beneath those with a higher one. A node knows how many blocks its subtree holds
// and the longest of them, which gives a block's place and the largest free block in logarithmic time.
import { type Address, NULL } from "../../hal/units.js";

/** 2^32 over the golden ratio: multiplying by it scatters numbers that lie close together. */
const SCATTER = 0x9e3779b1;

/** A number that looks random, to serve as a block's priority. It shapes the tree, and changes no answer. */
function scramble(block: Address): number {
  const scattered = Math.imul(block, SCATTER);
  return Math.imul(scattered ^ (scattered >>> 16), SCATTER) >>> 2;
}

class Entry {
  length = 0;
  parent: Entry | null = null;
  left: Entry | null = null;
  right: Entry | null = null;
  /** The neighbours in list order. */
  previous: Entry | null = null;
  next: Entry | null = null;
  // Of the subtree, this entry included.
  count = 1;
  longest = 0;

  constructor(
    readonly block: Address,
    readonly list: number,
    readonly priority: number,
  ) {}

  recount(): void {
    const { left, right } = this;
    this.count = 1 + (left?.count ?? 0) + (right?.count ?? 0);
    this.longest = Math.max(this.length, left?.longest ?? 0, right?.longest ?? 0);
  }
}

export class FreeOrder {
  freeBytes = 0;
  /** The blocks whose link may have changed since this was last emptied. NULL stands for the list's head. */
  readonly relinked = new Set<Address>([NULL]);
  /** How many blocks there are of each length. */
  private readonly lengths = new Map<number, number>();
  private readonly entries = new Map<Address, Entry>();
  /** Comes before every block, and has the highest priority: the tree of blocks is its right child. */
  private readonly head = new Entry(NULL, -1, Number.POSITIVE_INFINITY);

  get count(): number {
    return this.entries.size;
  }

  get largestFreeBytes(): number {
    return this.head.longest;
  }

  /** The bytes in blocks that can be paired off with another of the same length. */
  get pairedBytes(): number {
    let bytes = 0;
    for (const [length, count] of this.lengths) bytes += (count - (count % 2)) * length;
    return bytes;
  }

  has(block: Address): boolean {
    return this.entries.has(block);
  }

  /** What a block or the head leads to: NULL at the end, and undefined if the block is not listed. */
  linkOf(block: Address): Address | undefined {
    const entry = block === NULL ? this.head : this.entries.get(block);
    return entry === undefined ? undefined : (entry.next?.block ?? NULL);
  }

  /** Counts from 1. It is 0 for a block that is not listed. */
  placeOf(block: Address): number {
    let entry = this.entries.get(block);
    if (entry === undefined) return 0;
    let entriesBefore = entry.left?.count ?? 0;
    for (; entry.parent !== null; entry = entry.parent) {
      if (entry === entry.parent.right) entriesBefore += entry.parent.count - entry.count;
    }
    // The head is one of them.
    return entriesBefore;
  }

  /** Puts a block in front of `before`, or at the back of its list if that is NULL. It leaves any place that it had. */
  insert(block: Address, length: number, list: number, before: Address): void {
    this.remove(block);
    const previous = this.entries.get(before)?.previous ?? this.lastUpTo(list);
    const { next } = previous;
    const entry = new Entry(block, list, scramble(block));
    this.entries.set(block, entry);
    this.link(previous, entry);
    this.link(entry, next);

    // Of two neighbours in a tree's order, one always has room for a child on the side that faces the other.
    if (next === null || previous.right === null) {
      previous.right = entry;
      entry.parent = previous;
    } else {
      next.left = entry;
      entry.parent = next;
    }
    while (entry.parent !== null && entry.priority > entry.parent.priority) this.rotateUp(entry, entry.parent);
    this.setLength(block, length);
  }

  remove(block: Address): void {
    const entry = this.entries.get(block);
    if (entry === undefined) return;
    this.entries.delete(block);
    this.tally(entry.length, -1);
    this.relinked.add(block);
    this.link(entry.previous as Entry, entry.next);
    while (entry.left !== null && entry.right !== null) {
      this.rotateUp(entry.left.priority > entry.right.priority ? entry.left : entry.right, entry);
    }
    this.replace(entry, entry.left ?? entry.right);
    this.recountFrom(entry.parent);
  }

  /** Does nothing for a block that is not listed. */
  setLength(block: Address, length: number): void {
    const entry = this.entries.get(block);
    if (entry === undefined) return;
    this.tally(entry.length, -1);
    this.tally(length, 1);
    entry.length = length;
    this.recountFrom(entry);
  }

  clear(): void {
    for (const block of this.entries.keys()) this.relinked.add(block);
    this.entries.clear();
    this.lengths.clear();
    this.freeBytes = 0;
    this.link(this.head, null);
    this.head.right = null;
    this.head.recount();
  }

  /** Counts a block in or out. A new entry has no length yet. */
  private tally(length: number, change: 1 | -1): void {
    if (length === 0) return;
    this.freeBytes += change * length;
    const count = (this.lengths.get(length) ?? 0) + change;
    if (count === 0) this.lengths.delete(length);
    else this.lengths.set(length, count);
  }

  /** The last entry of this list or of an earlier one. */
  private lastUpTo(list: number): Entry {
    let last = this.head;
    let entry = last.right;
    while (entry !== null) {
      if (entry.list <= list) last = entry;
      entry = entry.list <= list ? entry.right : entry.left;
    }
    return last;
  }

  private link(entry: Entry, next: Entry | null): void {
    entry.next = next;
    if (next !== null) next.previous = entry;
    this.relinked.add(entry.block);
  }

  /** Makes a child its parent's parent, and keeps the order. */
  private rotateUp(child: Entry, parent: Entry): void {
    const isLeft = child === parent.left;
    const between = isLeft ? child.right : child.left;
    this.replace(child, between);
    this.replace(parent, child);
    if (isLeft) child.right = parent;
    else child.left = parent;
    parent.parent = child;
    parent.recount();
    child.recount();
  }

  /** Hangs `heir` where `entry` hangs. */
  private replace(entry: Entry, heir: Entry | null): void {
    const parent = entry.parent as Entry;
    if (parent.left === entry) parent.left = heir;
    else parent.right = heir;
    if (heir !== null) heir.parent = parent;
  }

  private recountFrom(lowest: Entry | null): void {
    for (let entry = lowest; entry !== null; entry = entry.parent) entry.recount();
  }
}
