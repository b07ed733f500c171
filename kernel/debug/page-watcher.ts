import { PAGE_SIZE, type Pfn } from "../../hal/units.js";
import { DeferredFrees } from "../core/deferred-frees.js";
import type { Reports } from "../core/reports.js";
import type { PageAllocator, PageWatch } from "../page/allocator.js";
import type { PageFailure } from "../page/events.js";
import { describeFailure } from "../page/failure.js";
import { PageUse } from "../page/mem-map.js";
import { quarantineLimitBytes } from "./quarantine.js";

const HOPELESS_CURES: Readonly<Record<PageFailure["cause"]["kind"], string>> = {
  "order-too-large": "Take the memory in smaller pieces, or from vmalloc or kvmalloc if no device needs it in one.",
  "no-zone": "Ask for a zone that the board has. For a device, set its mask and leave the zone to the DMA API.",
  shortage: "Take the memory in smaller pieces, or allow it to come from more of RAM.",
};

/**
 * The checker's part in the page allocator: a quarantine for freed blocks, and a hazard for hopeless requests.
 *
 * Coherent memory is always held back. Pages from `alloc_pages` and its kin are held only where `hostsDriver` says so,
 * since a script that studies the buddy system must see each free merge at once, and the address come back.
 */
export class PageWatcher implements PageWatch {
  private readonly held: DeferredFrees<null>;

  constructor(
    private readonly pages: PageAllocator,
    private readonly reports: Reports,
    private readonly hostsDriver: () => boolean,
  ) {
    this.held = new DeferredFrees((address) => pages.free(address / PAGE_SIZE), quarantineLimitBytes(pages));
  }

  get heldPages(): number {
    return this.held.heldBytes / PAGE_SIZE;
  }

  holdsBack(pfn: Pfn): boolean {
    const { map } = this.pages;
    const use = map.use(pfn);
    const isHeld = use === PageUse.Dma || (use === PageUse.Caller && this.hostsDriver());
    if (isHeld) this.held.hold(pfn * PAGE_SIZE, PAGE_SIZE << map.order(pfn), null);
    return isHeld;
  }

  /** Frees every block that is held, and says whether there was any. */
  drain(): boolean {
    const heldAny = this.held.heldBytes > 0;
    this.held.drainTo(0);
    return heldAny;
  }

  refusedForEver(failure: PageFailure): void {
    const { kind } = failure.cause;
    const why = kind === "shortage" ? ": no zone that it may use could give such a block, even when empty" : "";
    const summary = `a request for pages can never succeed: ${describeFailure(failure)}${why}`;
    this.reports.hazard({ rule: "hopeless-request", kind: "bad-argument", summary, cure: HOPELESS_CURES[kind] });
  }
}
