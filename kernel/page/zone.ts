// The buddy system, for one zone.
//
// A block of order n is 2^n pages, aligned to its size. Its buddy is the other half of the block of
// order n + 1 that holds it. Allocation halves a larger block; freeing joins free buddies again.
//
//   order 2:  |            split            |
//   order 1:  |    split     |     free     |
//   order 0:  | taken | free |                    a buddy's frame number is the block's, with bit n flipped
//
//   zone descriptor:  | lock | free pages | free_area[0] | free_area[1] | ... | free_area[maxOrder] |
//                                               |
//                                               +-> struct page <-> struct page <-> ...

import type { ZoneName } from "../../boards/board.js";
import type { Memory } from "../../hal/memory.js";
import type { Pfn, WordIndex } from "../../hal/units.js";
import { LOCK_WORDS } from "../core/locks.js";
import type { Tracer } from "../core/tracepoints.js";
import { LIST_WORDS } from "./constants.js";
import type { PageEvent } from "./events.js";
import { type MemMap, NO_PFN, PageUse } from "./mem-map.js";
import type { PageLists } from "./page-lists.js";
import type { ZonePlan } from "./zone-plan.js";

export class Zone {
  readonly name: ZoneName;
  readonly startPfn: Pfn;
  readonly endPfn: Pfn;
  readonly lock: WordIndex;
  readonly freePagesWord: WordIndex;

  constructor(
    readonly plan: ZonePlan,
    descriptor: WordIndex,
    private readonly maxOrder: number,
    private readonly ram: Memory,
    private readonly map: MemMap,
    private readonly lists: PageLists,
    private readonly trace: Tracer<PageEvent>,
  ) {
    this.name = plan.name;
    this.startPfn = plan.startPfn;
    this.endPfn = plan.endPfn;
    this.lock = descriptor;
    this.freePagesWord = descriptor + LOCK_WORDS;
  }

  get freePages(): number {
    return this.ram.words[this.freePagesWord];
  }

  freeArea(order: number): WordIndex {
    return this.freePagesWord + 1 + order * LIST_WORDS;
  }

  /** How many free blocks there are of each order. */
  blockCounts(): number[] {
    return Array.from({ length: this.maxOrder + 1 }, (_, order) => this.lists.length(this.freeArea(order)));
  }

  /** Cuts the zone's memory into the largest aligned blocks, and lists them in address order. */
  populate(): void {
    for (const { start, end } of this.plan.freeFrames) {
      for (let pfn = start; pfn < end; ) {
        let order = this.maxOrder;
        while ((pfn & ((1 << order) - 1)) !== 0 || pfn + (1 << order) > end) order--;
        this.map.mark(pfn, PageUse.Free, order);
        this.lists.pushBack(this.freeArea(order), pfn);
        pfn += 1 << order;
      }
    }
    this.ram.setWord(this.freePagesWord, this.plan.managed);
  }

  /** Takes a block that ends at or below `limitPfn`, or returns NO_PFN. */
  take(order: number, use: PageUse, limitPfn: Pfn): Pfn {
    for (let found = order; found <= this.maxOrder; found++) {
      const list = this.freeArea(found);
      const pfn = limitPfn >= this.endPfn ? this.lists.first(list) : this.firstBelow(list, limitPfn - (1 << order));
      if (pfn === NO_PFN) continue;
      this.lists.remove(list, pfn);
      for (let half = found - 1; half >= order; half--) {
        const upperHalf = pfn + (1 << half);
        this.map.mark(upperHalf, PageUse.Free, half);
        this.lists.pushFront(this.freeArea(half), upperHalf);
        this.trace.emit?.({ type: "page-split", pfn: upperHalf, order: half });
      }
      this.map.mark(pfn, use, order);
      this.ram.addToWord(this.freePagesWord, -(1 << order));
      this.trace.emit?.({ type: "page-take", zone: this.name, pfn, order, use, foundOrder: found, limitPfn });
      return pfn;
    }
    return NO_PFN;
  }

  give(block: Pfn, blockOrder: number): void {
    let pfn = block;
    let order = blockOrder;
    for (; order < this.maxOrder && this.hasFreeBuddy(pfn, order); order++) {
      const buddy = pfn ^ (1 << order);
      this.lists.remove(this.freeArea(order), buddy);
      this.map.mark(Math.max(pfn, buddy), PageUse.None, 0);
      this.trace.emit?.({ type: "page-merge", pfn, order, buddy });
      pfn = Math.min(pfn, buddy);
    }
    this.map.mark(pfn, PageUse.Free, order);
    // A block that is one free away from a double merge goes last, so that it is likely to still be there.
    const mayMergeSoon = order < this.maxOrder - 1 && this.hasFreeBuddy(pfn & ~(1 << order), order + 1);
    if (mayMergeSoon) this.lists.pushBack(this.freeArea(order), pfn);
    else this.lists.pushFront(this.freeArea(order), pfn);
    this.ram.addToWord(this.freePagesWord, 1 << blockOrder);
    this.trace.emit?.({ type: "page-give", pfn: block, order: blockOrder, merged: { pfn, order } });
  }

  hasFreeBuddy(pfn: Pfn, order: number): boolean {
    const buddy = pfn ^ (1 << order);
    return buddy >= this.startPfn && buddy < this.endPfn && this.map.isBlock(buddy, PageUse.Free, order);
  }

  private firstBelow(list: WordIndex, highestPfn: Pfn): Pfn {
    return this.lists.find(list, (pfn) => pfn <= highestPfn);
  }
}
