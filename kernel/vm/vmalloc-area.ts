// The vmalloc area: memory that is contiguous only in the kernel's page tables.
//
//   VMALLOC_START | guard | area: page, page, page | guard | area: page | guard | ...
//
// A guard page is never mapped, so an overrun faults. Addresses are handed out in a circle, so a
// stale pointer keeps faulting for as long as possible.
import { VMALLOC_END, VMALLOC_START } from "../../hal/address-map.js";
import { hex8 } from "../../hal/format.js";
import { entryFrame, makeEntry, PTE_PRESENT, PTE_WRITABLE } from "../../hal/page-table.js";
import { type Address, NULL, PAGE_SIZE, type Pfn, pagesFor } from "../../hal/units.js";
import { __GFP_HIGHMEM, __GFP_NOWARN, type Gfp, ZONE_BITS } from "../core/gfp.js";
import type { Log } from "../core/log.js";
import type { PageAllocator } from "../page/allocator.js";
import { NO_PFN, PageUse } from "../page/mem-map.js";
import type { PageTables } from "./page-tables.js";
import type { SharedFrames } from "./shared-frames.js";

export interface Area {
  readonly start: Address;
  readonly pageCount: number;
  readonly kind: "vmalloc" | "vmap" | "module";
  /** For vmallocinfo. */
  readonly caller: string;
}

const FIRST_ADDRESS = VMALLOC_START + PAGE_SIZE;

export class VmallocArea {
  /** In address order. */
  private readonly areas: Area[] = [];
  private cursor = FIRST_ADDRESS;

  constructor(
    private readonly tables: PageTables,
    private readonly pages: PageAllocator,
    private readonly shared: SharedFrames,
    private readonly log: Log,
  ) {}

  /** The most pages that one area could ever have. */
  get maxPages(): number {
    return Math.min(this.pages.managedPages, (VMALLOC_END - FIRST_ADDRESS) / PAGE_SIZE - 1);
  }

  /** Backs a new area with single pages from any zone. On failure it holds nothing. */
  allocate(kind: Area["kind"], caller: string, sizeBytes: number, gfp: Gfp): Area | null {
    const flags = (gfp & ~ZONE_BITS) | __GFP_HIGHMEM | __GFP_NOWARN;
    const pageCount = pagesFor(sizeBytes);
    const mayFit = pageCount > 0 && pageCount <= this.maxPages;
    const area = mayFit
      ? this.map(kind, caller, pageCount, () => this.pages.allocate(flags, 0, PageUse.Vmalloc))
      : null;
    if (area === null && (gfp & __GFP_NOWARN) === 0) {
      const cause = pageCount === 0 ? "the size is 0" : `${this.pages.freePages} pages are free`;
      this.log.print(
        `${caller}: allocation failure: ${sizeBytes} bytes need ${pageCount} pages and as much address space; ${cause}`,
      );
    }
    return area;
  }

  /** `frameAt` gives each page's frame with a reference taken, or NO_PFN to give up. */
  map(kind: Area["kind"], caller: string, pageCount: number, frameAt: (index: number) => Pfn): Area | null {
    const start = this.findGap(this.cursor, pageCount) || this.findGap(FIRST_ADDRESS, pageCount);
    if (start === NULL) return null;
    const area = { start, pageCount, kind, caller };
    this.areas.splice(this.areas.findLastIndex((other) => other.start < start) + 1, 0, area);
    this.cursor = guardEnd(area);
    let mapped = 0;
    try {
      for (; mapped < pageCount; mapped++) {
        const pfn = frameAt(mapped);
        if (pfn === NO_PFN) return null;
        if (!this.mapPage(start + mapped * PAGE_SIZE, pfn)) return null;
      }
      return area;
    } finally {
      if (mapped < pageCount) this.release(area);
    }
  }

  /** Makes the first pages of an area read-only. */
  protect({ start }: Area, sizeBytes: number): void {
    for (let address = start; address < start + sizeBytes; address += PAGE_SIZE) {
      this.tables.set(address, this.tables.get(address) & ~PTE_WRITABLE);
    }
  }

  startingAt(address: Address): Area | undefined {
    return this.areas.find((area) => area.start === address);
  }

  /** NO_PFN if nothing is mapped there. */
  frameAt(address: Address): Pfn {
    return address >= VMALLOC_START && address < VMALLOC_END ? entryFrame(this.tables.get(address)) : NO_PFN;
  }

  frames({ start, pageCount }: Area): Pfn[] {
    return Array.from({ length: pageCount }, (_, index) => this.frameAt(start + index * PAGE_SIZE));
  }

  release(area: Area): void {
    this.frames(area).forEach((pfn, index) => {
      if (pfn === NO_PFN) return;
      this.tables.set(area.start + index * PAGE_SIZE, 0);
      this.shared.put(pfn);
    });
    this.areas.splice(this.areas.indexOf(area), 1);
  }

  /** The lines of /proc/vmallocinfo. As in Linux, a range includes its guard page. */
  describe(): string[] {
    return this.areas.map((area) => {
      const size = String(guardEnd(area) - area.start).padStart(7);
      const backing = area.kind === "vmap" ? "vmap" : `pages=${area.pageCount} vmalloc`;
      return `0x${hex8(area.start)}-0x${hex8(guardEnd(area))} ${size} ${area.caller} ${backing}`;
    });
  }

  /** If there is no memory for a table, or a shrinker throws, it drops the reference to the frame. */
  private mapPage(address: Address, pfn: Pfn): boolean {
    let hasTable = false;
    try {
      hasTable = this.tables.prepare(address);
    } finally {
      if (hasTable) this.tables.set(address, makeEntry(pfn, PTE_PRESENT | PTE_WRITABLE));
      else this.shared.put(pfn);
    }
    return hasTable;
  }

  private findGap(from: Address, pageCount: number): Address {
    const neededBytes = (pageCount + 1) * PAGE_SIZE;
    let start = from;
    for (const area of this.areas) {
      if (start + neededBytes <= area.start) break;
      start = Math.max(start, guardEnd(area));
    }
    return start + neededBytes <= VMALLOC_END ? start : NULL;
  }
}

function guardEnd({ start, pageCount }: Area): Address {
  return start + (pageCount + 1) * PAGE_SIZE;
}
