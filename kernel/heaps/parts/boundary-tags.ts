// Knuth's boundary tags: each block repeats its header in a footer, so both neighbours are one read away.
//
//   ... | footer || length, used | payload ... | length, used || header | ...
//        below                    the block                      above
import { type Address, NULL, WORD_BYTES } from "../../../hal/units.js";
import type { Extent } from "../heap.js";
import type { HeapSettings } from "../options.js";
import { type Arena, type BlockVisitor, USED } from "./arena.js";
import { Fit, type Searchable } from "./fit.js";
import { freeTiles } from "./list-order.js";
import type { FreeVisitor, Manager, Tile } from "./manager.js";

const FREE = 0;
// The first words beside the region.
const ROVER = 0;
const FIT = 4;
export const TAGGED_BESIDE_BYTES = 8;

/** Splitting and merging by boundary tags. A subclass says how free blocks are found. Its cursors are blocks. */
export abstract class TaggedHeap implements Manager, Searchable {
  private readonly fit: Fit;

  constructor(
    protected readonly arena: Arena,
    readonly rules: Pick<HeapSettings, "fit" | "coalesce">,
  ) {
    this.fit = new Fit(arena, rules.fit, arena.beside + FIT);
  }

  abstract first(): Address;
  abstract scan(fit: Fit, from: Address, until: Address): void;
  abstract eachFree(visit: FreeVisitor): void;
  abstract usedBesideBytes(): number;
  /** Where a scan goes after a free block. NULL is the end. */
  protected abstract after(block: Address): Address;
  /** Each of these is called while the tags of the blocks that it names are sound. */
  protected abstract enlist(block: Address): void;
  protected abstract unlist(block: Address): void;
  /** Lists `rest`, which remains of an unlisted block that came before `next`. */
  protected abstract enlistRest(rest: Address, next: Address): void;
  /** Makes these the only listed blocks. */
  protected abstract relist(blocks: readonly Extent[]): void;

  take(length: number): Address {
    let block = this.search(length);
    if (block === NULL && this.mergeLate()) block = this.search(length);
    if (block === NULL) return NULL;
    if (this.fit.resumes) this.rover = block;
    this.extendInto(block, block, length);
    return block;
  }

  give(block: Address): void {
    const { arena } = this;
    const above = block + this.lengthOf(block);
    let start = block;
    let end = above;
    if (this.rules.coalesce === "eager") {
      if (start > arena.start && !arena.isUsedAt(start - WORD_BYTES)) start = arena.blockEndingAt(start);
      if (this.isFree(end)) end += this.swallow(end);
      if (start < block) this.unlist(start);
      arena.trace.merged(block, above, end);
      arena.trace.merged(start, block, end);
    }
    arena.setTags(start, end - start, FREE);
    this.enlist(start);
    if (this.rover > start && this.rover < end) this.rover = start;
  }

  resize(block: Address, length: number): boolean {
    const { arena } = this;
    const oldLength = this.lengthOf(block);
    const above = block + oldLength;
    if (length > oldLength) {
      if (!this.isFree(above)) return false;
      if (this.rules.coalesce === "lazy") this.mergeRun(above);
      if (oldLength + this.lengthOf(above) < length) return false;
      this.extendInto(block, above, length);
    } else if (oldLength - length >= arena.minBlockBytes) {
      arena.setTags(block, length, USED);
      arena.setTags(block + length, oldLength - length, USED);
      arena.trace.split(block, block + length, above);
      this.give(block + length);
    }
    return true;
  }

  lengthOf(block: Address): number {
    return this.arena.taggedLengthAt(block);
  }

  eachBlock(visit: BlockVisitor): void {
    this.arena.walk(this.arena.start, this.arena.end, visit);
  }

  rebuild(layout: readonly Tile[]): void {
    for (const { address, length, isUsed } of layout) this.arena.setTags(address, length, isUsed ? USED : FREE);
    this.relist(freeTiles(layout));
    this.rover = NULL;
  }

  /** Lazy coalescing within a scan. It spares the blocks that the search has a finger on. Returns the new length. */
  protected mergeOnTheWay(block: Address): number {
    return this.absorb(block, this.rover, this.fit.found);
  }

  /** Merges a free block with all the free ones directly above it. */
  protected mergeRun(block: Address): void {
    this.absorb(block, NULL, NULL);
  }

  private get rover(): Address {
    return this.arena.blockIn(this.arena.beside + ROVER);
  }

  private set rover(block: Address) {
    this.arena.setWord(this.arena.beside + ROVER, block);
  }

  private search(length: number): Address {
    return this.fit.search(this, length, this.rover);
  }

  private isFree(block: Address): boolean {
    return block < this.arena.end && !this.arena.isUsedAt(block);
  }

  /** Unlists a free block that is about to become part of another, and returns its length. */
  private swallow(block: Address): number {
    const length = this.lengthOf(block);
    this.unlist(block);
    return length;
  }

  /** Gives `block` this length, out of the free block `source`, which is the block itself or the one above. */
  private extendInto(block: Address, source: Address, length: number): void {
    const { arena } = this;
    const next = this.after(source);
    const rest = block + length;
    const restLength = source + this.swallow(source) - rest;
    const splits = restLength >= arena.minBlockBytes;
    const usedLength = splits ? length : length + restLength;
    arena.setTags(block, usedLength, USED);
    arena.reached(block + usedLength);
    arena.trace.merged(block, source, rest + restLength);
    if (splits) {
      arena.trace.split(block, rest, rest + restLength);
      arena.setTags(rest, restLength, FREE);
      this.enlistRest(rest, next);
    }
    if (this.rover === source) this.rover = splits ? rest : next;
  }

  private absorb(block: Address, spared: Address, alsoSpared: Address): number {
    let end = block + this.lengthOf(block);
    while (this.isFree(end) && end !== spared && end !== alsoSpared) {
      if (this.rover === end) this.rover = block;
      const upper = end;
      end += this.swallow(upper);
      this.arena.trace.merged(block, upper, end);
      this.arena.setTags(block, end - block, FREE);
    }
    return end - block;
  }

  /** Lazy coalescing's last resort: one pass that merges every run of free blocks. Returns whether there was any. */
  private mergeLate(): boolean {
    if (this.rules.coalesce !== "lazy") return false;
    let merged = false;
    for (let block = this.arena.start; block < this.arena.end; block += this.lengthOf(block)) {
      if (!this.isFree(block) || !this.isFree(block + this.lengthOf(block))) continue;
      this.mergeRun(block);
      merged = true;
    }
    return merged;
  }
}
