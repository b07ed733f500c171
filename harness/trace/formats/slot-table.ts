// Numbers the live blocks 0, 1, 2... and reuses a number once its block is freed, so that whatever is kept for each
// block fits an array as long as the most blocks ever live. It is a chained hash table in typed arrays, because a
// block's name (an id, a pfn or a pointer) has up to 64 bits, which a Map could only hold as a string or a bigint.
import { newArray, resized } from "../arrays.js";
import type { Slot } from "../calls.js";

export const NO_SLOT = -1;

const INITIAL_SLOTS = 1024;
/** 2^32 divided by the golden ratio: multiplying by it spreads evenly spaced names over the top bits. */
const HASH_MULTIPLIER = 0x9e3779b1 | 0;

/** Names are given as two signed 32-bit halves. */
export class SlotTable {
  /** One more than the highest slot given out so far. */
  slotCount = 0;
  private buckets: Int32Array = new Int32Array(INITIAL_SLOTS).fill(NO_SLOT);
  private highs: Int32Array = new Int32Array(INITIAL_SLOTS);
  private lows: Int32Array = new Int32Array(INITIAL_SLOTS);
  /** Links a slot in use to the next in its bucket, and a free slot to the next free one. */
  private next: Int32Array = new Int32Array(INITIAL_SLOTS);
  private firstFree: Slot = NO_SLOT;

  find(high: number, low: number): Slot {
    let slot = this.buckets[this.bucketOf(high, low)];
    while (slot !== NO_SLOT && (this.lows[slot] !== low || this.highs[slot] !== high)) slot = this.next[slot];
    return slot;
  }

  /** Gives a slot to a name that has none. */
  add(high: number, low: number): Slot {
    let slot = this.firstFree;
    if (slot === NO_SLOT) {
      if (this.slotCount === this.next.length) this.grow();
      slot = this.slotCount++;
    } else {
      this.firstFree = this.next[slot];
    }
    this.highs[slot] = high;
    this.lows[slot] = low;
    this.link(slot);
    return slot;
  }

  /** Gives a slot in use to a name that has none. */
  rename(slot: Slot, high: number, low: number): void {
    this.unlink(slot);
    this.highs[slot] = high;
    this.lows[slot] = low;
    this.link(slot);
  }

  remove(slot: Slot): void {
    this.unlink(slot);
    this.next[slot] = this.firstFree;
    this.firstFree = slot;
  }

  private unlink(slot: Slot): void {
    const { buckets, next } = this;
    const bucket = this.bucketOf(this.highs[slot], this.lows[slot]);
    if (buckets[bucket] === slot) {
      buckets[bucket] = next[slot];
    } else {
      let previous = buckets[bucket];
      while (next[previous] !== slot) previous = next[previous];
      next[previous] = next[slot];
    }
  }

  private bucketOf(high: number, low: number): number {
    const hash = Math.imul(low ^ Math.imul(high, HASH_MULTIPLIER), HASH_MULTIPLIER);
    return hash >>> (Math.clz32(this.buckets.length) + 1);
  }

  private link(slot: Slot): void {
    const bucket = this.bucketOf(this.highs[slot], this.lows[slot]);
    this.next[slot] = this.buckets[bucket];
    this.buckets[bucket] = slot;
  }

  /** Called only when every slot is in use, so there is no free list to carry over. */
  private grow(): void {
    const capacity = 2 * this.slotCount;
    this.highs = resized(this.highs, capacity);
    this.lows = resized(this.lows, capacity);
    this.next = newArray(capacity);
    this.buckets = newArray(capacity).fill(NO_SLOT);
    for (let slot = 0; slot < this.slotCount; slot++) this.link(slot);
  }
}
