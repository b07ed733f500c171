import { hex } from "../../hal/format.js";
import {
  type Address,
  NULL,
  PAGE_SHIFT,
  PAGE_SIZE,
  type Pfn,
  type PhysicalAddress,
  pagesFor,
} from "../../hal/units.js";
import type { ReportKind } from "../core/errors.js";
import type { Gate } from "../core/gate.js";
import { __GFP_HIGHMEM, __GFP_ZERO, type Gfp } from "../core/gfp.js";
import { ANY_SIZE, type BlockKind, type Resource } from "../core/observer.js";
import { orderFor, type PageAllocator } from "./allocator.js";
import { NO_PFN, type Page, PageField, PageUse } from "./mem-map.js";
import type { Shrinker } from "./reclaim.js";

/** The page allocator. */
export interface PageCalls {
  /** Takes a block of 2^order pages. Returns its first page, or `NULL`. */
  alloc_pages(gfp: Gfp, order: number): Page;
  /** Drops the caller's reference to a block from `alloc_pages`. */
  __free_pages(page: Page, order: number): void;
  /** Takes a block of 2^order pages of low memory. Returns its address, or `NULL`. */
  __get_free_pages(gfp: Gfp, order: number): Address;
  /** Takes one zeroed page of low memory. Returns its address, or `NULL`. */
  get_zeroed_page(gfp: Gfp): Address;
  /** Drops the caller's reference to the block at `address`. `NULL` is ignored. */
  free_pages(address: Address, order: number): void;
  /** Takes just enough contiguous pages for `sizeBytes`. Returns their address, or `NULL`. */
  alloc_pages_exact(sizeBytes: number, gfp: Gfp): Address;
  /** Frees what `alloc_pages_exact` returned. */
  free_pages_exact(address: Address, sizeBytes: number): void;
  /** Takes another reference to the block that holds `page`. */
  get_page(page: Page): void;
  /** Drops a reference. The last one frees the block. */
  put_page(page: Page): void;
  /** How many references the block that holds `page` has; 0 if it is free. */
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
  /** The order of the smallest block that holds `sizeBytes`. */
  get_order(sizeBytes: number): number;
  /** Adds a shrinker, which is asked to free memory before an allocation that may sleep fails. Returns 0. */
  register_shrinker(shrinker: Shrinker): number;
  /** Removes a shrinker. */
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
    const contents = (gfp & __GFP_ZERO) !== 0 ? "written" : "unwritten";
    if (pfn !== NO_PFN) observer?.allocated(kind, pfn << PAGE_SHIFT, sizeBytes, contents);
    return pfn;
  }

  function allocateLow(call: string, gfp: Gfp, order: number, extraFlags: Gfp): Address {
    gate.enterAllocating(call, gfp, "order", order);
    return allocate(call, (gfp | extraFlags) & ~__GFP_HIGHMEM, order, "pages", PAGE_SIZE << order) << PAGE_SHIFT;
  }

  /** Checks that `address` starts a block of this order that a caller may free, and gives its frame. */
  function ownedBlock(call: string, address: Address, order: number): Pfn {
    const pfn = address >> PAGE_SHIFT;
    const isFrameStart = pfn << PAGE_SHIFT === address && pfn < map.pageCount;
    if (isFrameStart && order <= pages.maxOrder && map.isBlock(pfn, PageUse.Caller, order)) return pfn;
    return refuseFree(call, address, order);
  }

  /** Says what is wrong with a free that `ownedBlock` does not accept. */
  function refuseFree(call: string, address: Address, order: number): never {
    const head = map.blockOf(Math.floor(address / PAGE_SIZE));
    const use = head === NO_PFN ? PageUse.None : map.use(head);
    if (use === PageUse.Free)
      gate.raise("double-free", `${call}: the pages at ${hex(address)} are free already`, address);
    if (use !== PageUse.Caller || head * PAGE_SIZE !== address) {
      gate.raise(
        "invalid-free",
        `${call}: ${hex(address)} is not the start of a block from the page allocator`,
        address,
      );
    }
    return gate.raise("wrong-size-free", `${call}: the block is of order ${map.order(head)}, not ${order}`, address);
  }

  function release(call: string, address: Address, order: number): void {
    gate.requireCount(call, "order", order);
    const shared = observer !== null && isShared(address);
    if (!shared) observer?.freeing(call, "pages", address, PAGE_SIZE * 2 ** order);
    if (pages.put(ownedBlock(call, address, order))) observer?.freed(address);
  }

  /** True if dropping a reference to the block at `address` would not free it. */
  function isShared(address: Address): boolean {
    const pfn = address / PAGE_SIZE;
    return (
      Number.isInteger(pfn) && pages.isAllocated(pfn) && map.use(pfn) === PageUse.Caller && pages.references(pfn) > 1
    );
  }

  return {
    alloc_pages(gfp, order) {
      gate.enterAllocating("alloc_pages", gfp, "order", order);
      const pfn = allocate("alloc_pages", gfp, order, "pages", PAGE_SIZE << order);
      return pfn === NO_PFN ? NULL : map.toPage(pfn);
    },
    __free_pages(page, order) {
      release("__free_pages", frameOf("__free_pages", page, "invalid-free") << PAGE_SHIFT, order);
    },
    __get_free_pages: (gfp, order) => allocateLow("__get_free_pages", gfp, order, 0),
    get_zeroed_page: (gfp) => allocateLow("get_zeroed_page", gfp, 0, __GFP_ZERO),
    free_pages(address, order) {
      gate.enter();
      gate.requirePointer("free_pages", address);
      if (address !== NULL) release("free_pages", address, order);
    },
    alloc_pages_exact(sizeBytes, gfp) {
      gate.enterAllocating("alloc_pages_exact", gfp, "size", sizeBytes);
      if (sizeBytes === 0) return NULL;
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
      for (let piece = address; piece < end; piece += PAGE_SIZE) ownedBlock(call, piece, 0);
      observer?.freed(address);
      for (let piece = address; piece < end; piece += PAGE_SIZE) {
        if (!pages.put(piece >> PAGE_SHIFT)) observer?.allocated("pages", piece, PAGE_SIZE, "written");
      }
    },
    get_page(page) {
      const pfn = frameOf("get_page", page);
      const head = map.blockOf(pfn);
      if (map.use(head) === PageUse.Caller) return pages.get(head);
      const address = pfn << PAGE_SHIFT;
      if (map.use(head) === PageUse.Free) gate.raise("use-after-free", `get_page: ${hex(address)} is free`, address);
      gate.raise("bad-argument", `get_page: the page at ${hex(address)} did not come from alloc_pages`, address);
    },
    put_page(page) {
      const pfn = frameOf("put_page", page, "invalid-free");
      const head = map.use(map.blockOf(pfn)) === PageUse.Caller ? map.blockOf(pfn) : pfn;
      const address = head << PAGE_SHIFT;
      if (!isShared(address)) observer?.freeing("put_page", "pages", address, ANY_SIZE);
      if (pages.put(ownedBlock("put_page", address, map.order(head)))) observer?.freed(address);
    },
    page_count(page) {
      const head = map.blockOf(frameOf("page_count", page));
      if (map.use(head) === PageUse.Free) return 0;
      return head === NO_PFN || map.use(head) === PageUse.Slab ? 1 : pages.references(head);
    },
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
    get_order(sizeBytes) {
      gate.enter();
      gate.requireCount("get_order", "size", sizeBytes);
      return orderFor(sizeBytes);
    },
    register_shrinker(shrinker) {
      gate.enterSleeping("register_shrinker");
      gate.requireFunction("register_shrinker", "shrinker.count_objects", shrinker?.count_objects);
      gate.requireFunction("register_shrinker", "shrinker.scan_objects", shrinker.scan_objects);
      if (shrinkers.has(shrinker)) gate.raise("bad-argument", "register_shrinker: the shrinker is registered already");
      const resource = { label: "a shrinker" };
      shrinkers.set(shrinker, resource);
      reclaim.shrinkers.push(shrinker);
      observer?.acquired(resource);
      return 0;
    },
    unregister_shrinker(shrinker) {
      gate.enterSleeping("unregister_shrinker");
      const resource = shrinkers.get(shrinker);
      if (resource === undefined)
        return gate.raise("invalid-free", "unregister_shrinker: the shrinker is not registered");
      shrinkers.delete(shrinker);
      reclaim.shrinkers.splice(reclaim.shrinkers.indexOf(shrinker), 1);
      observer?.released(resource);
    },
    reclaim() {
      gate.enter();
      const before = pages.freePages;
      reclaim.dropCaches();
      return pages.freePages - before;
    },
  };
}
