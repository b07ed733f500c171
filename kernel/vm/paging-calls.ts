import type { Machine } from "../../boards/machine.js";
import { isCount } from "../../hal/fault.js";
import { hex } from "../../hal/format.js";
import { type Address, NULL, PAGE_SHIFT, PAGE_SIZE, type Pfn, roundUp } from "../../hal/units.js";
import type { Gate } from "../core/gate.js";
import { __GFP_ZERO, GFP_KERNEL } from "../core/gfp.js";
import type { PageAllocator } from "../page/allocator.js";
import { frameOfPage } from "../page/calls.js";
import { NO_PFN, type Page, PageUse } from "../page/mem-map.js";
import { type AddressSpace, resolveSpace } from "./address-space.js";
import { PageTables } from "./page-tables.js";
import { PagedSpace } from "./paged-space.js";
import type { SharedFrames } from "./shared-frames.js";
import type { Swap } from "./swap.js";

/** The region can be read. */
export const PROT_READ = 1;
/** The region can be written, and therefore read. */
export const PROT_WRITE = 2;

/** Paged address spaces. User addresses run from 0x40000000 up to 0x60000000. */
export interface PagingCalls {
  /** Makes an empty paged space, or returns `null`. */
  createAddressSpace(name: string): AddressSpace | null;
  /** Adds a region of zeroes, which gets its frames on first touch. Returns its address, or `NULL` if there is no room or `address` is taken. */
  mmap(space: AddressSpace, sizeBytes: number, prot: number, address?: Address): Address;
  /** As `mmap`, but shares the kernel's pages from `page` on. They stay allocated until every mapping is gone. */
  mmapPages(space: AddressSpace, page: Page, sizeBytes: number, prot: number, address?: Address): Address;
  /** Removes the whole region that starts at `address`. */
  munmap(space: AddressSpace, address: Address): void;
  /** Empties the TLB. The kernel flushes after its own changes, so this is for tables that you edit yourself. */
  flush_tlb_all(): void;
  /** Drops one page from the TLB. */
  flush_tlb_page(address: Address): void;
}

/** Gives null if there is no page for its directory. */
export function newPagedSpace(
  name: string,
  gate: Gate,
  { ram, mmu }: Pick<Machine, "ram" | "mmu">,
  pages: PageAllocator,
  shared: SharedFrames,
  swap: Swap,
): PagedSpace | null {
  const directory = pages.allocate(GFP_KERNEL | __GFP_ZERO, 0, PageUse.PageTable);
  if (directory === NO_PFN) return null;
  return new PagedSpace(name, gate, new PageTables(directory, ram, pages, mmu.tlb), pages, shared, swap);
}

export function pagingCalls(
  gate: Gate,
  { ram, mmu }: Pick<Machine, "ram" | "mmu">,
  pages: PageAllocator,
  shared: SharedFrames,
  swap: Swap,
): PagingCalls {
  function resolve(call: string, space: AddressSpace): PagedSpace {
    return resolveSpace(gate, call, space, PagedSpace, "createAddressSpace");
  }

  function map(
    call: string,
    space: PagedSpace,
    sizeBytes: number,
    prot: number,
    address: Address,
    firstFrame: Pfn,
  ): Address {
    if (!isCount(sizeBytes) || sizeBytes === 0) gate.refuse(call, "size", "a whole number, 1 or more", sizeBytes);
    if (![PROT_READ, PROT_WRITE, PROT_READ | PROT_WRITE].includes(prot))
      gate.refuse(call, "prot", "PROT_READ, PROT_WRITE or both", prot);
    if (!isCount(address) || address % PAGE_SIZE !== 0)
      gate.refuse(call, "address", `a multiple of ${PAGE_SIZE}`, address);
    for (let offset = 0; firstFrame !== NO_PFN && offset < sizeBytes; offset += PAGE_SIZE)
      shared.check(call, firstFrame + offset / PAGE_SIZE);
    if (gate.injectsFault(call)) return NULL;
    const start = space.map(address, roundUp(sizeBytes, PAGE_SIZE), (prot & PROT_WRITE) !== 0, firstFrame);
    if (start === NULL)
      gate.log.print(
        `${call}: ${space.label} has no room for ${sizeBytes} bytes${address === NULL ? "" : ` at ${hex(address)}`}`,
      );
    return start;
  }

  return {
    createAddressSpace(name) {
      const call = "createAddressSpace";
      gate.enterReclaiming(call);
      gate.requireText(call, "name", name);
      return gate.injectsFault(call) ? null : newPagedSpace(name, gate, { ram, mmu }, pages, shared, swap);
    },
    mmap(handle, sizeBytes, prot, address = NULL) {
      gate.enterReclaiming("mmap");
      return map("mmap", resolve("mmap", handle), sizeBytes, prot, address, NO_PFN);
    },
    mmapPages(handle, page, sizeBytes, prot, address = NULL) {
      const call = "mmapPages";
      gate.enterReclaiming(call);
      const space = resolve(call, handle);
      const firstFrame = frameOfPage(gate, pages, call, page, "bad-argument");
      shared.check(call, firstFrame);
      return map(call, space, sizeBytes, prot, address, firstFrame);
    },
    munmap(handle, address) {
      gate.enterSleeping("munmap");
      const space = resolve("munmap", handle);
      gate.requireCount("munmap", "address", address);
      const region = space.regionAt(address);
      if (region?.start !== address)
        return gate.raise("invalid-free", `munmap: no region of ${space.label} starts at ${hex(address)}`);
      space.unmap(region);
    },
    flush_tlb_all() {
      gate.enter();
      mmu.requireKernelMode("flush the TLB");
      mmu.tlb.flush();
    },
    flush_tlb_page(address) {
      gate.enter();
      gate.requireCount("flush_tlb_page", "address", address);
      mmu.requireKernelMode("flush the TLB");
      mmu.tlb.flushPage(address >>> PAGE_SHIFT);
    },
  };
}
