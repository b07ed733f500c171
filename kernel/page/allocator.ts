import { type Board, ZONE_NAMES } from "../../boards/board.js";
import { type ImageLayout, ZONE_BYTES } from "../../boards/image.js";
import type { Memory } from "../../hal/memory.js";
import { log2, PAGE_SHIFT, PAGE_SIZE, type Pfn, type WordIndex } from "../../hal/units.js";
import { __GFP_NOWARN, __GFP_ZERO, canSleep, type Gfp } from "../core/gfp.js";
import type { Locks } from "../core/locks.js";
import type { Log } from "../core/log.js";
import type { Raise } from "../core/reports.js";
import type { Tracer } from "../core/tracepoints.js";
import type { PageEvent, PageFailure } from "./events.js";
import { diagnoseFailure, formatFailure, isHopeless } from "./failure.js";
import { zonesPassedOver } from "./fallback.js";
import { MemMap, NO_PFN, PageField, PageUse } from "./mem-map.js";
import { PageLists } from "./page-lists.js";
import { Reclaim, type ReclaimSources } from "./reclaim.js";
import { hasRoom, highestZone, type Pass, pagesToKeep } from "./watermarks.js";
import { Zone } from "./zone.js";
import { planZones } from "./zone-plan.js";

/** The zones' table has a descriptor for each possible zone, and after those a slot for what they share. */
const SHARED_SLOT = ZONE_NAMES.length;

/** The order of the smallest block that holds `sizeBytes`. */
export function orderFor(sizeBytes: number): number {
  if (sizeBytes <= PAGE_SIZE) return 0;
  // `log2` works on 32 bits. A request this large will fail, but the log still names its order.
  if (sizeBytes > 2 ** 31) return Math.ceil(Math.log2(sizeBytes)) - PAGE_SHIFT;
  return log2(sizeBytes - 1) + 1 - PAGE_SHIFT;
}

/** What diagnostics may do inside the page allocator. */
export interface PageWatch {
  /** Offered a block that has lost its last reference. If it takes the block, it must `free` it later. */
  holdsBack(pfn: Pfn): boolean;
  /** A request failed that could never succeed, and its caller did not say that it expects failure. */
  refusedForEver(failure: PageFailure): void;
  readonly heldPages: number;
  /** Frees every block that it holds, and says whether there was any. */
  drain(): boolean;
}

/** Chooses a zone for each request, reclaims when none can serve it, and counts references to blocks. */
export class PageAllocator {
  /** The pages that a driver has marked dirty. A page is clean again when it is next allocated. */
  readonly dirty = new Set<Pfn>();
  readonly map: MemMap;
  readonly lists: PageLists;
  /** Lowest first. */
  readonly zones: readonly Zone[];
  readonly reclaim: Reclaim;
  readonly maxOrder: number;
  readonly managedPages: number;
  /** The list of user frames that swapping walks. */
  readonly clockList: WordIndex;
  readonly watch: PageWatch | null;
  readonly peakWord: WordIndex;

  constructor(
    board: Board,
    tables: ImageLayout["tables"],
    private readonly ram: Memory,
    private readonly locks: Locks | null,
    private readonly log: Log,
    raise: Raise,
    private readonly trace: Tracer<PageEvent>,
    sources: ReclaimSources,
    makeWatch: (pages: PageAllocator) => PageWatch | null,
  ) {
    const descriptor = (index: number): WordIndex => (tables.zones.start + index * ZONE_BYTES) >> 2;
    this.reclaim = new Reclaim(sources);
    this.maxOrder = board.maxOrder;
    this.map = new MemMap(ram, tables.memMap.start, board.ram >> PAGE_SHIFT, board.maxOrder);
    this.lists = new PageLists(ram, this.map, raise, trace);
    this.zones = planZones(board).map(
      (plan) => new Zone(plan, descriptor(plan.index), board.maxOrder, ram, this.map, this.lists, trace),
    );
    this.managedPages = this.zones.reduce((pages, zone) => pages + zone.plan.managed, 0);
    this.peakWord = descriptor(SHARED_SLOT);
    this.clockList = this.peakWord + 1;
    this.watch = makeWatch(this);
  }

  /** Boot's hand-over: all that no range claims becomes free. */
  populate(): void {
    for (const zone of this.zones) zone.populate();
  }

  get freePages(): number {
    let pages = 0;
    for (let index = 0; index < this.zones.length; index++) pages += this.zones[index].freePages;
    return pages;
  }

  /** The pages that nobody has: the free ones, and those that the checker holds until somebody needs them. */
  get unusedPages(): number {
    return this.freePages + (this.watch?.heldPages ?? 0);
  }

  /** The most pages that were ever in use at once. */
  get peakUsedPages(): number {
    return this.ram.words[this.peakWord];
  }

  /** Returns a block with one reference that ends at or below `limitPfn`, or NO_PFN. */
  allocate(gfp: Gfp, order: number, use: PageUse, limitPfn: Pfn = this.map.pageCount): Pfn {
    this.trace.emit?.({ type: "page-request", gfp, order, use });
    const pfn = this.findBlock(gfp, order, use, limitPfn);
    if (pfn === NO_PFN) {
      this.trace.emit?.({ type: "page-failure", ...this.diagnose(gfp, order, limitPfn) });
      this.logFailure(gfp, order, limitPfn, use);
      return NO_PFN;
    }
    this.map.set(pfn, PageField.Count, 1);
    if (this.dirty.size > 0) this.markClean(pfn, order);
    const used = this.managedPages - this.unusedPages;
    if (used > this.peakUsedPages) this.ram.setWord(this.peakWord, used);
    if ((gfp & __GFP_ZERO) !== 0) this.ram.fill(pfn << PAGE_SHIFT, 0, PAGE_SIZE << order);
    this.trace.emit?.(this.describeGrant(pfn, gfp, order, limitPfn));
    return pfn;
  }

