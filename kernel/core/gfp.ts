// GFP flags say where memory may come from and how hard to try. The bits are Linux 6.1's.
// This file imports nothing, which lets the bundler put each constant's value wherever it is used.

export type Gfp = number;

/** Take the memory from ZONE_DMA. */
export const __GFP_DMA = 0x01;
/** High memory will do. */
export const __GFP_HIGHMEM = 0x02;
/** May dip into the emergency reserve. */
export const __GFP_HIGH = 0x20;
/** Reclaim may start I/O, so it may swap. */
export const __GFP_IO = 0x40;
/** Reclaim may call into a file system. Only shrinkers can tell the difference. */
export const __GFP_FS = 0x80;
/** Zero the memory. */
export const __GFP_ZERO = 0x100;
/** The caller may sleep while memory is reclaimed. */
export const __GFP_DIRECT_RECLAIM = 0x400;
/** Part of every usual mask. */
export const __GFP_KSWAPD_RECLAIM = 0x800;
/** Do not log a failure. */
export const __GFP_NOWARN = 0x2000;
/** No failure is ever injected, so the caller need not check. If memory really runs out, the call still fails. */
export const __GFP_NOFAIL = 0x8000;
/** Give up after one round of reclaim. */
export const __GFP_NORETRY = 0x10000;
/** May use all of the emergency reserve. */
export const __GFP_MEMALLOC = 0x20000;
/** Make the block compound: in Linux, only then does one reference count cover all its pages. */
export const __GFP_COMP = 0x40000;
/** Overrides `__GFP_MEMALLOC`, and takes away an atomic caller's deeper cut. */
export const __GFP_NOMEMALLOC = 0x80000;

/** The usual flags: the caller may sleep. */
export const GFP_KERNEL = 0xcc0;
/** For handlers and locked regions: never sleeps, and may dip into the emergency reserve. */
export const GFP_ATOMIC = 0xa20;
/** Never sleeps, and gets no help. */
export const GFP_NOWAIT = 0x800;
/** May sleep, but reclaim does not swap. */
export const GFP_NOIO = 0xc00;
/** May sleep and swap. */
export const GFP_NOFS = 0xc40;
/** `GFP_KERNEL`, for a page that a process will see. */
export const GFP_USER = 0x100cc0;
/** `GFP_USER`, from high memory if there is any. */
export const GFP_HIGHUSER = 0x100cc2;
/** Add this to other flags to take the memory from ZONE_DMA. */
export const GFP_DMA = 0x01;

export const ZONE_BITS = 0x03;
/** Bits that Linux does not define. */
export const UNKNOWN_BITS = -0x8000000;

export function isGfp(value: unknown): value is Gfp {
  return typeof value === "number" && (value & ~UNKNOWN_BITS) === value;
}

export function canSleep(gfp: Gfp): boolean {
  return (gfp & __GFP_DIRECT_RECLAIM) !== 0;
}

/** Flags that are added to a mask, and that lie above the sizes of small blocks. */
const MODIFIERS = __GFP_NOWARN | __GFP_NOFAIL | __GFP_NORETRY | __GFP_MEMALLOC | __GFP_COMP | __GFP_NOMEMALLOC;
const NAMED_BITS = GFP_HIGHUSER | GFP_ATOMIC | GFP_DMA | __GFP_ZERO | MODIFIERS;

/**
 * True for flags that a caller could well have written, and that are unlikely to be a size: named bits only, with the
 * one that every usual mask has, or else in a mix that asks for the reserve or that a mempool passes on.
 */
export function isPlausibleGfp(gfp: Gfp): boolean {
  if ((gfp & ~NAMED_BITS) !== 0) return false;
  const has = (bits: Gfp): boolean => (gfp & bits) === bits;
  return (
    has(__GFP_KSWAPD_RECLAIM) || (has(__GFP_HIGH) && (gfp & MODIFIERS) !== 0) || has(__GFP_NOMEMALLOC | __GFP_NOWARN)
  );
}

/** True for the commonest flags, none of which is a likely size. */
export function looksLikeGfp(value: number): boolean {
  const base = value & ~(ZONE_BITS | __GFP_ZERO | __GFP_NOWARN);
  return base === GFP_KERNEL || base === GFP_ATOMIC;
}
