import { hex } from "../../../hal/format.js";
import type { Memory, ReadonlyNumbers } from "../../../hal/memory.js";
import { type Address, NULL, type Range, roundUp, WORD_BYTES } from "../../../hal/units.js";
import type { Raise } from "../../core/reports.js";
import { HeapTrace } from "./trace.js";

/** The bit of a tag that says its block is allocated. Lengths are multiples of 4, so the two low bits are spare. */
export const USED = 1;
const TAG_FLAGS = 3;

export type BlockVisitor = (block: Address, length: number, isUsed: boolean) => void;

/** What a kind's blocks look like. */
export interface Shape {
  readonly headerBytes: number;
  readonly footerBytes: number;
  /** Every block's length is a multiple of this. */
  readonly strideBytes: number;
  readonly minBlockBytes: number;
  readonly maxRequestBytes?: number;
}

/** The shape of blocks that have tags, and room for `linkBytes` while they are free. */
export function taggedShape(align: number, tags: 1 | 2, linkBytes = 1): Shape {
  return {
    headerBytes: WORD_BYTES,
    footerBytes: (tags - 1) * WORD_BYTES,
    strideBytes: align,
    minBlockBytes: roundUp(tags * WORD_BYTES + linkBytes, align),
  };
}

/** The shape of blocks that are all payload. */
export function bareShape(strideBytes: number): Shape {
  return { headerBytes: 0, footerBytes: 0, strideBytes, minBlockBytes: strideBytes };
}

/** The part of a region that blocks can cover, if their payloads are to be aligned. */
export function blockRange(region: Range, align: number, { headerBytes, strideBytes }: Shape): Range {
  const start = roundUp(region.start + headerBytes, align) - headerBytes;
  return { start, end: start + Math.floor((region.end - start) / strideBytes) * strideBytes };
}

/**
 * A manager's memory: the blocks, from `start` to `end`, and the RAM beside them. Users can overwrite any of it,
 * so each length and link that a manager reads passes a check here, which keeps walks inside and finite.
 */
export class Arena {
  readonly trace = new HeapTrace();
  readonly start: Address;
  readonly end: Address;
  readonly headerBytes: number;
  /** Header and footer together. */
  readonly tagBytes: number;
  readonly minBlockBytes: number;
  readonly maxRequestBytes: number;
  /** How many blocks the searches have looked at. */
  searched = 0;
  /** The end of the highest block that has ever been used. */
  reach: Address;
  private readonly words: ReadonlyNumbers;
  private readonly alignMask: number;

  constructor(
    readonly ram: Memory,
    region: Range,
    /** A multiple of 4. */
    readonly beside: Address,
    readonly align: number,
    shape: Shape,
    private readonly raise: Raise,
  ) {
    const { start, end } = blockRange(region, align, shape);
    // `| 0` makes these small integers for V8, although they come from divisions.
    this.start = start | 0;
    this.end = end | 0;
    this.reach = this.start;
    this.headerBytes = shape.headerBytes;
    this.tagBytes = shape.headerBytes + shape.footerBytes;
    this.minBlockBytes = shape.minBlockBytes | 0;
    this.maxRequestBytes = shape.maxRequestBytes ?? this.end - this.start - this.tagBytes;
    this.words = ram.words;
    this.alignMask = align - 1;
  }

  word(address: Address): number {
    return this.words[address >> 2];
  }

  setWord(address: Address, value: number): void {
    this.ram.setWord(address >> 2, value);
  }

  /** A manager calls this when it hands out a block that ends here, or lets one grow. */
  reached(end: Address): void {
    if (end <= this.reach) return;
    this.reach = end;
    this.trace.emit?.({ type: "reached", end });
  }

  /** The length of the smallest aligned block with this payload. */
  lengthFor(sizeBytes: number): number {
    return Math.max((sizeBytes + this.tagBytes + this.alignMask) & ~this.alignMask, this.minBlockBytes);
  }

  /** Whether a block could start here. */
  holds(block: Address): boolean {
    return block >= this.start && block < this.end && ((block - this.start) & this.alignMask) === 0;
  }

  /** Reads a word that names a block, or is NULL. */
  blockIn(link: Address): Address {
    const block = this.word(link);
    return block === NULL || this.holds(block) ? block : this.corrupt("the link", link);
  }

  /** Reads a word that names a block, or the end of the last one. */
  boundaryIn(link: Address): Address {
    const boundary = this.word(link);
    return boundary === this.end || this.holds(boundary) ? boundary : this.corrupt("the pointer", link);
  }

  /** Returns `length`, if a block that starts here could have it. */
  checkLength(block: Address, length: number): number {
    const isSound = length >= this.minBlockBytes && length <= this.end - block && (length & this.alignMask) === 0;
    return isSound ? length : this.corrupt("the length of the block", block);
  }

  /** Reads a block's length from its header. */
  lengthAt(block: Address): number {
    return this.checkLength(block, this.word(block) & ~TAG_FLAGS);
  }

  isUsedAt(tag: Address): boolean {
    return (this.word(tag) & USED) !== 0;
  }

  /** Gives a block a header, and a footer that repeats it. */
  setTags(block: Address, length: number, flags: number): void {
    this.setWord(block, length | flags);
    this.setWord(block + length - WORD_BYTES, length | flags);
  }

  /** The length of a block that has a footer. */
  taggedLengthAt(block: Address): number {
    const length = this.lengthAt(block);
    if (this.word(block + length - WORD_BYTES) !== this.word(block)) this.corrupt("a tag of the block", block);
    return length;
  }

  /** Follows the footer below `end` to its block. */
  blockEndingAt(end: Address): Address {
    const block = end - (this.word(end - WORD_BYTES) & ~TAG_FLAGS);
    const isSound = this.holds(block) && block + this.lengthAt(block) === end;
    return isSound ? block : this.corrupt("the footer", end - WORD_BYTES);
  }

  /** Walks from header to header, over the blocks that lie from `start` up to `end`. */
  walk(start: Address, end: Address, visit: BlockVisitor): void {
    const hasFooters = this.tagBytes > this.headerBytes;
    for (let block = start, length = 0; block < end; block += length) {
      length = hasFooters ? this.taggedLengthAt(block) : this.lengthAt(block);
      visit(block, length, this.isUsedAt(block));
    }
  }

  corrupt(what: string, address: Address): never {
    this.trace.emit?.({ type: "damage-found", address });
    this.raise("heap-corruption", `${what} at ${hex(address)}, in a heap's metadata, has been overwritten`, address);
  }
}
