// A bitmap beside the region, with a bit for each unit. A second one marks where each block ends,
// so that `free` needs no size.
//
//   used   1 1 1 1 0 1 0 0 0 1 1 1 0 0 0 0
//   last   0 0 0 1 0 1 0 0 0 0 0 1 0 0 0 0
//
// A free block is a run of zeros, so freeing merges by itself. A search is linear in the length of the map.
import { type Address, clamp, NULL } from "../../../hal/units.js";
import type { HeapSettings } from "../options.js";
import { type Arena, type BlockVisitor, bareShape } from "../parts/arena.js";
import { Bits, bitsBytes } from "../parts/bits.js";
import { Fit, type Searchable } from "../parts/fit.js";
import {
  allFree,
  type Design,
  eachFreeByAddress,
  type FreeVisitor,
  type Manager,
  type Tile,
} from "../parts/manager.js";

// What lies beside the region.
const ROVER = 0;
/** The unit from which on none has ever been used, so that a search need not read their bits. */
const FRESH = 4;
const FIT = 8;
const MAPS = 12;

function besideBytes(units: number): number {
  return MAPS + 2 * bitsBytes(units);
}

export const bitmap: Design = {
  options: ["unit", "fit"],
  minAlign: 1,
  hasFreeList: false,
  shape: ({ unit }) => bareShape(unit),
  besideBytes: ({ size, unit }) => besideBytes(size / unit),
  create: (arena, settings) => new Bitmap(arena, settings),
};

class Bitmap implements Manager, Searchable {
  private readonly unitBytes: number;
  private readonly unitCount: number;
  private readonly used: Bits;
  private readonly last: Bits;
  private readonly fit: Fit;

  constructor(
    private readonly arena: Arena,
    settings: HeapSettings,
  ) {
    this.unitBytes = settings.unit;
    this.unitCount = this.unitAt(arena.end);
    this.used = new Bits(arena, arena.beside + MAPS);
    this.last = new Bits(arena, arena.beside + MAPS + bitsBytes(this.unitCount));
    this.fit = new Fit(arena, settings.fit, arena.beside + FIT);
    this.rebuild(allFree(arena));
  }

  take(length: number): Address {
    const { arena } = this;
    const wanted = this.unitsFor(length) * this.unitBytes;
    const block = this.fit.search(this, wanted, arena.boundaryIn(arena.beside + ROVER));
    if (block === NULL) return NULL;
    if (arena.trace.emit !== null) this.traceTake(block, block + wanted);
    this.mark(block, wanted);
    arena.setWord(arena.beside + ROVER, block + wanted);
    return block;
  }

  give(block: Address): void {
    const first = this.unitAt(block);
    const end = this.blockEnd(first);
    this.unmark(first, end);
    if (this.arena.trace.emit !== null) this.traceGive(block, this.addressOf(end));
  }

  resize(block: Address, length: number): boolean {
    const first = this.unitAt(block);
    const end = first + this.unitsFor(length);
    if (end > this.unitCount) return false;
    const oldEnd = this.blockEnd(first);
    if (this.used.find(1, oldEnd, end) < end) return false;
    if (this.arena.trace.emit !== null) this.traceResize(block, this.addressOf(oldEnd), this.addressOf(end));
    this.unmark(first, oldEnd);
    this.mark(block, length);
    return true;
  }

  lengthOf(block: Address): number {
    return this.addressOf(this.blockEnd(this.unitAt(block))) - block;
  }

  first(): Address {
    return this.arena.start;
  }

  /** A run that starts before `until` is offered whole, so one that the rover has split is still found. */
  scan(fit: Fit, from: Address, until: Address): void {
    const limit = until === NULL ? this.unitCount : this.unitAt(until);
    for (let first = this.used.find(0, this.unitAt(from), limit); first < limit; ) {
      const end = this.runEnd(first);
      if (fit.offer(this.addressOf(first), this.addressOf(first), (end - first) * this.unitBytes)) return;
      first = this.used.find(0, end, limit);
    }
  }

  eachFree(visit: FreeVisitor): void {
    eachFreeByAddress(this, visit);
  }

  eachBlock(visit: BlockVisitor): void {
    for (let first = 0, end = 0; first < this.unitCount; first = end) {
      const isUsed = this.used.find(1, first, first + 1) === first;
      end = isUsed ? this.blockEnd(first) : this.used.find(1, first, this.unitCount);
      const agree = (isUsed ? this.used.find(0, first, end) : this.last.find(1, first, end)) === end;
      if (!agree) this.arena.corrupt("a bit of the block", this.addressOf(first));
      visit(this.addressOf(first), (end - first) * this.unitBytes, isUsed);
    }
  }

  usedBesideBytes(reachBytes: number): number {
    return besideBytes(reachBytes / this.unitBytes);
  }

  rebuild(layout: readonly Tile[]): void {
    const { arena } = this;
    arena.ram.fill(arena.beside + MAPS, 0, 2 * bitsBytes(this.unitCount));
    arena.setWord(arena.beside + ROVER, arena.start);
    arena.setWord(arena.beside + FRESH, 0);
    for (const { address, length, isUsed } of layout) if (isUsed) this.mark(address, length);
  }

  private get fresh(): number {
    return clamp(this.arena.word(this.arena.beside + FRESH), 0, this.unitCount);
  }

  private unitsFor(length: number): number {
    return Math.ceil(length / this.unitBytes) | 0;
  }

  private unitAt(address: Address): number {
    return ((address - this.arena.start) / this.unitBytes) | 0;
  }

  private addressOf(unit: number): Address {
    return this.arena.start + unit * this.unitBytes;
  }

  private blockEnd(first: number): number {
    const last = this.last.find(1, first, this.unitCount);
    return last < this.unitCount ? last + 1 : this.arena.corrupt("the end of the block", this.addressOf(first));
  }

  /** Where the run of free units from `first` ends. */
  private runEnd(first: number): number {
    const { fresh } = this;
    const end = this.used.find(1, first, fresh);
    return end < fresh ? end : this.unitCount;
  }

  private mark(block: Address, length: number): void {
    const first = this.unitAt(block);
    const end = first + this.unitsFor(length);
    this.used.fill(1, first, end);
    this.last.fill(1, end - 1, end);
    this.arena.reached(this.addressOf(end));
    if (end > this.fresh) this.arena.setWord(this.arena.beside + FRESH, end);
  }

  private unmark(first: number, end: number): void {
    this.used.fill(0, first, end);
    this.last.fill(0, end - 1, end);
  }

  // The map has no splits or merges of its own. These work them out for a listener, from the free runs nearby.

  private traceTake(block: Address, end: Address): void {
    const freeEnd = this.freeUpTo(block);
    // Next fit can start in the middle of a run.
    this.arena.trace.split(this.freeDownTo(block), block, freeEnd);
    this.arena.trace.split(block, end, freeEnd);
  }

  private traceGive(block: Address, end: Address): void {
    const freeStart = this.freeDownTo(block);
    this.arena.trace.merged(freeStart, block, end);
    this.arena.trace.merged(freeStart, end, this.freeUpTo(end));
  }

  private traceResize(block: Address, oldEnd: Address, end: Address): void {
    const freeEnd = this.freeUpTo(oldEnd);
    this.arena.trace.merged(block, oldEnd, freeEnd);
    this.arena.trace.split(block, end, freeEnd);
  }

  private freeDownTo(from: Address): Address {
    return this.addressOf(this.used.startOfZeros(this.unitAt(from)));
  }

  private freeUpTo(from: Address): Address {
    return this.addressOf(this.runEnd(this.unitAt(from)));
  }
}
