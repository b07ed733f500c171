import { resized } from "../arrays.js";
import { CALL_ALLOC, CALL_FREE, CALL_REALLOC, type CallList, type Slot } from "../calls.js";
import { MAX_LIVE_BLOCKS, MAX_REQUEST_BYTES } from "../input/limits.js";
import type { Line } from "../input/line.js";
import { NO_SLOT, SlotTable } from "./slot-table.js";

/** What a trace asks for, whichever allocator replays it. */
export interface TraceTotals {
  /** New blocks. A realloc of a live block is not one. */
  allocations: number;
  reallocations: number;
  /** Frees of a live block. */
  frees: number;
  /** Frees of a block that the trace never allocated. They are skipped. */
  unknownFrees: number;
  /** Allocations under the name of a live block, whose free the recording must have lost. */
  lostFrees: number;
  /** The highest sum of requested sizes. */
  peakLiveBytes: number;
  /** The most blocks live at once. Every slot number is below it. */
  peakLiveBlocks: number;
  largestRequestBytes: number;
}

/**
 * Follows which blocks are live, and so turns a trace's events, which may start in mid-run and have gaps, into
 * consistent calls. A block's name comes as two signed 32-bit halves; `line` is there to be blamed.
 */
export class Ledger {
  readonly totals: TraceTotals = {
    allocations: 0,
    reallocations: 0,
    frees: 0,
    unknownFrees: 0,
    lostFrees: 0,
    peakLiveBytes: 0,
    peakLiveBlocks: 0,
    largestRequestBytes: 0,
  };
  private readonly calls: CallList;
  private readonly table = new SlotTable();
  private sizes: Int32Array = new Int32Array(1);
  private liveBytes = 0;

  constructor(calls: CallList) {
    this.calls = calls;
  }

  alloc(line: Line, high: number, low: number, sizeBytes: number, gfp: number): void {
    this.releaseStale(line, high, low);
    const slot = this.table.add(high, low);
    if (slot >= MAX_LIVE_BLOCKS) {
      const limit = MAX_LIVE_BLOCKS.toLocaleString("en-US");
      throw line.error(`more blocks are live than the limit of ${limit}; were the frees recorded too?`);
    }
    if (slot === this.sizes.length) this.sizes = resized(this.sizes, 2 * slot);
    this.resize(line, slot, sizeBytes);
    this.totals.allocations++;
    this.totals.peakLiveBlocks = this.table.slotCount;
    this.calls.push(CALL_ALLOC, slot, sizeBytes, gfp, line.number);
  }

  /** Allocates, if the block is not live. */
  realloc(line: Line, high: number, low: number, sizeBytes: number, gfp: number): void {
    const slot = this.table.find(high, low);
    if (slot === NO_SLOT) {
      this.alloc(line, high, low, sizeBytes, gfp);
    } else {
      this.resize(line, slot, sizeBytes);
      this.totals.reallocations++;
      this.calls.push(CALL_REALLOC, slot, sizeBytes, gfp, line.number);
    }
  }

  free(line: Line, high: number, low: number): void {
    const slot = this.table.find(high, low);
    if (slot === NO_SLOT) {
      this.totals.unknownFrees++;
    } else {
      this.totals.frees++;
      this.release(line, slot);
    }
  }

  isLive(high: number, low: number): boolean {
    return this.table.find(high, low) !== NO_SLOT;
  }

  /** Gives a live block another name, as a realloc does when it moves one. */
  rename(line: Line, oldHigh: number, oldLow: number, high: number, low: number): void {
    if (high === oldHigh && low === oldLow) return;
    this.releaseStale(line, high, low);
    this.table.rename(this.table.find(oldHigh, oldLow), high, low);
  }

  /** Makes way for a block under this name. */
  private releaseStale(line: Line, high: number, low: number): void {
    const stale = this.table.find(high, low);
    if (stale === NO_SLOT) return;
    this.totals.lostFrees++;
    this.release(line, stale);
  }

  private resize(line: Line, slot: Slot, sizeBytes: number): void {
    if (sizeBytes > MAX_REQUEST_BYTES) {
      throw line.error("the request is too large for any board: the limit for one block is just under 2 GiB");
    }
    const { totals } = this;
    this.liveBytes += sizeBytes - this.sizes[slot];
    this.sizes[slot] = sizeBytes;
    if (this.liveBytes > totals.peakLiveBytes) totals.peakLiveBytes = this.liveBytes;
    if (sizeBytes > totals.largestRequestBytes) totals.largestRequestBytes = sizeBytes;
  }

  private release(line: Line, slot: Slot): void {
    this.calls.push(CALL_FREE, slot, this.sizes[slot], 0, line.number);
    this.liveBytes -= this.sizes[slot];
    this.sizes[slot] = 0;
    this.table.remove(slot);
  }
}

/** The upper half of a name that fits a JS number. The lower half is `name | 0`. */
export function highHalf(name: number): number {
  return (name / 2 ** 32) | 0;
}
