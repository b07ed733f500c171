// How the viewer shows each call. A new call of the kernel does not compile until it has a line here.
import type { Kernel, KernelHeap, KmemCache } from "../../kernel/index.js";
import type { CallName } from "../../kernel/tracing.js";
import { counted } from "../text.js";
import type { Format } from "./call-text.js";

export interface CallView {
  /** A format for each argument. A call that has these is a step whatever it does. */
  readonly args?: readonly (Format | undefined)[];
  readonly result?: Format;
  /** What a reader needs to know first, to make sense of what the allocators say during the call. */
  readonly intro?: string;
  /** The explanation when no allocator had anything to say. */
  readonly ifQuiet?: string | ((result: unknown) => string);
  /** Whether the call does nothing when its first argument is NULL. */
  readonly ignoresNull?: true;
}

type FormatsFor<Args> = { readonly [Index in keyof Args]: Format };

/** A view for every call of the subject, with as many formats as the call has arguments. */
type CallViews<Subject> = {
  readonly [Name in CallName<Subject>]: CallView & {
    readonly args?: Subject[Name] extends (...args: infer Args) => unknown ? FormatsFor<Args> : never;
  };
};

/** A call that is a step only if it moves memory or has a bug. */
const MINOR = {};

const ACCESS = { intro: "The access met a page that had no frame of its own, so the fault handler found one." };
const VMALLOC = "vmalloc takes single pages from anywhere, and maps them side by side.";
const STRUCT_PAGE = "This call gives a struct page, not the memory's address.";
const STILL_SHARED = "Dropped a reference. The block has others, so it stays allocated.";
const FROM_RESERVE = "Took an element from the pool's reserve.";
const CONSTRUCTED = "The constructor has run, and the object is ready.";
const TO_CPU = "The buffer is the CPU's until it is synced for the device again.";
const TO_DEVICE = "The buffer is the device's again.";

function describeNewCache(cache: unknown): string {
  const { slotSize, order, objectsPerSlab } = cache as KmemCache;
  const slots = `${counted(objectsPerSlab, "slot")} of ${counted(slotSize, "byte")}`;
  return `A slab of order ${order} holds ${slots}. The cache takes no page until its first allocation.`;
}

