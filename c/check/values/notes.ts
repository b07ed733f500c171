// What is known of the values in RAM.
//
// The checker's shadow has the last word, since every writer keeps it up to date. It says which bytes are wholly
// unwritten. The rest is in notes, one for each aligned word: a pointer's origin, and the unwritten bits of a byte that
// is partly written. A note counts only for the bytes that the shadow marks NOTED, and any other writer clears that mark.
import type { Memory } from "../../../hal/memory.js";
import { PAGE_SHIFT, PAGE_WORDS, type Pfn, type PhysicalAddress } from "../../../hal/units.js";
import { EVERY_BYTE, FRAME, LIVE, NOTED, type Shadow, WRITTEN } from "../../../kernel/debug/shadow.js";
import type { Origin } from "./origin.js";
import { ALL_NOTED } from "./word-states.js";

/** The notes on one page of RAM. */
export class PageNotes {
  private readonly pointers: (Origin | null)[] = new Array(PAGE_WORDS).fill(null);
  /** These count only for words that are no pointers. */
  private readonly unwritten = new Map<number, Origin | null>();
  /** For a pointer its value, since an allocator writes its links unseen. For anything else, its unwritten bits. */
  private readonly details = new Int32Array(PAGE_WORDS);

  notePointer(physical: PhysicalAddress, origin: Origin, value: number): void {
    const slot = slotOf(physical);
    this.pointers[slot] = origin;
    this.details[slot] = value;
  }

  /** `lanes` has all the bits of the bytes that are being written. */
  noteUnwritten(physical: PhysicalAddress, origin: Origin | null, lanes: number, mask: number): void {
    const others = this.unwrittenBits(physical) & ~lanes;
    this.pointers[slotOf(physical)] = null;
    this.unwritten.set(slotOf(physical), origin);
    this.details[slotOf(physical)] = others | mask;
  }

  pointerOrigin(physical: PhysicalAddress, value: number): Origin | null {
    const slot = slotOf(physical);
    return this.details[slot] === value ? this.pointers[slot] : null;
  }

  /** Where the word's unwritten bits were first loaded from. Null for a pointer. */
  unwrittenOrigin(physical: PhysicalAddress): Origin | null {
    const slot = slotOf(physical);
    return this.pointers[slot] === null ? (this.unwritten.get(slot) ?? null) : null;
  }

  unwrittenBits(physical: PhysicalAddress): number {
    return this.unwrittenOrigin(physical) === null ? 0 : this.details[slotOf(physical)];
  }
}

function slotOf(physical: PhysicalAddress): number {
  return (physical >> 2) & (PAGE_WORDS - 1);
}

/** All the bits of each byte whose state, in a word of the shadow, has `flag`. */
export function lanesWith(states: number, flag: number): number {
  return Math.imul((states >>> (31 - Math.clz32(flag))) & EVERY_BYTE, 0xff);
}

/** All the bits of each byte that nobody has written. A byte in no block and no frame counts as written. */
export function unwrittenLanes(states: number): number {
  return (lanesWith(states, LIVE) | lanesWith(states, FRAME)) & ~lanesWith(states, WRITTEN);
}

/** All the bits of each byte that is wholly in `mask`. */
export function wholeLanes(mask: number): number {
  let lanes = 0;
  for (let lane = 0xff; lane !== 0; lane <<= 8) {
    if ((mask & lane) === lane) lanes |= lane;
  }
  return lanes;
}

/** What a copy of one word takes with it. */
export interface CarriedNote {
  readonly origin: Origin;
  readonly value: number;
  readonly mask: number;
}

export class Notes {
  private readonly pages = new Map<Pfn, PageNotes>();

  constructor(
    private readonly shadow: Shadow,
    private readonly ram: Memory,
  ) {}

  pageAt(physical: PhysicalAddress): PageNotes {
    const known = this.pages.get(physical >> PAGE_SHIFT);
    if (known !== undefined) return known;
    const page = new PageNotes();
    this.pages.set(physical >> PAGE_SHIFT, page);
    return page;
  }

  /** The note on an aligned word, if it has one that counts. */
  take(physical: PhysicalAddress): CarriedNote | null {
    const noted = lanesWith(this.shadow.wordAt(physical), NOTED);
    if (noted === 0) return null;
    const page = this.pageAt(physical);
    const value = this.ram.words[physical >> 2];
    const unwritten = page.unwrittenOrigin(physical);
    if (unwritten !== null) return { origin: unwritten, value, mask: page.unwrittenBits(physical) & noted };
    const origin = noted === -1 ? page.pointerOrigin(physical, value) : null;
    return origin === null ? null : { origin, value, mask: 0 };
  }

  /** Gives an aligned word a note, if it holds the value that the note is about. */
  put(physical: PhysicalAddress, { origin, value, mask }: CarriedNote): void {
    if (this.ram.words[physical >> 2] !== value) return;
    const page = this.pageAt(physical);
    if (origin.source.kind === "unwritten") page.noteUnwritten(physical, origin, -1, mask);
    else page.notePointer(physical, origin, value);
    this.shadow.setWord(physical, this.shadow.wordAt(physical) | ALL_NOTED);
  }
}
