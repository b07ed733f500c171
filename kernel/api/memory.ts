export type { MmuRegisters, Translation } from "../../hal/mmu.js";
export {
  type Address,
  type BusAddress,
  KiB,
  MiB,
  NULL,
  PAGE_SIZE,
  type Pfn,
  type PhysicalAddress,
} from "../../hal/units.js";
export * from "../core/errno.js";
export { ERR_PTR, type ErrorPointer, IS_ERR, IS_ERR_OR_NULL, PTR_ERR } from "../core/error-pointers.js";
export {
  __GFP_COMP,
  __GFP_DIRECT_RECLAIM,
  __GFP_DMA,
  __GFP_FS,
  __GFP_HIGH,
  __GFP_HIGHMEM,
  __GFP_IO,
  __GFP_MEMALLOC,
  __GFP_NOFAIL,
  __GFP_NOMEMALLOC,
  __GFP_NORETRY,
  __GFP_NOWARN,
  __GFP_ZERO,
  GFP_ATOMIC,
  GFP_DMA,
  GFP_HIGHUSER,
  GFP_KERNEL,
  GFP_NOFS,
  GFP_NOIO,
  GFP_NOWAIT,
  GFP_USER,
  type Gfp,
} from "../core/gfp.js";
export type { KernelModule } from "../module/code.js";
export type { Page } from "../page/mem-map.js";
export { SHRINK_STOP, type Shrinker } from "../page/reclaim.js";
export type { Mempool } from "../pools/mempools.js";
export { type KmemCache, SLAB_CACHE_DMA, SLAB_HWCACHE_ALIGN } from "../slab/cache.js";
export { ZERO_SIZE_PTR } from "../slab/limits.js";
export type { AddressSpace } from "../vm/address-space.js";
export { PROT_READ, PROT_WRITE } from "../vm/paging-calls.js";
export type { Binding, Partition } from "../vm/partitions.js";
export type { ProgramImage } from "../vm/program.js";
