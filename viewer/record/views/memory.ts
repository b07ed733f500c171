import type { Kernel, KmemCache } from "../../../kernel/index.js";
import { counted } from "../../text.js";
import { type CallViews, MINOR } from "./view.js";

const VMALLOC = "vmalloc takes single pages from anywhere, and maps them side by side.";
const STRUCT_PAGE = "This call gives a struct page, not the memory's address.";
const STILL_SHARED = "Dropped a reference. The block has others, so it stays allocated.";
const FROM_RESERVE = "Took an element from the pool's reserve.";
const CONSTRUCTED = "The constructor has run, and the object is ready.";

function describeNewCache(cache: unknown): string {
  const { slotSize, order, objectsPerSlab } = cache as KmemCache;
  const slots = `${counted(objectsPerSlab, "slot")} of ${counted(slotSize, "byte")}`;
  return `A slab of order ${order} holds ${slots}. The cache takes no page until its first allocation.`;
}

export const MEMORY_CALLS = {
  // Pages
  alloc_pages: { args: ["gfp", "plain"], result: "address", intro: STRUCT_PAGE },
  __free_pages: { args: ["address", "plain"], ifQuiet: STILL_SHARED },
  __get_free_pages: { args: ["gfp", "plain"], result: "address" },
  get_zeroed_page: { args: ["gfp"], result: "address" },
  free_pages: { args: ["address", "plain"], ifQuiet: STILL_SHARED, ignoresNull: true },
  alloc_pages_exact: { args: ["plain", "gfp"], result: "address" },
  free_pages_exact: { args: ["address", "plain"], ignoresNull: true },
  alloc_page: { args: ["gfp"], result: "address", intro: STRUCT_PAGE },
  __free_page: { args: ["address"], ifQuiet: STILL_SHARED },
  __get_free_page: { args: ["gfp"], result: "address" },
  __get_dma_pages: { args: ["gfp", "plain"], result: "address" },
  free_page: { args: ["address"], ifQuiet: STILL_SHARED, ignoresNull: true },
  split_page: { args: ["address", "plain"], intro: "Each page of the block becomes a block of its own." },
  phys_to_virt: MINOR,
  page_to_phys: MINOR,
  offset_in_page: MINOR,
  get_page: MINOR,
  put_page: { args: ["address"], ifQuiet: STILL_SHARED },
  page_count: MINOR,
  page_address: MINOR,
  virt_to_page: MINOR,
  page_to_pfn: MINOR,
  pfn_to_page: MINOR,
  virt_to_phys: MINOR,
  get_order: MINOR,
  register_shrinker: MINOR,
  unregister_shrinker: MINOR,
  reclaim: MINOR,

  // kmalloc and caches
  kmalloc: { args: ["plain", "gfp"], result: "address" },
  kzalloc: { args: ["plain", "gfp"], result: "address" },
  kmalloc_array: { args: ["plain", "plain", "gfp"], result: "address" },
  kcalloc: { args: ["plain", "plain", "gfp"], result: "address" },
  krealloc: {
    args: ["address", "plain", "gfp"],
    result: "address",
    ifQuiet: "The block has room for the new size, so it stays where it is.",
  },
  kfree: { args: ["address"], ignoresNull: true },
  kfree_sensitive: { args: ["address"], ignoresNull: true },
  kmemdup: { args: ["address", "plain", "gfp"], result: "address" },
  kstrdup: { args: ["address", "gfp"], result: "address" },
  ksize: MINOR,
  kmem_cache_create: { args: ["plain", "plain", "plain", "bits", "plain"], ifQuiet: describeNewCache },
  kmem_cache_alloc: { args: ["plain", "gfp"], result: "address", ifQuiet: CONSTRUCTED },
  kmem_cache_zalloc: { args: ["plain", "gfp"], result: "address", ifQuiet: CONSTRUCTED },
  kmem_cache_free: { args: ["plain", "address"] },
  kmem_cache_shrink: { args: ["plain"], ifQuiet: "The cache has no empty slab to give back." },
  kmem_cache_destroy: { args: ["plain"], ifQuiet: "The cache had no slab left to give back.", ignoresNull: true },

  // Xinu's heap
  getmem: { args: ["plain"], result: "address" },
  freemem: { args: ["address", "plain"], result: "status" },
  getstk: { args: ["plain"], result: "address" },
  freestk: { args: ["address", "plain"], result: "status" },
  roundmb: MINOR,
  truncmb: MINOR,

  // Pools
  mkbufpool: { args: ["plain", "plain"] },
  getbuf: {
    args: ["plain"],
    result: "address",
    ifQuiet: "Took a free buffer from the pool, whose memory mkbufpool set aside.",
  },
  freebuf: { args: ["address"], result: "status", ifQuiet: "The buffer goes back to its pool." },
  mempool_create: MINOR,
  mempool_create_kmalloc_pool: MINOR,
  mempool_create_slab_pool: MINOR,
  mempool_create_page_pool: MINOR,
  mempool_alloc: { args: ["plain", "gfp"], result: "address", ifQuiet: FROM_RESERVE },
  mempool_alloc_wait: { args: ["plain", "gfp"], result: "address", ifQuiet: FROM_RESERVE },
  mempool_free: { args: ["address", "plain"], ifQuiet: "The pool takes the element back.", ignoresNull: true },
  mempool_destroy: MINOR,

  // Virtual memory
  vmalloc: { args: ["plain"], result: "address", intro: VMALLOC },
  vzalloc: { args: ["plain"], result: "address", intro: VMALLOC },
  vfree: { args: ["address"], ignoresNull: true },
  kvmalloc: { args: ["plain", "gfp"], result: "address" },
  kvzalloc: { args: ["plain", "gfp"], result: "address" },
  kvmalloc_array: { args: ["plain", "plain", "gfp"], result: "address" },
  kvcalloc: { args: ["plain", "plain", "gfp"], result: "address" },
  kvfree: { args: ["address"], ignoresNull: true },
  vmap: MINOR,
  vunmap: MINOR,
  is_vmalloc_addr: MINOR,
  vmalloc_to_page: MINOR,
  kmap: MINOR,
  kunmap: MINOR,
  kmap_local_page: MINOR,
  kunmap_local: MINOR,
  kmap_atomic: MINOR,
  kunmap_atomic: MINOR,
  loadProgram: MINOR,
  compact: { args: [] },
  pinPartition: MINOR,
  unpinPartition: MINOR,
  createAddressSpace: MINOR,
  mmap: MINOR,
  mmapPages: MINOR,
  munmap: MINOR,
  flush_tlb_all: MINOR,
  flush_tlb_page: MINOR,
  spawn: MINOR,
  runIn: MINOR,
  syscall: MINOR,
  destroySpace: MINOR,
  copy_to_user: MINOR,
  copy_from_user: MINOR,
  clear_user: MINOR,
  get_user: MINOR,
  put_user: MINOR,
  memdup_user: { args: ["address", "plain"], result: "address" },
  pin_user_pages: MINOR,
  unpin_user_pages: MINOR,

  // Reference counts and error pointers
  kref_init: MINOR,
  kref_get: MINOR,
  kref_get_unless_zero: MINOR,
  kref_put: MINOR,
  kref_read: MINOR,
  ERR_PTR: MINOR,
  PTR_ERR: MINOR,
  IS_ERR: MINOR,
  IS_ERR_OR_NULL: MINOR,

  // Modules
  loadModule: MINOR,
  unloadModule: MINOR,
} satisfies Partial<CallViews<Kernel>>;
