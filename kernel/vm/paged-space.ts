// A paged address space. Its regions say what may be touched; frames come on first touch.
//
//   USER_START | region | gap | region | ...                                 | USER_END
//
// A private page is absent, present in a frame of its own, or swapped out. A shared page is a frame
// that the kernel lent: it is mapped from the start, and never swapped. A region with a pager sees to its own pages.
import { USER_END, USER_START } from "../../hal/address-map.js";
import { hex } from "../../hal/format.js";
import type { MmuRegisters } from "../../hal/mmu.js";
import { entryFrame, makeEntry, PTE_DIRTY, PTE_PRESENT, PTE_USER, PTE_WRITABLE } from "../../hal/page-table.js";
import {
  type Address,
  contains,
  NULL,
  overlaps,
  PAGE_OFFSET_MASK,
  PAGE_SIZE,
  type Pfn,
  type PhysicalAddress,
  type Range,
} from "../../hal/units.js";
import type { Gate } from "../core/gate.js";
import { __GFP_ZERO, GFP_HIGHUSER } from "../core/gfp.js";
import type { Arrival } from "../core/observer.js";
import type { PageAllocator } from "../page/allocator.js";
import { NO_PFN, PageField, PageUse } from "../page/mem-map.js";
import { OutOfFrames } from "../task/process.js";
import { Space } from "./address-space.js";
import type { PageTables } from "./page-tables.js";
import type { SharedFrames } from "./shared-frames.js";
import { isSwapped, type Swap } from "./swap.js";

/** What supplies the pages of a mapped file. */
export interface Pager {
  /** Whether its pages have reference counts, which a pin could join. */
  readonly isPinnable: boolean;
  /** As `PagedSpace.handleFault`. */
  fault(page: Address, isWrite: boolean): boolean;
  /** As `PagedSpace.registerAt`. */
  registerAt(address: Address, isWrite: boolean): PhysicalAddress;
  /** The region is leaving its space, and must clear its entries. */
  unmapped(): void;
}

export interface UserRegion extends Range {
  readonly writable: boolean;
  readonly shared: boolean;
  /** Mapped with `PROT_NONE`: it only keeps its addresses, and never gets a frame. */
  readonly isInaccessible?: boolean;
  readonly pager?: Pager;
  /** Ends what is kept on the region elsewhere, such as the checker's note that a shared one maps its frames. */
  vacate?: () => void;
}

export class PagedSpace extends Space {
  readonly registers: MmuRegisters;
  /** In address order. */
  readonly regions: UserRegion[] = [];
  /** For the evicted pages of which the checker knows something. */
  private readonly arrivals = new Map<Address, Arrival>();
  /** Spares a program that maps no file the search for registers. */
  private hasHadPager = false;

  constructor(
    name: string,
    gate: Gate,
    readonly tables: PageTables,
    private readonly pages: PageAllocator,
    private readonly shared: SharedFrames,
    private readonly swap: Swap,
  ) {
    super(name, gate);
    this.registers = Object.freeze({ mode: "paging", directory: tables.directory });
    swap.spaces.set(tables.directory, this);
    gate.observer?.acquired(this);
  }

  regionAt(address: Address): UserRegion | undefined {
    return this.regions.find((region) => contains(region, address));
  }

  isShared(address: Address): boolean {
    const region = this.regionAt(address);
    return region !== undefined && (region.shared || region.pager !== undefined);
  }

  /** The device register that is mapped at `address` and open to this access, or NULL. */
  registerAt(address: Address, isWrite: boolean): PhysicalAddress {
    return this.hasHadPager ? (this.regionAt(address)?.pager?.registerAt(address, isWrite) ?? NULL) : NULL;
  }

  /** Gives `wanted` if that is free, or for NULL the lowest place with a free page on each side. Or else NULL. */
  findRoom(wanted: Address, sizeBytes: number): Address {
    let start = wanted || USER_START;
    for (const region of wanted === NULL ? this.regions : []) {
      if (start + sizeBytes >= region.start) start = region.end + PAGE_SIZE;
    }
    const range = { start, end: start + sizeBytes };
    const isFree =
      start >= USER_START && range.end <= USER_END && !this.regions.some((other) => overlaps(other, range));
    return isFree ? start : NULL;
  }

