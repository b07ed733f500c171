import type { BlockKind } from "../core/observer.js";

/** All that the checker's rules need to know about a kind of block. */
export interface BlockTraits {
  /** What a report calls it. */
  readonly noun: string;
  /** Completes "that is freed by ...". */
  readonly freedBy: string;
  /** The calls that free any kind in the family may free it. */
  readonly family: BlockKind;
  /** Whether a device may be given it through a streaming mapping. */
  readonly isMappable: boolean;
  /** Whether its bytes stay written while it is free, as a constructed object's must. */
  readonly keepsContents: boolean;
  /** Whether it is a leak if it is still live at the end. */
  readonly canLeak: boolean;
}

/** An ordinary block, which only its own calls free. */
function plain(family: BlockKind, noun: string, freedBy: string): BlockTraits {
  return { noun, freedBy, family, isMappable: true, keepsContents: false, canLeak: true };
}

export const BLOCK_KINDS: Readonly<Record<BlockKind, BlockTraits>> = {
  kmalloc: plain("kmalloc", "kmalloc block", "kfree"),
  managed: plain("managed", "devm_kmalloc block", "devm_kfree, or by the removal of its device"),
  cache: { ...plain("cache", "object", "kmem_cache_free"), keepsContents: true },
  constructing: {
    ...plain("constructing", "object under construction", "kmem_cache_free, once it has been allocated"),
    keepsContents: true,
  },
  pages: plain("pages", "page block", "free_pages or __free_pages"),
  exact: plain("exact", "alloc_pages_exact block", "free_pages_exact"),
  split: plain("pages", "page of a split block", "free_page or __free_page"),
  coherent: plain("coherent", "coherent DMA buffer", "dma_free_coherent"),
  "dma-pool": plain("dma-pool", "block", "dma_pool_free"),
  vmalloc: plain("vmalloc", "vmalloc block", "vfree"),
  // The module is reported instead.
  module: { ...plain("module", "memory", "unloading the module"), isMappable: false, canLeak: false },
  // What a pointer to a cache, a pool or a device points at, in C. The thing itself is reported instead.
  record: { ...plain("record", "record", "destroying what it stands for"), isMappable: false, canLeak: false },
  getmem: plain("getmem", "getmem block", "freemem"),
  // Xinu's `freestk` is only `freemem` with some arithmetic, so either may free either kind of block.
  getstk: { ...plain("getmem", "getstk stack", "freestk"), isMappable: false },
  buffer: plain("buffer", "buffer", "freebuf"),
  stack: { ...plain("stack", "stack", "kill"), isMappable: false },
  task: { ...plain("task", "task_struct", "the end of its task"), isMappable: false, canLeak: false },
  // Its stack is reported instead.
  alloca: {
    ...plain("alloca", "alloca buffer on the stack", "returning from alloca"),
    isMappable: false,
    canLeak: false,
  },
  partition: plain("partition", "partition", "destroySpace"),
  pinned: plain("pinned", "pinned user page", "unpin_user_pages"),
  heap: plain("heap", "block", "its heap's free"),
  // A C program's. It lies in the process's own addresses, and in no table of the kernel's.
  malloc: plain("malloc", "malloc block", "free"),
};
