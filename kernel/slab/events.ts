// The tracepoints of SLUB, SLAB, SLOB and the checker's quarantine. A cache is given by its name, and a slab by the
// address of its first page. The page allocator's own events tell where those pages come from and go.
import type { Address } from "../../hal/units.js";

/** Where an object was found. */
export type ObjectSource =
  /** SLUB: at the head of the CPU's free list. */
  | "cpu-list"
  /** SLUB: the CPU's list was empty, so it took over the free objects of a slab. */
  | "taken-over-slab"
  /** SLUB: no page was to be had, so it came from another CPU's partial slab. */
  | "other-cpu"
  /** SLAB: the newest in the CPU's array. */
  | "array"
  /** SLAB: the CPU's array was empty, and was refilled from the slabs. */
  | "refill"
  /** SLUB and SLAB: the cache had no free object, so it made a slab. */
  | "new-slab"
  /** SLOB: cut from a page's free space, or given pages of its own. */
  | "free-space"
  /** Only in a replay: it was taken before anyone listened. */
  | "earlier";

/** Where a freed object goes: SLUB's free list, SLAB's array, or SLOB's free space. */
export type ObjectDestination = "free-list" | "array" | "free-space";

export type SlabEvent =
  /** `kmalloc` chose a cache, and will now allocate from it. SLOB has no classes. */
  | { readonly type: "size-class"; readonly sizeBytes: number; readonly cache: string }
  /** A `kmalloc` too large for a slab will now ask for a page block. That block is no object. */
  | { readonly type: "large-kmalloc"; readonly sizeBytes: number; readonly order: number }
  /** `sizeBytes` is the slot's size. For SLOB's kmalloc blocks it is what `ksize` gives, and `cache` is null. */
  | {
      readonly type: "object-take";
      readonly address: Address;
      readonly sizeBytes: number;
      readonly cache: string | null;
      readonly slab: Address;
      readonly source: ObjectSource;
    }
  /** Comes before the `slab-give-back` that it may cause. With the checker, it comes when the quarantine lets go. */
  | {
      readonly type: "object-free";
      readonly address: Address;
      readonly slab: Address;
      readonly destination: ObjectDestination;
    }
  /** No object was free, and the page allocator had no block of `order`. Comes after the page allocator's events. */
  | {
      readonly type: "object-failure";
      readonly cache: string | null;
      readonly cause: "no-pages";
      readonly order: number;
    }
  /** SLUB and SLAB cut a page block into slots. Comes before any constructor runs. */
  | {
      readonly type: "slab-new";
      readonly slab: Address;
      readonly order: number;
      readonly cache: string;
      readonly firstSlot: Address;
      readonly slotSize: number;
      readonly slotCount: number;
    }
  /** SLOB took a page, or a page block for one large object. It has no slots, and belongs to no cache. */
  | { readonly type: "slob-page-new"; readonly slab: Address; readonly order: number }
  /** The pages of a `slab-new` or a `slob-page-new` are about to be freed. */
  | { readonly type: "slab-give-back"; readonly slab: Address; readonly cache: string | null }
  /** SLUB could not have the order that it prefers, and will now ask for the least that holds one object. */
  | { readonly type: "slab-order-fallback"; readonly cache: string; readonly preferred: number; readonly order: number }
  /** The checker keeps a freed object, or a large kmalloc block, from being reused for a while. */
  | { readonly type: "quarantine-hold"; readonly address: Address }
  /** The checker doubled a large request. The upper half, at `spacer`, is now a page block that stays unused. */
  | {
      readonly type: "quarantine-spacer";
      readonly address: Address;
      readonly spacer: Address;
      readonly sizeBytes: number;
    };