  add(region: UserRegion): void {
    this.regions.splice(this.regions.findLastIndex((other) => other.start < region.start) + 1, 0, region);
    if (region.pager !== undefined) this.hasHadPager = true;
  }

  /** Makes two of a private region. */
  split(region: UserRegion, address: Address): void {
    const { start, end, writable, shared, isInaccessible } = region;
    region.vacate?.();
    const parts = [
      { start, end: address, writable, shared, isInaccessible },
      { start: address, end, writable, shared, isInaccessible },
    ];
    this.regions.splice(this.regions.indexOf(region), 1, ...parts);
  }

  /** Adds a region where `findRoom` says. With `firstFrame` it maps those frames. Returns its address, or NULL. */
  map(wanted: Address, sizeBytes: number, writable: boolean, firstFrame: Pfn): Address {
    const start = this.findRoom(wanted, sizeBytes);
    if (start === NULL) return NULL;
    const region: UserRegion = { start, end: start + sizeBytes, writable, shared: firstFrame !== NO_PFN };
    this.add(region);
    if (!region.shared) return start;
    const frames = Array.from({ length: sizeBytes / PAGE_SIZE }, (_, index) => firstFrame + index);
    let isMapped = false;
    // Making a table can run a shrinker, which must not pull the space or the frames away.
    this.users++;
    try {
      isMapped = this.shared.holding(frames, () => this.mapFrames(region, frames));
      if (isMapped) {
        const cure = "Free it only once every mapping is gone: after munmap, or the end of the process.";
        region.vacate = this.shared.announce(frames, { role: "user-mapping", label: `${this.label} still maps`, cure });
      }
    } finally {
      if (!isMapped && this.regions.includes(region)) this.unmap(region);
      this.leave();
    }
    return isMapped ? start : NULL;
  }

  /** Splits the whole pages among the first bytes of the private region at `start` off it, and makes them read-only. */
  protect(start: Address, sizeBytes: number): void {
    const region = this.regionAt(start) as UserRegion;
    const end = start + (sizeBytes & ~PAGE_OFFSET_MASK);
    const readOnly = { ...region, end, writable: false };
    const parts = [readOnly, { ...region, start: end }].filter((part) => part.start < part.end);
    this.regions.splice(this.regions.indexOf(region), 1, ...parts);
    this.eachEntry(readOnly, (entry, address) => this.tables.set(address, entry & ~PTE_WRITABLE));
  }

  unmap(region: UserRegion): void {
    region.vacate?.();
    region.pager?.unmapped();
    this.eachEntry(region, (entry, address) => {
      this.tables.set(address, 0);
      if (isSwapped(entry)) this.swap.discard(entry);
      else {
        if (!region.shared) {
          this.swap.untrack(entryFrame(entry));
          this.gate.observer?.displacing(entryFrame(entry) * PAGE_SIZE, PAGE_SIZE);
        }
        this.shared.put(entryFrame(entry));
      }
    });
    for (const page of this.arrivals.keys()) if (contains(region, page)) this.arrivals.delete(page);
    this.regions.splice(this.regions.indexOf(region), 1);
  }

  evicting(page: Address, pfn: Pfn): void {
    const arrive = this.gate.observer?.displacing(pfn * PAGE_SIZE, PAGE_SIZE);
    if (arrive !== undefined) this.arrivals.set(page, arrive);
  }

