import { type Address, NULL } from "../../../hal/units.js";
import type { FitPolicy } from "../options.js";
import type { Arena } from "./arena.js";

/** A place among a manager's free blocks. It is an address of the manager's choosing, and NULL is nowhere. */
export type Cursor = number;

/** Free blocks that a fit policy can choose from. */
export interface Searchable {
  /** Where a scan of them all starts. A scan that merges blocks can change it. */
  first(): Cursor;
  /** Offers the blocks to `fit` in order, from `from` up to `until` or the end, and stops once it is content. */
  scan(fit: Fit, from: Cursor, until: Cursor): void;
}

/** The scores of blocks that fit. The lowest wins, ties go to the earliest, and PERFECT ends the search. */
const PERFECT = 0;
const POOREST = 0x3fffffff;

/** The fit policies. Each gives a score to every block that is large enough. */
export class Fit {
  /** Whether a search starts where the last one ended. */
  readonly resumes: boolean;
  /** The best block so far. */
  found: Cursor = NULL;
  wantedLength = 0;
  private foundScore = POOREST;
  private foundAddress: Address = NULL;

  /** `lastTaken` is a word of RAM, which remembers the block that the last search chose. */
  constructor(
    private readonly arena: Arena,
    private readonly policy: FitPolicy,
    private readonly lastTaken: Address,
  ) {
    this.resumes = policy === "next";
    arena.setWord(lastTaken, arena.start);
  }

  /** Chooses a block, or returns NULL. `rover` is where the last search ended, if that is anywhere. */
  search(blocks: Searchable, length: number, rover: Cursor): Cursor {
    this.found = NULL;
    this.foundScore = POOREST;
    this.wantedLength = length;
    const resumeAt = this.resumes ? rover : NULL;
    if (resumeAt !== NULL) blocks.scan(this, resumeAt, NULL);
    if (this.found === NULL) blocks.scan(this, blocks.first(), resumeAt);
    if (this.found !== NULL) this.arena.setWord(this.lastTaken, this.foundAddress);
    return this.found;
  }

  /** Returns true if no later block can be better. */
  offer(at: Cursor, address: Address, length: number): boolean {
    this.arena.searched++;
    if (length < this.wantedLength) return false;
    const score = this.score(address, length);
    if (score >= this.foundScore && this.found !== NULL) return false;
    this.found = at;
    this.foundScore = score;
    this.foundAddress = address;
    return score === PERFECT;
  }

  private score(address: Address, length: number): number {
    switch (this.policy) {
      case "first":
      case "next":
        return PERFECT;
      case "best":
        return length - this.wantedLength;
      case "worst":
        return POOREST - length;
      case "last":
        return this.foundScore - 1;
      case "nearest":
        return Math.abs(address - this.arena.word(this.lastTaken));
    }
  }
}
