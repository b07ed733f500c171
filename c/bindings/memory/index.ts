import { PAGE_STRUCT_BYTES } from "../../../boards/image.js";
import { VMALLOC_END, VMALLOC_START } from "../../../hal/address-map.js";
import { PAGE_SHIFT, PAGE_SIZE } from "../../../hal/units.js";
import * as gfp from "../../../kernel/core/gfp.js";
import { DMA_BIDIRECTIONAL, DMA_FROM_DEVICE, DMA_TO_DEVICE } from "../../../kernel/dma/direction.js";
import { MIN_ALIGN, ZERO_SIZE_PTR } from "../../../kernel/slab/limits.js";
import type { BindingTable } from "../binding.js";
import { CACHE_BINDINGS, CACHE_CONSTANTS } from "./caches.js";
import { DEVRES_BINDINGS } from "./devres.js";
import { DMA_BINDINGS } from "./dma.js";
import { DMA_POOL_BINDINGS } from "./dma-pools.js";
import { HIGHMEM_BINDINGS } from "./highmem.js";
import { KMALLOC_BINDINGS } from "./kmalloc.js";
import { KREF_BINDINGS, KREF_CONSTANTS } from "./kref.js";
import { MANAGED_BINDINGS } from "./managed.js";
import { MANAGED_IRQ_BINDINGS } from "./managed-irqs.js";
import { MEMPOOL_BINDINGS, MEMPOOL_CONSTANTS } from "./mempools.js";
import { PAGE_BINDINGS } from "./pages.js";
import { REGISTER_BINDINGS } from "./registers.js";
import { SCATTERLIST_BINDINGS, SCATTERLIST_CONSTANTS } from "./scatterlists.js";
import { SHRINKER_BINDINGS, SHRINKER_CONSTANTS } from "./shrinkers.js";
import { UACCESS_BINDINGS } from "./uaccess.js";
import { USER_PAGE_BINDINGS, USER_PAGE_CONSTANTS } from "./user-pages.js";
import { VMALLOC_BINDINGS, VMALLOC_CONSTANTS } from "./vmalloc.js";
import { XINU_BINDINGS } from "./xinu.js";

export const MEMORY_BINDINGS: BindingTable = {
  ...PAGE_BINDINGS,
  ...KMALLOC_BINDINGS,
  ...CACHE_BINDINGS,
  ...VMALLOC_BINDINGS,
  ...HIGHMEM_BINDINGS,
  ...SHRINKER_BINDINGS,
  ...MEMPOOL_BINDINGS,
  ...KREF_BINDINGS,
  ...UACCESS_BINDINGS,
  ...USER_PAGE_BINDINGS,
  ...REGISTER_BINDINGS,
  ...MANAGED_BINDINGS,
  ...DEVRES_BINDINGS,
  ...MANAGED_IRQ_BINDINGS,
  ...DMA_BINDINGS,
  ...DMA_POOL_BINDINGS,
  ...SCATTERLIST_BINDINGS,
  ...XINU_BINDINGS,
};

const GFP_FLAGS = Object.entries(gfp).filter(([name]) => /^(__)?GFP_/.test(name));

/** What these bindings and the kernel take the headers to say, by C expression. */
export const MEMORY_CONSTANTS: Readonly<Record<string, number>> = {
  ...(Object.fromEntries(GFP_FLAGS) as Record<string, number>),
  PAGE_SHIFT,
  PAGE_SIZE,
  VMALLOC_START,
  VMALLOC_END,
  "sizeof(struct page)": PAGE_STRUCT_BYTES,
  "sizeof(dma_addr_t)": 8,
  "(unsigned long)ZERO_SIZE_PTR": ZERO_SIZE_PTR,
  ARCH_KMALLOC_MINALIGN: MIN_ALIGN,
  DMA_BIDIRECTIONAL,
  DMA_TO_DEVICE,
  DMA_FROM_DEVICE,
  ...CACHE_CONSTANTS,
  ...VMALLOC_CONSTANTS,
  ...SHRINKER_CONSTANTS,
  ...MEMPOOL_CONSTANTS,
  ...KREF_CONSTANTS,
  ...USER_PAGE_CONSTANTS,
  ...SCATTERLIST_CONSTANTS,
};
