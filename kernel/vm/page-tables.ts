import type { Memory } from "../../hal/memory.js";
import {
  directorySlot,
  entryFrame,
  makeEntry,
  PTE_PRESENT,
  PTE_USER,
  PTE_WRITABLE,
  tableSlot,
} from "../../hal/page-table.js";
import type { Tlb } from "../../hal/tlb.js";
import { type Address, PAGE_SHIFT, type Pfn } from "../../hal/units.js";
import { __GFP_ZERO, GFP_KERNEL } from "../core/gfp.js";
import type { PageAllocator } from "../page/allocator.js";
import { NO_PFN, PageField, PageUse } from "../page/mem-map.js";

/**
 * The tables under one page directory. A table is made when its first entry is set, and freed when its
 * last is cleared; its struct page counts them. Every change flushes the page from the TLB.
 */
export class PageTables {
  constructor(
    readonly directory: Pfn,
    private readonly ram: Memory,
    private readonly pages: PageAllocator,
    private readonly tlb: Tlb,
  ) {}

  /** Zero if there is no entry. */
  get(address: Address): number {
    const table = this.tableFor(address);
    return table === NO_PFN ? 0 : this.ram.words[tableSlot(table, address)];
  }

  /**
   * Makes the table for `address` if there is none, and says whether there is one now. That can run shrinkers, which
   * may change anything. `set` or `dropIfEmpty` must follow at once.
   */
  prepare(address: Address): boolean {
    if (this.tableFor(address) !== NO_PFN) return true;
    const table = this.pages.allocate(GFP_KERNEL | __GFP_ZERO, 0, PageUse.PageTable);
    if (this.tableFor(address) !== NO_PFN) {
      // A shrinker has made it meanwhile.
      if (table !== NO_PFN) this.pages.free(table);
      return true;
    }
    if (table === NO_PFN) return false;
    this.pages.map.set(table, PageField.Free, 0);
    this.installTable(address, table);
    return true;
  }

  /** Never allocates, so an entry other than 0 needs its table to be there. */
  set(address: Address, entry: number): void {
    const { ram, pages } = this;
    const table = this.tableFor(address);
    if (table === NO_PFN) return;
    const slot = tableSlot(table, address);
    const entries = pages.map.get(table, PageField.Free) + Number(entry !== 0) - Number(ram.words[slot] !== 0);
    ram.setWord(slot, entry);
    this.tlb.flushPage(address >>> PAGE_SHIFT);
    pages.map.set(table, PageField.Free, entries);
    this.dropIfEmpty(address);
  }

  dropIfEmpty(address: Address): void {
    const { ram, pages } = this;
    const table = this.tableFor(address);
    if (table === NO_PFN || pages.map.get(table, PageField.Free) > 0) return;
    ram.setWord(directorySlot(this.directory, address), 0);
    pages.free(table);
  }

  /** Points the directory at a table that is not the page allocator's. */
  installTable(address: Address, table: Pfn): void {
    this.ram.setWord(directorySlot(this.directory, address), makeEntry(table, PTE_PRESENT | PTE_WRITABLE | PTE_USER));
  }

  private tableFor(address: Address): Pfn {
    return entryFrame(this.ram.words[directorySlot(this.directory, address)]);
  }
}
