// All that a typed line can reach. A name that is not listed here does not exist for it.
import {
  __GFP_HIGHMEM,
  __GFP_NOWARN,
  __GFP_ZERO,
  DMA_BIDIRECTIONAL,
  DMA_FROM_DEVICE,
  DMA_TO_DEVICE,
  GFP_ATOMIC,
  GFP_DMA,
  GFP_HIGHUSER,
  GFP_KERNEL,
  GFP_NOWAIT,
  GFP_USER,
  type Kernel,
  KiB,
  MiB,
  NULL,
  PAGE_SIZE,
  PROT_READ,
  PROT_WRITE,
  SLAB_CACHE_DMA,
  SLAB_HWCACHE_ALIGN,
  SYSERR,
} from "../../kernel/index.js";
import type { CallName } from "../../kernel/tracing.js";

export const CONSTANTS: ReadonlyMap<string, number> = new Map(
  Object.entries({
    GFP_KERNEL,
    GFP_ATOMIC,
    GFP_NOWAIT,
    GFP_DMA,
    GFP_USER,
    GFP_HIGHUSER,
    __GFP_ZERO,
    __GFP_HIGHMEM,
    __GFP_NOWARN,
    SLAB_HWCACHE_ALIGN,
    SLAB_CACHE_DMA,
    PROT_READ,
    PROT_WRITE,
    DMA_TO_DEVICE,
    DMA_FROM_DEVICE,
    DMA_BIDIRECTIONAL,
    NULL,
    SYSERR,
    PAGE_SIZE,
    KiB,
    MiB,
  }),
);

/** The page makes these itself. Every other name is the kernel's own call. */
type PageCall = "translate" | "addDisk";
export type AllowedName = CallName<Kernel> | PageCall;

/**
 * Each call's parameters, by topic. One that ends in `?` may be left out. The work of a call grows with its `length`,
 * page by page or byte by byte, so the page puts a limit on a parameter of that name.
 */
export const TOPICS: Readonly<Record<string, Partial<Record<AllowedName, readonly string[]>>>> = {
  Pages: {
    alloc_pages: ["gfp", "order"],
    __free_pages: ["page", "order"],
    alloc_page: ["gfp"],
    __free_page: ["page"],
    __get_free_pages: ["gfp", "order"],
    __get_free_page: ["gfp"],
    get_zeroed_page: ["gfp"],
    free_pages: ["address", "order"],
    free_page: ["address"],
    alloc_pages_exact: ["size", "gfp"],
    free_pages_exact: ["address", "length"],
    page_address: ["page"],
    page_to_pfn: ["page"],
    virt_to_page: ["address"],
    virt_to_phys: ["address"],
    get_order: ["size"],
  },
  "kmalloc and caches": {
    kmalloc: ["size", "gfp"],
    kzalloc: ["size", "gfp"],
    kcalloc: ["count", "size", "gfp"],
    kmalloc_array: ["count", "size", "gfp"],
    krealloc: ["address", "size", "gfp"],
    kfree: ["address"],
    ksize: ["address"],
    kmem_cache_create: ["name", "size", "align", "flags", "NULL?"],
    kmem_cache_alloc: ["cache", "gfp"],
    kmem_cache_zalloc: ["cache", "gfp"],
    kmem_cache_free: ["cache", "address"],
    kmem_cache_shrink: ["cache"],
    kmem_cache_destroy: ["cache"],
  },
  "Xinu's heap": {
    getmem: ["size"],
    freemem: ["address", "size"],
    getstk: ["size"],
    freestk: ["address", "size"],
    roundmb: ["size"],
    truncmb: ["size"],
  },
  "Loads and stores": {
    read8: ["address"],
    read16: ["address"],
    read32: ["address"],
    write8: ["address", "value"],
    write16: ["address", "value"],
    write32: ["address", "value"],
    memset: ["address", "value", "length"],
    memcpy: ["to", "from", "length"],
  },
  "Virtual memory": {
    vmalloc: ["length"],
    vzalloc: ["length"],
    vfree: ["address"],
    kvmalloc: ["length", "gfp"],
    kvfree: ["address"],
    vmalloc_to_page: ["address"],
    kmap: ["page"],
    kunmap: ["page"],
    createAddressSpace: ["name"],
    mmap: ["space", "length", "prot", "address?"],
    munmap: ["space", "address"],
    destroySpace: ["space"],
    runIn: ["space", "call"],
    translate: ["address", "space?"],
    flush_tlb_all: [],
    flush_tlb_page: ["address"],
  },
  DMA: {
    addDisk: [],
    dma_map_single: ["dev", "address", "length", "direction"],
    dma_mapping_error: ["dev", "dma"],
    dma_unmap_single: ["dev", "dma", "length", "direction"],
    dma_sync_single_for_cpu: ["dev", "dma", "length", "direction"],
    dma_sync_single_for_device: ["dev", "dma", "length", "direction"],
    dma_alloc_coherent: ["dev", "size", "gfp"],
    dma_free_coherent: ["dev", "size", "buffer.cpu", "buffer.dma"],
  },
  Checks: { verify: [], shutdown: [] },
};

export const PARAMETERS: ReadonlyMap<string, readonly string[]> = new Map(
  Object.values(TOPICS).flatMap((calls) => Object.entries(calls)),
);

/** Such as `kmalloc(size, gfp)`. */
export function signature(name: string): string {
  return `${name}(${PARAMETERS.get(name)?.join(", ")})`;
}
