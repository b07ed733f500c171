// Swapping, by the clock algorithm. Every private user frame is on one list, whose head is the hand.
// A frame whose accessed bit is set loses the bit and goes round again; one without it is evicted.
//
//   entry of a page that is swapped out:  | slot number (20) | ... | SWAPPED | ... | not present |
import { entryFrame, makeEntry, PTE_ACCESSED, PTE_DIRTY } from "../../hal/page-table.js";
import type { SwapStore } from "../../hal/swap-store.js";
import type { Address, Pfn, WordIndex } from "../../hal/units.js";
import { __GFP_IO } from "../core/gfp.js";
import type { Raise } from "../core/reports.js";
import type { PageAllocator } from "../page/allocator.js";
import { PageField } from "../page/mem-map.js";
import type { ShrinkControl, Shrinker } from "../page/reclaim.js";
import type { PageTables } from "./page-tables.js";

const PTE_SWAPPED = 0x200;

export function isSwapped(entry: number): boolean {
  return (entry & PTE_SWAPPED) !== 0;
}

interface SwappableSpace {
  readonly tables: PageTables;
  /** The page at `address` is about to lose this frame. */
  evicting(address: Address, pfn: Pfn): void;
  census(): { resident: number; swapped: number };
}

export class Swap implements Shrinker {
  swapIns = 0;
  swapOuts = 0;
  /** Each paged space, by the frame of its directory. */
  readonly spaces = new Map<Pfn, SwappableSpace>();
  private readonly freeSlots: number[] = [];
  private neverUsedSlot = 0;

  constructor(
    private readonly store: SwapStore,
    private readonly pages: PageAllocator,
    private readonly clockList: WordIndex,
  ) {}

  get usedSlots(): number {
    return this.neverUsedSlot - this.freeSlots.length;
  }

  /** Checks that the page tables account for every frame on the clock and every slot in use. */
  verify(raise: Raise): void {
    let frames = this.pages.lists.toArray(this.clockList).length;
    let slots = this.usedSlots;
    for (const space of this.spaces.values()) {
      const { resident, swapped } = space.census();
      frames -= resident;
      slots -= swapped;
    }
    if (frames !== 0 || slots !== 0)
      raise("heap-corruption", `${frames} user frames and ${slots} swap slots are in no page table`);
  }

  /** Puts a frame on the clock, and notes in its struct page who maps it where. */
  track(pfn: Pfn, tables: PageTables, address: Address): void {
    this.pages.map.set(pfn, PageField.Head, tables.directory);
    this.pages.map.set(pfn, PageField.Free, address);
    this.pages.lists.pushBack(this.clockList, pfn);
  }

  untrack(pfn: Pfn): void {
    this.pages.lists.remove(this.clockList, pfn);
  }

  /** Fills a frame from the slot that `entry` names, and frees the slot. */
  swapIn(entry: number, pfn: Pfn): void {
    this.store.load(entryFrame(entry), pfn);
    this.discard(entry);
    this.swapIns++;
  }

  discard(entry: number): void {
    this.store.discard(entryFrame(entry));
    this.freeSlots.push(entryFrame(entry));
  }

  count_objects({ gfp_mask }: ShrinkControl): number {
    return (gfp_mask & __GFP_IO) === 0 ? 0 : this.pages.lists.length(this.clockList);
  }

  /** Two turns of the hand are enough to meet every frame with its bit clear. */
  scan_objects({ nr_to_scan }: ShrinkControl): number {
    const { lists } = this.pages;
    let evicted = 0;
    for (
      let steps = 2 * lists.length(this.clockList);
      steps > 0 && evicted < nr_to_scan && lists.length(this.clockList) > 0;
      steps--
    ) {
      const pfn = lists.first(this.clockList);
      this.untrack(pfn);
      if (this.evict(pfn)) evicted++;
      else lists.pushBack(this.clockList, pfn);
    }
    return evicted;
  }

  private evict(pfn: Pfn): boolean {
    const { pages } = this;
    const isPinned = pages.references(pfn) > 1;
    if (isPinned) return false;
    const space = this.spaces.get(pages.map.get(pfn, PageField.Head)) as SwappableSpace;
    const { tables } = space;
    const address = pages.map.get(pfn, PageField.Free);
    const entry = tables.get(address);
    if ((entry & PTE_ACCESSED) !== 0) {
      tables.set(address, entry & ~PTE_ACCESSED);
      return false;
    }
    // A page that was never written holds only zeroes, which its next touch can make again.
    if ((entry & PTE_DIRTY) === 0) tables.set(address, 0);
    else {
      if (this.usedSlots === this.store.slotCount) return false;
      const slot = this.freeSlots.pop() ?? this.neverUsedSlot++;
      this.store.save(slot, pfn);
      tables.set(address, makeEntry(slot, PTE_SWAPPED));
      this.swapOuts++;
    }
    space.evicting(address, pfn);
    pages.put(pfn);
    return true;
  }
}