  /** Frees a block, whatever its reference count. */
  free(pfn: Pfn): void {
    const zone = this.zoneOf(pfn);
    this.locks?.acquire(zone.lock, "zone");
    try {
      zone.give(pfn, this.map.order(pfn));
    } finally {
      this.locks?.release(zone.lock);
    }
  }

  references(pfn: Pfn): number {
    return this.map.get(pfn, PageField.Count);
  }

  get(pfn: Pfn): void {
    this.addReferences(pfn, 1);
  }

  /** Drops a reference. Returns true if it was the last, and the block is now free. */
  put(pfn: Pfn): boolean {
    // With one CPU nobody else can be counting, so the last reference need not be written off.
    const isSoleHolder = this.locks === null && this.references(pfn) === 1;
    if (!isSoleHolder && this.addReferences(pfn, -1) > 0) return false;
    if (this.watch?.holdsBack(pfn)) this.markHeld(pfn);
    else this.free(pfn);
    return true;
  }

  /** Turns an allocated block into separate blocks of a lower order, each with one reference. */
  split(pfn: Pfn, order: number): void {
    const use = this.map.use(pfn);
    const end = pfn + (1 << this.map.order(pfn));
    for (let piece = pfn; piece < end; piece += 1 << order) {
      this.map.mark(piece, use, order);
      this.map.set(piece, PageField.Count, 1);
      this.trace.emit?.({ type: "page-block", pfn: piece, order, use });
    }
  }

  isAllocated(pfn: Pfn): boolean {
    return pfn < this.map.pageCount && this.map.use(pfn) !== PageUse.None && !this.map.isFreed(pfn);
  }

  zoneOf(pfn: Pfn): Zone {
    let index = this.zones.length - 1;
    while (index > 0 && pfn < this.zones[index].startPfn) index--;
    return this.zones[index];
  }

  logFailure(gfp: Gfp, order: number, limitPfn: Pfn = this.map.pageCount, use = PageUse.Slab): void {
    if ((gfp & __GFP_NOWARN) !== 0) return;
    const failure = this.diagnose(gfp, order, limitPfn);
    this.log.print(formatFailure(failure), "page-failure");
    // The DMA calls give their own reasons, in terms of the device.
    if (this.watch !== null && use !== PageUse.Dma && isHopeless(this.zones, this.maxOrder, gfp, order, limitPfn))
      this.watch.refusedForEver(failure);
  }

  markClean(block: Pfn, order: number): void {
    for (let pfn = block; pfn < block + (1 << order); pfn++) this.dirty.delete(pfn);
  }

  private markHeld(pfn: Pfn): void {
    const order = this.map.order(pfn);
    this.map.mark(pfn, PageUse.Held, order);
    this.map.set(pfn, PageField.Count, 1);
    this.trace.emit?.({ type: "page-hold", pfn, order });
  }

  private addReferences(pfn: Pfn, change: number): number {
    const { words } = this.ram;
    const word = this.map.wordOf(pfn, PageField.Count);
    if (this.locks !== null) return this.ram.atomicAdd(word, change) + change;
    this.ram.addToWord(word, change);
    return words[word];
  }

  /** Each attempt costs more than the one before, so it is made only if that one failed. */
  private findBlock(gfp: Gfp, order: number, use: PageUse, limitPfn: Pfn): Pfn {
    if (order > this.maxOrder) return NO_PFN;
    let pfn = this.tryZones(gfp, order, use, limitPfn, "relaxed");
    if (pfn === NO_PFN) pfn = this.tryZones(gfp, order, use, limitPfn, "urgent");
    if (pfn === NO_PFN) pfn = this.findByReclaim(gfp, order, use, limitPfn);
    return pfn;
  }

  private findByReclaim(gfp: Gfp, order: number, use: PageUse, limitPfn: Pfn): Pfn {
    this.trace.emit?.({ type: "page-reclaim", canSleep: canSleep(gfp) });
    let pfn = NO_PFN;
    this.reclaim.until(gfp, () => {
      pfn = this.tryZones(gfp, order, use, limitPfn, "urgent");
      return pfn !== NO_PFN;
    });
    return pfn;
  }

  private tryZones(gfp: Gfp, order: number, use: PageUse, limitPfn: Pfn, pass: Pass): Pfn {
    const highest = highestZone(gfp);
    for (let index = this.zones.length - 1; index >= 0; index--) {
      const zone = this.zones[index];
      if (zone.plan.index > highest || zone.startPfn >= limitPfn) continue;
      this.locks?.acquire(zone.lock, "zone");
      try {
        const pfn = hasRoom(zone, gfp, order, pass) ? zone.take(order, use, limitPfn) : NO_PFN;
        if (pfn !== NO_PFN) return pfn;
      } finally {
        this.locks?.release(zone.lock);
      }
    }
    return NO_PFN;
  }

  private describeGrant(pfn: Pfn, gfp: Gfp, order: number, limitPfn: Pfn): PageEvent {
    const zone = this.zoneOf(pfn);
    const passedOver = zonesPassedOver(this.zones, zone, gfp, order, limitPfn);
    const isBelowLowWatermark = zone.freePages < pagesToKeep(zone, gfp, "relaxed");
    return { type: "page-grant", pfn, order, gfp, zone: zone.name, passedOver, isBelowLowWatermark };
  }

  private diagnose(gfp: Gfp, order: number, limitPfn: Pfn): PageFailure {
    return diagnoseFailure(this.zones, this.maxOrder, gfp, order, limitPfn);
  }
}
