// A kmalloc too large for the back end is a block of whole pages, whose size mem_map remembers.
import { hex } from "../../hal/format.js";
import { type Address, PAGE_OFFSET_MASK, PAGE_SHIFT, PAGE_SIZE, type Pfn } from "../../hal/units.js";
import { __GFP_HIGHMEM, __GFP_ZERO, type Gfp } from "../core/gfp.js";
import type { Raise } from "../core/reports.js";
import type { Tracer } from "../core/tracepoints.js";
import { orderFor, type PageAllocator } from "../page/allocator.js";
import { PageUse } from "../page/mem-map.js";
import type { SlabEvent } from "./events.js";

export class LargeBlocks {
  constructor(
    private readonly pages: PageAllocator,
    private readonly raise: Raise,
    private readonly trace: Tracer<SlabEvent>,
  ) {}

  allocate(sizeBytes: number, gfp: Gfp): Address {
    const flags = gfp & ~(__GFP_HIGHMEM | __GFP_ZERO);
    const order = orderFor(sizeBytes);
    this.trace.emit?.({ type: "large-kmalloc", sizeBytes, order });
    return this.pages.allocate(flags, order, PageUse.LargeKmalloc) << PAGE_SHIFT;
  }

  free(address: Address): void {
    this.pages.put(this.frameOf(address));
  }

  size(address: Address): number {
    return PAGE_SIZE << this.pages.map.order(this.frameOf(address));
  }

  private frameOf(address: Address): Pfn {
    const { map } = this.pages;
    const pfn = Math.floor(address / PAGE_SIZE);
    if (pfn < map.pageCount && (address & PAGE_OFFSET_MASK) === 0 && map.use(pfn) === PageUse.LargeKmalloc) return pfn;
    if (map.isFreed(map.blockOf(pfn))) this.raise("double-free", `${hex(address)} is in a free page`, address);
    return this.raise("invalid-free", `${hex(address)} did not come from kmalloc or a cache`, address);
  }
}
