import { hex } from "../../hal/format.js";
import {
  type Address,
  NULL,
  PAGE_OFFSET_MASK,
  PAGE_SHIFT,
  PAGE_SIZE,
  type Pfn,
  type PhysicalAddress,
  pagesFor,
} from "../../hal/units.js";
import type { ReportKind } from "../core/errors.js";
import type { Gate } from "../core/gate.js";
import { __GFP_COMP, __GFP_DMA, __GFP_HIGHMEM, __GFP_ZERO, type Gfp } from "../core/gfp.js";
import { reportHopeless, ZERO_SIZE_CURE } from "../core/hopeless.js";
import type { BlockKind, Resource } from "../core/observer.js";
import { orderFor, type PageAllocator } from "./allocator.js";
import { BlockForm, NO_PFN, type Page, PageField, PageUse } from "./mem-map.js";
import type { Shrinker } from "./reclaim.js";
import { PageReferences } from "./references.js";

/** The page allocator. */
export interface PageCalls {
  /** Takes a block of 2^order pages. Returns its first page, or `NULL`. */
  alloc_pages(gfp: Gfp, order: number): Page;
  /** Drops the caller's reference to a block from `alloc_pages`. */
  __free_pages(page: Page, order: number): void;
  /** `alloc_pages` for one page. */
  alloc_page(gfp: Gfp): Page;
  /** `__free_pages` for one page. */
  __free_page(page: Page): void;
  /** Turns a block from `alloc_pages`, taken without `__GFP_COMP`, into single pages. Each must then be freed. */
  split_page(page: Page, order: number): void;
  /** Takes a block of 2^order pages of low memory. Returns its address, or `NULL`. */
  __get_free_pages(gfp: Gfp, order: number): Address;
  /** `__get_free_pages` for one page. */
  __get_free_page(gfp: Gfp): Address;
  /** `__get_free_pages` from ZONE_DMA. */
  __get_dma_pages(gfp: Gfp, order: number): Address;
  /** Takes one zeroed page of low memory. Returns its address, or `NULL`. */
  get_zeroed_page(gfp: Gfp): Address;
  /** Drops the caller's reference to the block at `address`. `NULL` is ignored. */
  free_pages(address: Address, order: number): void;
  /** `free_pages` for one page. */
  free_page(address: Address): void;
  /** Takes just enough contiguous pages for `sizeBytes`. Returns their address, or `NULL`. */
  alloc_pages_exact(sizeBytes: number, gfp: Gfp): Address;
  /** Frees what `alloc_pages_exact` returned. Its pages may be freed one by one instead. */
  free_pages_exact(address: Address, sizeBytes: number): void;
  /** Takes another reference to the block that holds `page`. */
  get_page(page: Page): void;
  /** Drops a reference. The last one frees the block. */
  put_page(page: Page): void;
  /** How many references the block that holds `page` has; 0 if it is free, or a later page of a block that is not compound. */
  page_count(page: Page): number;
  /** Where the kernel can reach a page: `NULL` for a high page that is not under `kmap`. */
  page_address(page: Page): Address;
  /** The page that holds an address in low memory. */
  virt_to_page(address: Address): Page;
  /** A page's frame number: its physical address divided by `PAGE_SIZE`. */
  page_to_pfn(page: Page): Pfn;
  /** The page for a frame number. */
  pfn_to_page(pfn: Pfn): Page;
  /** The physical address of an address in low memory. A device needs a DMA mapping instead. */
  virt_to_phys(address: Address): PhysicalAddress;
  /** The address of a physical address in low memory. */
  phys_to_virt(physical: PhysicalAddress): Address;
  /** A page's physical address. A device needs a DMA mapping instead. */
  page_to_phys(page: Page): PhysicalAddress;
  /** How far into its page an address lies. */
  offset_in_page(address: Address): number;
  /** The order of the smallest block that holds `sizeBytes`. */
  get_order(sizeBytes: number): number;
  /** Adds a shrinker, which is asked to free memory before an allocation that may sleep fails. Returns 0. */
  register_shrinker(shrinker: Shrinker): number;
  /** Removes a shrinker. One that is not registered is ignored. */
  unregister_shrinker(shrinker: Shrinker): void;
  /** Gives every empty slab, and all that the checker holds back, to the page allocator. Returns the pages gained. */
  reclaim(): number;
}

