import type { ZoneName } from "../../boards/board.js";
import { type Address, contains, PAGE_SHIFT, PAGE_SIZE } from "../../hal/units.js";
import type { Gate } from "../core/gate.js";
import type { Checker } from "../debug/checker.js";
import { userFrames } from "../debug/sites.js";
import type { PageAllocator } from "../page/allocator.js";
import { verifyPages } from "../page/verify.js";
import type { CacheTable } from "../slab/cache-table.js";
import type { ObjectAllocator } from "../slab/object-allocator.js";
import { allSlabs, type CacheInfo, surveyCaches } from "../slab/survey.js";
import type { FreeBlock } from "../xinu/events.js";
import type { Memlist } from "../xinu/memlist.js";
import type { Locator, Place } from "./locator.js";
import { drawMemoryMap } from "./memory-map.js";

/** A zone. Amounts are in pages. */
export interface ZoneInfo {
  readonly name: ZoneName;
  readonly start: Address;
  readonly end: Address;
  readonly managed: number;
  readonly free: number;
  readonly min: number;
  readonly low: number;
  readonly high: number;
  /** What is kept back from callers whose highest zone is DMA, NORMAL and HIGHMEM. */
  readonly lowmemReserve: readonly number[];
  /** How many free blocks there are of each order. */
  readonly freeArea: readonly number[];
}

/** The page allocator as a whole, in pages. Page blocks in quarantine count as free. */
export interface PageTotals {
  readonly managed: number;
  readonly free: number;
  readonly used: number;
  readonly peakUsed: number;
}

/** What lives at an address. `start` and `end` bound the smallest thing that the kernel knows to hold it. */
export interface AddressInfo extends Place {
  /** Whether that memory is free for an allocator to hand out. */
  readonly free: boolean;
  /** The cache, for a slab object. */
  readonly cache?: string;
  /** With `debug`: the allocation that holds the address, or last held it. */
  readonly block?: {
    readonly address: Address;
    readonly sizeBytes: number;
    readonly live: boolean;
    readonly allocatedAt: readonly string[];
  };
}

/** Views of the allocators. Looking takes no time, lets no interrupt in, and changes nothing. */
export interface MemoryInspector {
  /** The zones, lowest first. */
  zones(): ZoneInfo[];
  pages(): PageTotals;
  /** The caches, newest first. */
  caches(): CacheInfo[];
  /** Xinu's free list, in address order. */
  memlist(): FreeBlock[];
  address(address: Address): AddressInfo;
  /** Physical memory, drawn in a few lines of text. `colour` adds a terminal's colour codes. */
  map(options?: { readonly colour?: boolean }): string;
}

/** The parts of the kernel that are looked at. */
interface Inspected {
  readonly gate: Gate;
  readonly pages: PageAllocator;
  readonly caches: CacheTable;
  readonly objects: ObjectAllocator;
  readonly memlist: Memlist;
  readonly locator: Locator;
  readonly checker: Checker | null;
}

export function memoryInspector({
  gate,
  pages,
  caches,
  objects,
  memlist,
  locator,
  checker,
}: Inspected): MemoryInspector {
  const { cpu } = gate;

  function locate(address: Address): AddressInfo {
    const place = locator.placeOf(address);
    let info: AddressInfo = { ...place, free: place.kind === "free" };
    if (place.kind === "slab") {
      objects.eachObject(place.start >> PAGE_SHIFT, (start, sizeBytes, cache, free) => {
        if (!contains({ start, end: start + sizeBytes }, address)) return;
        const description = `${free ? "a free" : "an allocated"} object in ${place.description}`;
        info = { ...place, start, end: start + sizeBytes, description, free, ...(cache && { cache: cache.name }) };
      });
    } else if (place.kind === "xinu-heap") {
      const hole = memlist.blocks().find((block) => address >= block.address && address < block.address + block.length);
      if (hole === undefined) return { ...info, description: `allocated memory in ${place.description}` };
      const description = `a free block in ${place.description}`;
      return { ...place, start: hole.address, end: hole.address + hole.length, description, free: true };
    }
    return info;
  }

  return {
    zones() {
      cpu.checkRunning();
      return pages.zones.map((zone) => {
        const { name, startPfn, endPfn, managed, min, low, high, lowmemReserve } = zone.plan;
        const marks = { min, low, high, lowmemReserve: [...lowmemReserve] };
        const range = { start: startPfn * PAGE_SIZE, end: endPfn * PAGE_SIZE };
        return { name, ...range, managed, free: zone.freePages, ...marks, freeArea: zone.blockCounts() };
      });
    },
    pages() {
      cpu.checkRunning();
      const { managedPages: managed, unusedPages: free, peakUsedPages: peakUsed } = pages;
      return { managed, free, used: managed - free, peakUsed };
    },
    caches() {
      cpu.checkRunning();
      return surveyCaches(pages, caches, objects);
    },
    memlist() {
      cpu.checkRunning();
      return memlist.blocks();
    },
    map({ colour = false } = {}) {
      cpu.checkRunning();
      return drawMemoryMap(locator, memlist.blocks(), pages.map.pageCount * PAGE_SIZE, colour);
    },
    address(address) {
      cpu.checkRunning();
      gate.requireCount("inspect.address", "address", address);
      const info = locate(address);
      const block = checker?.blocks.around(address);
      if (block === undefined) return info;
      const live = block.state === "live";
      return {
        ...info,
        description: live ? `${block.describe()}: ${info.description}` : info.description,
        block: { address: block.address, sizeBytes: block.sizeBytes, live, allocatedAt: userFrames(block.allocatedAt) },
      };
    },
  };
}

/** Walks the page allocator, the slabs and Xinu's free list. */
export function verifyMemory({ gate, pages, objects, memlist }: Inspected): void {
  gate.cpu.checkRunning();
  verifyPages(pages, gate.raise);
  objects.verify(allSlabs(pages));
  memlist.blocks();
}
