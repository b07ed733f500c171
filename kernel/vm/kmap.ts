import type { Machine } from "../../boards/machine.js";
import { KMAP_END, KMAP_START } from "../../hal/address-map.js";
import { hex } from "../../hal/format.js";
import {
  ENTRIES_PER_TABLE,
  entryFrame,
  makeEntry,
  PTE_PRESENT,
  PTE_WRITABLE,
  tableSlot,
} from "../../hal/page-table.js";
import { type Address, NULL, PAGE_SHIFT, PAGE_SIZE, type Pfn } from "../../hal/units.js";
import type { Gate } from "../core/gate.js";
import type { Resource } from "../core/observer.js";
import type { PageAllocator } from "../page/allocator.js";
import { frameOfPage } from "../page/calls.js";
import { type Page, PageField } from "../page/mem-map.js";
import type { PageTables } from "./page-tables.js";

/** Reaching one page, wherever it is. A low page gives its usual address; a high one borrows a slot in the kmap window. */
export interface KmapCalls {
  /** Maps a page for the kernel. May sleep. Calls nest. */
  kmap(page: Page): Address;
  /** Undoes one `kmap`. */
  kunmap(page: Page): void;
  /** `kmap` for any context. */
  kmap_local_page(page: Page): Address;
  /** Undoes `kmap_local_page`, given any address in the mapping. */
  kunmap_local(address: Address): void;
}

export function kmapCalls(
  gate: Gate,
  { ram, map, mmu, image }: Pick<Machine, "ram" | "map" | "mmu" | "image">,
  pages: PageAllocator,
  kernelTables: PageTables,
): KmapCalls {
  /** The window's table is in the bss, so that mapping never needs memory. */
  const table = image.tables.kmapTable.start >> PAGE_SHIFT;
  /** Low pages are counted too, so that an unbalanced pair shows on a board with no high memory. */
  const holds = new Map<Pfn, Resource[]>();
  let nextSlot = 0;

  function isLow(pfn: Pfn): boolean {
    return pfn << PAGE_SHIFT < map.lowMemoryEnd;
  }

  function takeSlot(call: string, pfn: Pfn): void {
    kernelTables.installTable(KMAP_START, table);
    for (let tried = 0; tried < ENTRIES_PER_TABLE; tried++) {
      const address = KMAP_START + nextSlot * PAGE_SIZE;
      nextSlot = (nextSlot + 1) % ENTRIES_PER_TABLE;
      if (ram.words[tableSlot(table, address)] !== 0) continue;
      ram.setWord(tableSlot(table, address), makeEntry(pfn, PTE_PRESENT | PTE_WRITABLE));
      pages.map.set(pfn, PageField.Extra, address);
      return;
    }
    gate.raise(
      "deadlock",
      `${call}: all ${ENTRIES_PER_TABLE} slots are in use, so it would wait for ever; a kunmap is missing`,
    );
  }

  function mapPage(call: string, page: Page): Address {
    const pfn = frameOfPage(gate, pages, call, page, "bad-argument");
    if (!holds.has(pfn) && !isLow(pfn)) takeSlot(call, pfn);
    const resource = { label: `a ${call} mapping` };
    holds.set(pfn, [...(holds.get(pfn) ?? []), resource]);
    gate.observer?.acquired(resource);
    return isLow(pfn) ? pfn << PAGE_SHIFT : pages.map.get(pfn, PageField.Extra);
  }

  function unmapPage(call: string, pfn: Pfn, named: Address): void {
    const resource =
      holds.get(pfn)?.pop() ?? gate.raise("invalid-free", `${call}: the page at ${hex(named)} is not mapped`);
    gate.observer?.released(resource);
    if (holds.get(pfn)?.length !== 0) return;
    holds.delete(pfn);
    if (isLow(pfn)) return;
    const address = pages.map.get(pfn, PageField.Extra);
    ram.setWord(tableSlot(table, address), 0);
    mmu.tlb.flushPage(address >> PAGE_SHIFT);
    pages.map.set(pfn, PageField.Extra, NULL);
  }

  return {
    kmap(page) {
      gate.enterSleeping("kmap");
      return mapPage("kmap", page);
    },
    kunmap(page) {
      gate.enter();
      const pfn = frameOfPage(gate, pages, "kunmap", page, "invalid-free");
      unmapPage("kunmap", pfn, pfn << PAGE_SHIFT);
    },
    kmap_local_page(page) {
      gate.enter();
      return mapPage("kmap_local_page", page);
    },
    kunmap_local(address) {
      gate.enter();
      gate.requireCount("kunmap_local", "address", address);
      const inWindow = address >= KMAP_START && address < KMAP_END;
      unmapPage(
        "kunmap_local",
        inWindow ? entryFrame(kernelTables.get(address)) : Math.floor(address / PAGE_SIZE),
        address,
      );
    },
  };
}
