// Translations that the MMU has made, kept for as long as it would make them again.
import type { Mmu } from "../../hal/mmu.js";
import type { Tlb } from "../../hal/tlb.js";
import { PAGE_OFFSET_MASK, PAGE_SHIFT, PAGE_SIZE } from "../../hal/units.js";
import type { PageNotes } from "./values/notes.js";

/** Addresses that lie side by side in one frame of RAM. */
export class Window {
  /** Those of its frame, once they have been needed. */
  notes: PageNotes | null = null;

  constructor(
    readonly start: number,
    readonly end: number,
    /** Added to an address, this gives the physical one. */
    readonly shift: number,
    /** The TLB's, when the window was made. */
    readonly epoch: number,
  ) {}
}

export const NO_WINDOW = new Window(0, 0, 0, -1);
/** Each address has two slots, so that a page of the stack and one of an array never drive each other out. */
const PAIRS = 128;

/** The windows for one direction of access. */
export class Windows {
  private readonly slots: Window[] = new Array(2 * PAIRS).fill(NO_WINDOW);
  private readonly tlb: Tlb;
  /** The relocation register. A partition need not start at a page, and slots go by frames. */
  private skew = 0;

  constructor(
    private readonly mmu: Mmu,
    private readonly isWrite: boolean,
  ) {
    this.tlb = mmu.tlb;
  }

  /** The window that holds an access which crosses no page. Traps as the MMU does. */
  at(address: number, sizeBytes: number): Window {
    const window = this.guess(address);
    const isHit = address >= window.start && address + sizeBytes <= window.end && window.epoch === this.tlb.epoch;
    return isHit ? window : this.open(address, sizeBytes);
  }

  /** The window that holds the address, if any does. Otherwise it is another, or one that is out of date. */
  guess(address: number): Window {
    const slot = this.slotOf(address);
    const newer = this.slots[slot];
    return address >= newer.start && address < newer.end ? newer : this.slots[slot + 1];
  }

  /** The first of the two. Areas start at round addresses, so the high bits are mixed in. */
  private slotOf(address: number): number {
    return ((((address + this.skew) >> PAGE_SHIFT) + (address >> 23)) & (PAIRS - 1)) << 1;
  }

  private open(address: number, sizeBytes: number): Window {
    const { mmu, isWrite } = this;
    const physical = mmu.translate(address >>> 0, sizeBytes, isWrite);
    const shift = physical - address;
    let start = address - (physical & PAGE_OFFSET_MASK);
    let end = start + PAGE_SIZE;
    const { registers } = mmu;
    this.skew = mmu.userMode && registers.mode === "relocation" ? registers.base : 0;
    if (mmu.userMode && registers.mode !== "paging") {
      start = Math.max(start, registers.base - shift);
      end = Math.min(end, registers.base + registers.limit - shift);
    }
    // ROM or a hole may begin within the frame.
    const isWhole = mmu.tryTranslate(start, end - start, isWrite) >= 0;
    if (!isWhole) [start, end] = [address, address + sizeBytes];
    const window = new Window(start | 0, end | 0, shift | 0, this.tlb.epoch);
    const slot = this.slotOf(address);
    if (this.slots[slot].epoch === window.epoch) this.slots[slot + 1] = this.slots[slot];
    this.slots[slot] = window;
    return window;
  }
}