/** Checks a `page` argument and gives its frame. Any other number is reported as `kind`. */
export function frameOfPage(gate: Gate, pages: PageAllocator, call: string, page: Page, kind: ReportKind): Pfn {
  gate.requireCount(call, "page", page);
  const pfn = pages.map.toPfn(page);
  if (pfn >= 0) return pfn;
  if (page === NULL) gate.raise("null-dereference", `${call}: the page is NULL`);
  return gate.raise(
    kind,
    `${call}: ${hex(page)} is not a page; if it is an address, convert it with virt_to_page`,
    page,
  );
}

export function pageCalls(gate: Gate, pages: PageAllocator, lowMemoryEnd: number): PageCalls {
  const { observer } = gate;
  const { map, reclaim } = pages;
  const shrinkers = new Map<Shrinker, Resource>();
  const references = new PageReferences(gate, pages);

  function frameOf(call: string, page: Page, kind: ReportKind = "bad-argument"): Pfn {
    gate.enter();
    return frameOfPage(gate, pages, call, page, kind);
  }

  function lowAddress(call: string, address: Address): Address {
    gate.enter();
    gate.requireCount(call, "address", address);
    if (address >= lowMemoryEnd) gate.raise("bad-argument", `${call}: ${hex(address)} is not in low memory`, address);
    return address;
  }

  function allocate(call: string, gfp: Gfp, order: number, kind: BlockKind, sizeBytes: number): Pfn {
    const pfn = gate.injectsFault(call, order, gfp) ? NO_PFN : pages.allocate(gfp, order, PageUse.Caller);
    if (pfn === NO_PFN) return NO_PFN;
    if (order > 0) map.set(pfn, PageField.Free, (gfp & __GFP_COMP) !== 0 ? BlockForm.Compound : BlockForm.Plain);
    observer?.allocated(kind, pfn << PAGE_SHIFT, sizeBytes, (gfp & __GFP_ZERO) !== 0 ? "written" : "unwritten");
    return pfn;
  }

  function allocateLow(call: string, gfp: Gfp, order: number, extraFlags: Gfp): Address {
    gate.enterAllocating(call, gfp, "order", order);
    return allocate(call, (gfp | extraFlags) & ~__GFP_HIGHMEM, order, "pages", PAGE_SIZE << order) << PAGE_SHIFT;
  }

  function allocatePages(call: string, gfp: Gfp, order: number): Page {
    gate.enterAllocating(call, gfp, "order", order);
    const pfn = allocate(call, gfp, order, "pages", PAGE_SIZE << order);
    return pfn === NO_PFN ? NULL : map.toPage(pfn);
  }

  function freePages(call: string, page: Page, order: number): void {
    references.release(call, frameOf(call, page, "invalid-free") << PAGE_SHIFT, order);
  }

  function freeLow(call: string, address: Address, order: number): void {
    gate.enter();
    gate.requirePointer(call, address);
    if (address !== NULL) references.release(call, address, order);
  }

  return {
    alloc_pages: (gfp, order) => allocatePages("alloc_pages", gfp, order),
    alloc_page: (gfp) => allocatePages("alloc_page", gfp, 0),
    __free_pages: (page, order) => freePages("__free_pages", page, order),
    __free_page: (page) => freePages("__free_page", page, 0),
    split_page(page, order) {
      const pfn = frameOf("split_page", page);
      gate.requireCount("split_page", "order", order);
      references.split(pfn, order);
    },
    __get_free_pages: (gfp, order) => allocateLow("__get_free_pages", gfp, order, 0),
    __get_free_page: (gfp) => allocateLow("__get_free_page", gfp, 0, 0),
    __get_dma_pages: (gfp, order) => allocateLow("__get_dma_pages", gfp, order, __GFP_DMA),
    get_zeroed_page: (gfp) => allocateLow("get_zeroed_page", gfp, 0, __GFP_ZERO),
    free_pages: (address, order) => freeLow("free_pages", address, order),
    free_page: (address) => freeLow("free_page", address, 0),
    alloc_pages_exact(sizeBytes, gfp) {
      gate.enterAllocating("alloc_pages_exact", gfp, "size", sizeBytes);
      if ((gfp & (__GFP_COMP | __GFP_HIGHMEM)) !== 0) {
        gate.reports.hazard({
          rule: "exact-flags",
          kind: "bad-argument",
          summary: "alloc_pages_exact cannot honour __GFP_COMP or __GFP_HIGHMEM, and Linux warns of them",
          cure: "Leave those flags out.",
        });
      }
      if (sizeBytes === 0) {
        reportHopeless(gate, "alloc_pages_exact", "the size is 0", ZERO_SIZE_CURE, gfp);
        return NULL;
      }
      const order = orderFor(sizeBytes);
      const count = pagesFor(sizeBytes);
      const pfn = allocate("alloc_pages_exact", gfp & ~__GFP_HIGHMEM, order, "exact", count * PAGE_SIZE);
      if (pfn === NO_PFN) return NULL;
      pages.split(pfn, 0);
      for (let spare = count; spare < 1 << order; spare++) pages.free(pfn + spare);
      return pfn << PAGE_SHIFT;
    },
    free_pages_exact(address, sizeBytes) {
      const call = "free_pages_exact";
      gate.enter();
      gate.requirePointer(call, address);
      gate.requireCount(call, "size", sizeBytes);
      if (address === NULL) return;
      const end = address + pagesFor(sizeBytes) * PAGE_SIZE;
      observer?.freeing(call, "exact", address, end - address);
      for (let piece = address; piece < end; piece += PAGE_SIZE) references.ownedBlock(call, piece, 0);
      for (let piece = address; piece < end; piece += PAGE_SIZE) {
        observer?.freed(piece);
        if (!pages.put(piece >> PAGE_SHIFT)) observer?.allocated("pages", piece, PAGE_SIZE, "written");
      }
    },
    get_page: (page) => references.get(frameOf("get_page", page)),
    put_page: (page) => references.put(frameOf("put_page", page, "invalid-free")),
    page_count: (page) => references.count(frameOf("page_count", page)),
    page_address(page) {
      const pfn = frameOf("page_address", page);
      return pfn << PAGE_SHIFT < lowMemoryEnd ? pfn << PAGE_SHIFT : map.get(pfn, PageField.Extra);
    },
    virt_to_page: (address) => map.toPage(lowAddress("virt_to_page", address) >> PAGE_SHIFT),
    page_to_pfn: (page) => frameOf("page_to_pfn", page),
    pfn_to_page(pfn) {
      gate.enter();
      gate.requireCount("pfn_to_page", "pfn", pfn);
      if (pfn >= map.pageCount) gate.refuse("pfn_to_page", "pfn", `below ${map.pageCount}`, pfn);
      return map.toPage(pfn);
    },
    virt_to_phys: (address) => lowAddress("virt_to_phys", address),
    phys_to_virt: (physical) => lowAddress("phys_to_virt", physical),
    page_to_phys: (page) => frameOf("page_to_phys", page) << PAGE_SHIFT,
    offset_in_page(address) {
      gate.enter();
      gate.requireCount("offset_in_page", "address", address);
      return address & PAGE_OFFSET_MASK;
    },
    get_order(sizeBytes) {
      gate.enter();
      gate.requireCount("get_order", "size", sizeBytes);
      return orderFor(sizeBytes);
    },
    register_shrinker(shrinker) {
      gate.enterReclaiming("register_shrinker");
      gate.requirePlainFunction("register_shrinker", "shrinker.count_objects", shrinker?.count_objects);
      gate.requirePlainFunction("register_shrinker", "shrinker.scan_objects", shrinker.scan_objects);
      if (shrinkers.has(shrinker)) gate.raise("bad-argument", "register_shrinker: the shrinker is registered already");
      const resource = { label: "a shrinker" };
      shrinkers.set(shrinker, resource);
      reclaim.shrinkers.push(shrinker);
      observer?.acquired(resource);
      return 0;
    },
    unregister_shrinker(shrinker) {
      gate.enter();
      gate.requireFunction("unregister_shrinker", "shrinker.scan_objects", shrinker?.scan_objects);
      const resource = shrinkers.get(shrinker);
      if (resource === undefined) return;
      observer?.locks.mightSleep("unregister_shrinker");
      shrinkers.delete(shrinker);
      reclaim.shrinkers.splice(reclaim.shrinkers.indexOf(shrinker), 1);
      observer?.released(resource);
    },
    reclaim() {
      gate.enter();
      const before = pages.unusedPages;
      reclaim.dropCaches();
      return pages.unusedPages - before;
    },
  };
}
