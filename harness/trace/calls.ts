// The form that every trace format is read into: allocator calls, in parallel typed arrays.
import { resized } from "./arrays.js";

/** A live block's number. */
export type Slot = number;

export const CALL_ALLOC = 0;
export const CALL_REALLOC = 1;
export const CALL_FREE = 2;
type CallKind = typeof CALL_ALLOC | typeof CALL_REALLOC | typeof CALL_FREE;

/** Calls 0 to `length - 1`. They are consistent: an alloc names an empty slot, a realloc or a free a live one. */
export interface Calls {
  readonly length: number;
  /** `CALL_ALLOC`, `CALL_REALLOC` or `CALL_FREE`. */
  readonly kinds: Int32Array;
  /** The block that the call is about, as a small number that is reused once the block is freed. */
  readonly slots: Int32Array;
  /** The bytes asked for, which may be 0. For a free, the size of the block. */
  readonly sizes: Int32Array;
  /** The GFP flags to allocate with. */
  readonly flags: Int32Array;
  /** The line of the trace that makes the call. */
  readonly lines: Int32Array;
}

const INITIAL_CALLS = 4096;

export class CallList implements Calls {
  length = 0;
  kinds: Int32Array = new Int32Array(INITIAL_CALLS);
  slots: Int32Array = new Int32Array(INITIAL_CALLS);
  sizes: Int32Array = new Int32Array(INITIAL_CALLS);
  flags: Int32Array = new Int32Array(INITIAL_CALLS);
  lines: Int32Array = new Int32Array(INITIAL_CALLS);

  push(kind: CallKind, slot: Slot, sizeBytes: number, gfp: number, line: number): void {
    if (this.length === this.kinds.length) this.grow();
    const index = this.length++;
    this.kinds[index] = kind;
    this.slots[index] = slot;
    this.sizes[index] = sizeBytes;
    this.flags[index] = gfp;
    this.lines[index] = line;
  }

  clear(): void {
    this.length = 0;
  }

  /** A copy whose arrays are exactly as long as the list. */
  snapshot(): Calls {
    const { length } = this;
    return {
      length,
      kinds: resized(this.kinds, length),
      slots: resized(this.slots, length),
      sizes: resized(this.sizes, length),
      flags: resized(this.flags, length),
      lines: resized(this.lines, length),
    };
  }

  private grow(): void {
    const capacity = 2 * this.length;
    this.kinds = resized(this.kinds, capacity);
    this.slots = resized(this.slots, capacity);
    this.sizes = resized(this.sizes, capacity);
    this.flags = resized(this.flags, capacity);
    this.lines = resized(this.lines, capacity);
  }
}
