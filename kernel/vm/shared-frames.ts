import { hex } from "../../hal/format.js";
import { PAGE_SHIFT, type Pfn } from "../../hal/units.js";
import type { Gate } from "../core/gate.js";
import type { Tenant } from "../core/observer.js";
import type { PageAllocator } from "../page/allocator.js";
import { PageUse } from "../page/mem-map.js";

/** Whether a frame that has this use may be mapped a second time. */
const IS_SHAREABLE: Readonly<Record<PageUse, boolean>> = {
  [PageUse.None]: false,
  [PageUse.Free]: false,
  [PageUse.Caller]: true,
  [PageUse.Slab]: false,
  [PageUse.LargeKmalloc]: false,
  [PageUse.Dma]: true,
  [PageUse.Vmalloc]: true,
  [PageUse.PageTable]: false,
  [PageUse.User]: true,
  [PageUse.Held]: false,
};

/** References that a second mapping takes on frames, so that they outlive their first owner's free. */
export class SharedFrames {
  constructor(
    private readonly gate: Gate,
    private readonly pages: PageAllocator,
  ) {}

  /** Refuses a frame that has no reference count to take. */
  check(call: string, pfn: Pfn): void {
    const { map } = this.pages;
    const head = map.blockOf(pfn);
    const address = pfn << PAGE_SHIFT;
    if (map.isFreed(head)) this.gate.raise("use-after-free", `${call}: the page at ${hex(address)} is free`, address);
    if (IS_SHAREABLE[map.use(head)]) return;
    const wanted = "alloc_pages, dma_alloc_coherent, vmalloc or pin_user_pages";
    this.gate.raise("bad-argument", `${call}: the page at ${hex(address)} must come from ${wanted}`, address);
  }

  /** Tells the checker who maps these frames. Returns what says that the mapping has ended. */
  announce(frames: readonly Pfn[], tenant: Tenant): () => void {
    const { observer } = this.gate;
    const endings = observer === null ? [] : frames.map((pfn) => observer.occupied(pfn << PAGE_SHIFT, tenant));
    return () => {
      for (const end of endings) end();
    };
  }

  /** Keeps frames allocated during `work`, which may run a shrinker that frees them. */
  holding<T>(frames: readonly Pfn[], work: () => T): T {
    for (const pfn of frames) this.get(pfn);
    try {
      return work();
    } finally {
      for (const pfn of frames) this.put(pfn);
    }
  }

  get(pfn: Pfn): void {
    this.pages.get(this.pages.map.blockOf(pfn));
  }

  put(pfn: Pfn): void {
    const head = this.pages.map.blockOf(pfn);
    if (this.pages.put(head)) this.gate.observer?.freed(head << PAGE_SHIFT);
  }
}