export const KERNEL_CALLS: CallViews<Kernel> = {
  // Memory and device registers
  read8: ACCESS,
  read16: ACCESS,
  read32: ACCESS,
  write8: ACCESS,
  write16: ACCESS,
  write32: ACCESS,
  readBytes: ACCESS,
  writeBytes: ACCESS,
  memset: MINOR,
  memcpy: MINOR,
  memmove: MINOR,
  memcmp: MINOR,
  readl: MINOR,
  writel: MINOR,

  // Pages
  alloc_pages: { args: ["gfp", "plain"], result: "address", intro: STRUCT_PAGE },
  __free_pages: { args: ["address", "plain"], ifQuiet: STILL_SHARED },
  __get_free_pages: { args: ["gfp", "plain"], result: "address" },
  get_zeroed_page: { args: ["gfp"], result: "address" },
  free_pages: { args: ["address", "plain"], ifQuiet: STILL_SHARED, ignoresNull: true },
  alloc_pages_exact: { args: ["plain", "gfp"], result: "address" },
  free_pages_exact: { args: ["address", "plain"], ignoresNull: true },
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
  ksize: MINOR,
  kmem_cache_create: { args: ["plain", "plain", "plain", "address", "plain"], ifQuiet: describeNewCache },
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

  // Masking and the log
  disable: MINOR,
  restore: MINOR,
  local_irq_save: MINOR,
  local_irq_restore: MINOR,
  irqs_disabled: MINOR,
  spin_lock_init: MINOR,
  spin_lock: MINOR,
  spin_unlock: MINOR,
  spin_lock_irqsave: MINOR,
  spin_unlock_irqrestore: MINOR,
  dmesg: MINOR,
  printk: { args: ["plain"] },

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

  // Interrupts and time
  request_irq: MINOR,
  free_irq: MINOR,
  in_interrupt: MINOR,
  jiffies: MINOR,
  msecs_to_jiffies: MINOR,
  mdelay: MINOR,
  udelay: MINOR,
  timer_setup: MINOR,
  mod_timer: MINOR,
  del_timer: MINOR,
  del_timer_sync: MINOR,
  timer_pending: MINOR,

  // Tasks and modules
  run: MINOR,
  create: MINOR,
  resume: MINOR,
  kill: MINOR,
  getpid: MINOR,
  join: MINOR,
  schedule: MINOR,
  sleep: MINOR,
  sleepms: MINOR,
  msleep: MINOR,
  usleep_range: MINOR,
  alloca: MINOR,
  semcreate: MINOR,
  wait: MINOR,
  signal: MINOR,
  semcount: MINOR,
  semdelete: MINOR,
  init_completion: MINOR,
  reinit_completion: MINOR,
  complete: MINOR,
  complete_all: MINOR,
  wait_for_completion: MINOR,
  wait_for_completion_timeout: MINOR,
  loadModule: MINOR,
  unloadModule: MINOR,

  // DMA
  addDevice: MINOR,
  dma_set_mask: MINOR,
  dma_set_coherent_mask: MINOR,
  dma_set_mask_and_coherent: MINOR,
  dma_alloc_coherent: { args: ["plain", "plain", "gfp"] },
  dma_free_coherent: { args: ["plain", "plain", "address", "address"] },
  dma_map_single: { args: ["plain", "address", "plain", "direction"], result: "address" },
  dma_unmap_single: { args: ["plain", "address", "plain", "direction"] },
  dma_map_page: { args: ["plain", "address", "plain", "plain", "direction"], result: "address" },
  dma_unmap_page: { args: ["plain", "address", "plain", "direction"] },
  dma_mapping_error: MINOR,
  dma_sync_single_for_cpu: { args: ["plain", "address", "plain", "direction"], ifQuiet: TO_CPU },
  dma_sync_single_for_device: { args: ["plain", "address", "plain", "direction"], ifQuiet: TO_DEVICE },
  dma_map_sg: { args: ["plain", "plain", "plain", "direction"] },
  dma_unmap_sg: { args: ["plain", "plain", "plain", "direction"] },
  dma_sync_sg_for_cpu: { args: ["plain", "plain", "plain", "direction"], ifQuiet: TO_CPU },
  dma_sync_sg_for_device: { args: ["plain", "plain", "plain", "direction"], ifQuiet: TO_DEVICE },
  dma_pool_create: MINOR,
  dma_pool_alloc: { args: ["plain", "gfp"] },
  dma_pool_zalloc: { args: ["plain", "gfp"] },
  dma_pool_free: { args: ["plain", "address", "address"] },
  dma_pool_destroy: MINOR,

  // Virtual memory
  vmalloc: { args: ["plain"], result: "address", intro: VMALLOC },
  vzalloc: { args: ["plain"], result: "address", intro: VMALLOC },
  vfree: { args: ["address"], ignoresNull: true },
  kvmalloc: { args: ["plain", "gfp"], result: "address" },
  kvzalloc: { args: ["plain", "gfp"], result: "address" },
  kvfree: { args: ["address"], ignoresNull: true },
  vmap: MINOR,
  vunmap: MINOR,
  is_vmalloc_addr: MINOR,
  vmalloc_to_page: MINOR,
  kmap: MINOR,
  kunmap: MINOR,
  kmap_local_page: MINOR,
  kunmap_local: MINOR,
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
  pin_user_pages: MINOR,
  unpin_user_pages: MINOR,

  // The rest
  createHeap: MINOR,
  proc: MINOR,
  random: MINOR,
  share: MINOR,
  verify: MINOR,
  shutdown: { args: [], ifQuiet: "The kernel has shut down." },
};

/** The calls of a heap that are steps. The others are minor. */
export const HEAP_CALLS: Partial<CallViews<KernelHeap>> = {
  alloc: { args: ["plain"], result: "address" },
  realloc: { args: ["address", "plain"], result: "address" },
  free: { args: ["address"] },
  allocHandle: { args: ["plain"], result: "address" },
  reallocHandle: { args: ["address", "plain"] },
  freeHandle: { args: ["address"] },
  compact: { args: [] },
  collect: { args: ["plain"] },
  destroy: { args: [] },
};
