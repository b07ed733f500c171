// mem_map: one struct page of eight words for each frame of RAM.
//
//   | use, order | next | prev | count | cache | head | free | extra |
//
// Only the first page of a block has a use; the rest, like reserved pages, hold zero there.
// So boot writes one struct for each free block, and nothing for each page.

import { PAGE_STRUCT_BYTES } from "../../boards/image.js";
import type { Memory, ReadonlyNumbers } from "../../hal/memory.js";
import type { Pfn, WordIndex } from "../../hal/units.js";
import { NO_PFN, STRUCT_WORDS } from "./constants.js";

/** A page, as C's `struct page *`: opaque, and not the address of the memory. */
export type Page = number;

export enum PageUse {
  /** Reserved, or inside a block. */
  None,
  Free,
  /** Taken with `alloc_pages` and its kin. */
  Caller,
  Slab,
  LargeKmalloc,
  Dma,
  Vmalloc,
  PageTable,
  User,
  /** Freed, but kept from reuse by the checker. */
  Held,
}

/** What Linux would know of a caller's block of several pages. */
export enum BlockForm {
  Plain,
  /** Taken with `__GFP_COMP`. */
  Compound,
  /** Plain, and freed by its owner while its first page had other references. */
  TailsReleased,
}

export enum PageField {
  State,
  /** The links of whichever list the page is on, as frame numbers. Frame 0 is never usable, so 0 ends a list. */
  Next,
  Prev,
  /** The reference count. A slab counts its objects in use here. */
  Count,
  /** In every page of a slab, its cache's id. Zero in all other pages. */
  Cache,
  /** In every page of a slab, the slab's first frame. In a user frame, its address space. */
  Head,
  /** A slab's first free object. In a user frame, the address at which it is mapped. In a caller's block, its form. */
  Free,
  /** The CPU that owns a slab; the kmap address of a high page. */
  Extra,
}

export { NO_PFN };

export class MemMap {
  private readonly words: ReadonlyNumbers;
  private readonly base: WordIndex;

  constructor(
    private readonly ram: Memory,
    start: number,
    readonly pageCount: number,
    private readonly maxOrder: number,
  ) {
    this.words = ram.words;
    this.base = start >> 2;
  }

  wordOf(pfn: Pfn, field: PageField): WordIndex {
    return this.base + pfn * STRUCT_WORDS + field;
  }

  get(pfn: Pfn, field: PageField): number {
    return this.words[this.wordOf(pfn, field)];
  }

  set(pfn: Pfn, field: PageField, value: number): void {
    this.ram.setWord(this.wordOf(pfn, field), value);
  }

  use(pfn: Pfn): PageUse {
    return this.get(pfn, PageField.State) & 0xff;
  }

  order(pfn: Pfn): number {
    return this.get(pfn, PageField.State) >> 8;
  }

  /** Whether the block that starts at `pfn` has been freed, whether or not it can be taken again yet. */
  isFreed(pfn: Pfn): boolean {
    return this.use(pfn) === PageUse.Free || this.use(pfn) === PageUse.Held;
  }

  /** Whether a block of this use and order starts at `pfn`. */
  isBlock(pfn: Pfn, use: PageUse, order: number): boolean {
    return this.get(pfn, PageField.State) === (use | (order << 8));
  }

  mark(pfn: Pfn, use: PageUse, order: number): void {
    this.ram.setWord(this.wordOf(pfn, PageField.State), use | (order << 8));
  }

  /** The first frame of the block that holds `pfn`, or NO_PFN if no zone manages it. */
  blockOf(pfn: Pfn): Pfn {
    if (!(pfn < this.pageCount)) return NO_PFN;
    for (let order = 0; order <= this.maxOrder; order++) {
      const head = pfn & -(1 << order);
      if (this.use(head) !== PageUse.None) return this.order(head) >= order ? head : NO_PFN;
    }
    return NO_PFN;
  }

  toPage(pfn: Pfn): Page {
    return this.wordOf(pfn, PageField.State) << 2;
  }

  /** The frame of a page, or -1 if the number is no page. */
  toPfn(page: Page): Pfn {
    const offset = page - this.toPage(0);
    if (offset < 0 || offset >= this.pageCount * PAGE_STRUCT_BYTES || offset % PAGE_STRUCT_BYTES !== 0) return -1;
    return (offset / PAGE_STRUCT_BYTES) | 0;
  }
}