  /** Gives a frame to the absent page at `address`. Returns true if the access should be tried again. */
  handleFault(address: Address, isWrite: boolean): boolean {
    const page = address & ~PAGE_OFFSET_MASK;
    const region = this.regionAt(address);
    if (region?.pager !== undefined) return region.pager.fault(page, isWrite);
    if (region?.isInaccessible) {
      this.gate.log.print(`fault at ${hex(page)} in ${this.label}: it was mapped with PROT_NONE`);
      return false;
    }
    if (!this.isAbsent(address)) return false;
    const pfn = this.pages.allocate(GFP_HIGHUSER | __GFP_ZERO, 0, PageUse.User);
    let isUsed = false;
    try {
      const hasMemory = pfn !== NO_PFN && this.tables.prepare(page);
      // Both allocations can run shrinkers, which may have unmapped the region or brought the page in themselves.
      if (!this.isAbsent(address)) return true;
      if (!hasMemory) {
        throw new OutOfFrames(
          `out of memory: no frame for ${hex(address)} in ${this.label}, and nothing can be swapped out`,
        );
      }
      this.bringIn(page, pfn);
      isUsed = true;
      return true;
    } finally {
      if (!isUsed && pfn !== NO_PFN) this.pages.free(pfn);
      this.tables.dropIfEmpty(page);
    }
  }

  destroy(): void {
    for (const region of [...this.regions]) this.unmap(region);
    this.swap.spaces.delete(this.tables.directory);
    this.pages.free(this.tables.directory);
    this.destroyed = true;
    this.gate.observer?.released(this);
  }

  /** Counts the private pages, and checks that each present one's struct page points back at its entry. */
  census(): { resident: number; swapped: number } {
    const { map } = this.pages;
    const counts = { resident: 0, swapped: 0 };
    for (const region of this.regions.filter(({ shared }) => !shared)) {
      this.eachEntry(region, (entry, address) => {
        const pfn = entryFrame(entry);
        const isSound =
          map.use(pfn) === PageUse.User &&
          map.get(pfn, PageField.Head) === this.tables.directory &&
          map.get(pfn, PageField.Free) === address;
        if (!isSwapped(entry) && !isSound)
          this.gate.raise(
            "heap-corruption",
            `the entry for ${hex(address)} in ${this.label} names a frame that is not its own`,
          );
        counts[isSwapped(entry) ? "swapped" : "resident"]++;
      });
    }
    return counts;
  }

  /** Whether `address` is in a private page that has no frame. */
  private isAbsent(address: Address): boolean {
    return this.regionAt(address)?.shared === false && (this.tables.get(address) & PTE_PRESENT) === 0;
  }

  private bringIn(page: Address, pfn: Pfn): void {
    const before = this.tables.get(page);
    // Its slot is about to be freed, so a page that comes back from swap counts as written.
    const flags = flagsFor(this.regionAt(page) as UserRegion) | (isSwapped(before) ? PTE_DIRTY : 0);
    this.tables.set(page, makeEntry(pfn, flags));
    if (isSwapped(before)) this.swap.swapIn(before, pfn);
    this.gate.observer?.wrote(pfn * PAGE_SIZE, PAGE_SIZE);
    this.arrivals.get(page)?.(pfn * PAGE_SIZE);
    this.arrivals.delete(page);
    this.swap.track(pfn, this.tables, page);
  }

  /** Gives up if there is no memory for a table, or if a shrinker has removed the region. */
  private mapFrames(region: UserRegion, frames: readonly Pfn[]): boolean {
    for (const [index, pfn] of frames.entries()) {
      const address = region.start + index * PAGE_SIZE;
      if (!this.tables.prepare(address)) return false;
      if (!this.regions.includes(region)) {
        this.tables.dropIfEmpty(address);
        return false;
      }
      this.tables.set(address, makeEntry(pfn, flagsFor(region)));
      this.shared.get(pfn);
    }
    return true;
  }

  private eachEntry({ start, end }: Range, visit: (entry: number, address: Address) => void): void {
    for (let address = start; address < end; address += PAGE_SIZE) {
      const entry = this.tables.get(address);
      if (entry !== 0) visit(entry, address);
    }
  }
}

function flagsFor({ writable }: UserRegion): number {
  return PTE_PRESENT | PTE_USER | (writable ? PTE_WRITABLE : 0);
}
