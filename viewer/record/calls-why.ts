// What can be said of a kernel call from its name, beyond what the allocators say as they work.
import { NULL } from "../../hal/units.js";
import type { KmemCache } from "../../kernel/slab/cache.js";
import { ZERO_SIZE_PTR } from "../../kernel/slab/kmalloc-calls.js";
import { counted } from "../text.js";

const TO_CPU = "The buffer is the CPU's until it is synced for the device again.";
const TO_DEVICE = "The buffer is the device's again.";
const FROM_RESERVE = "Took an element from the pool's reserve.";

const USUAL_REASONS: Readonly<Record<string, string>> = {
  krealloc: "The block has room for the new size, so it stays where it is.",
  kmem_cache_shrink: "The cache has no empty slab to give back.",
  kmem_cache_destroy: "The cache had no slab left to give back.",
  free_pages: "Dropped a reference. The block has others, so it stays allocated.",
  __free_pages: "Dropped a reference. The block has others, so it stays allocated.",
  put_page: "Dropped a reference. The block has others, so it stays allocated.",
  mempool_alloc: FROM_RESERVE,
  mempool_alloc_wait: FROM_RESERVE,
  mempool_free: "The pool takes the element back.",
  getbuf: "Took a free buffer from the pool, whose memory mkbufpool set aside.",
  freebuf: "The buffer goes back to its pool.",
  dma_sync_single_for_cpu: TO_CPU,
  dma_sync_sg_for_cpu: TO_CPU,
  dma_sync_single_for_device: TO_DEVICE,
  dma_sync_sg_for_device: TO_DEVICE,
  shutdown: "The kernel has shut down.",
};

/** Explains a call during which no allocator had anything to say. */
export function explainQuietCall(name: string, args: readonly unknown[], result: unknown, failed: boolean): string {
  if (failed) return "The call failed, and no memory changed hands.";
  if (result === ZERO_SIZE_PTR) return "A request for 0 bytes gets ZERO_SIZE_PTR, and no memory.";
  if (/free|destroy/.test(name) && (args[0] === NULL || args[0] === null)) return "NULL is ignored.";
  if (name === "kmem_cache_create") {
    const { slotSize, order, objectsPerSlab } = result as KmemCache;
    const slots = `${counted(objectsPerSlab, "slot")} of ${counted(slotSize, "byte")}`;
    return `A slab of order ${order} holds ${slots}. The cache takes no page until its first allocation.`;
  }
  return USUAL_REASONS[name] ?? "No memory changed hands.";
}

const VMALLOC = "vmalloc takes single pages from anywhere, and maps them side by side.";
const TOUCH = "The access met a page that had no frame of its own, so the fault handler found one.";
const STRUCT_PAGE = "This call gives a struct page, not the memory's address.";

/** What a reader needs to know first, to make sense of what the allocators say during a call. */
export function introduceCall(name: string): string | undefined {
  if (name === "vmalloc" || name === "vzalloc") return VMALLOC;
  if (name === "alloc_pages") return STRUCT_PAGE;
  return /^(read|write)(8|16|32|Bytes)$/.test(name) ? TOUCH : undefined;
}
