import { type Address, NULL, PAGE_SHIFT, pagesFor, roundUp } from "../../hal/units.js";
import { __GFP_NOWARN, type Gfp } from "../core/gfp.js";
import { orderFor, type PageAllocator } from "../page/allocator.js";
import { NO_PFN, PageUse } from "../page/mem-map.js";
import { BLOCK_UNIT } from "../xinu/block-unit.js";
import type { Memlist } from "../xinu/memlist.js";

/** The kernel memory that one heap holds. The observer is not told of it: to the checker, only live blocks exist. */
export class Backing {
  private readonly releases: (() => void)[] = [];

  constructor(
    private readonly pages: PageAllocator,
    private readonly memlist: Memlist,
  ) {}

  /** Takes whole pages, or where the zones cannot serve, a block of Xinu's heap. Returns NULL if neither can. */
  take(sizeBytes: number, align: number, gfp: Gfp): Address {
    const start = this.takePages(sizeBytes, gfp);
    return start === NULL ? this.takeFromXinu(sizeBytes, align) : start;
  }

  onRelease(release: () => void): void {
    this.releases.push(release);
  }

  releaseAll(): void {
    for (const release of this.releases.splice(0)) release();
  }

  private takePages(sizeBytes: number, gfp: Gfp): Address {
    const { pages } = this;
    const order = orderFor(sizeBytes);
    const first = pages.allocate(gfp | __GFP_NOWARN, order, PageUse.Caller);
    if (first === NO_PFN) return NULL;
    const end = first + pagesFor(sizeBytes);
    pages.split(first, 0);
    for (let spare = end; spare < first + (1 << order); spare++) pages.free(spare);
    this.onRelease(() => {
      for (let pfn = first; pfn < end; pfn++) pages.free(pfn);
    });
    return first << PAGE_SHIFT;
  }

  private takeFromXinu(sizeBytes: number, align: number): Address {
    const length = roundUp(sizeBytes, BLOCK_UNIT) + Math.max(align - BLOCK_UNIT, 0);
    const block = this.memlist.takeLow(length);
    if (block === NULL) return NULL;
    this.onRelease(() => this.memlist.give(block, length));
    return roundUp(block, align);
  }
}
