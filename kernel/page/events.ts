// The tracepoints of the page allocator. A request tells its story in this order:
//
//   page-request   [page-reclaim, and the frees that it causes]   page-split ...   page-take   page-grant
//                                                                 or else page-failure
//
// and a free is any number of page-merge, then a page-give.
import type { ZoneName } from "../../boards/board.js";
import type { Pfn } from "../../hal/units.js";
import type { Gfp } from "../core/gfp.js";
import type { PageUse } from "./mem-map.js";

export interface PageBlock {
  readonly pfn: Pfn;
  readonly order: number;
}

/** A zone that the flags allow and prefer, but that did not serve the request. */
export interface PassedOverZone {
  readonly zone: ZoneName;
  readonly freePages: number;
  readonly cause: "out-of-reach" | "watermark" | "no-block";
}

/** Why one zone could not serve even an urgent request. */
export interface ZoneShortage {
  readonly zone: ZoneName;
  readonly freePages: number;
  /** How many free blocks there are of each order. */
  readonly blockCounts: readonly number[];
  readonly cause:
    | { readonly kind: "watermark"; readonly pagesToKeep: number }
    | { readonly kind: "fragmented" }
    | { readonly kind: "out-of-reach"; readonly limitPfn: Pfn };
}

export interface PageFailure {
  readonly gfp: Gfp;
  readonly order: number;
  readonly cause:
    | { readonly kind: "order-too-large"; readonly maxOrder: number }
    | { readonly kind: "no-zone" }
    /** Every zone that the flags allow, highest first. */
    | { readonly kind: "shortage"; readonly zones: readonly ZoneShortage[] };
}

export type PageEvent =
  /** A search begins. Requests nest only through a shrinker that allocates. */
  | { readonly type: "page-request"; readonly gfp: Gfp; readonly order: number; readonly use: PageUse }
  /** No zone could serve it. A caller that cannot sleep gets back only what the checker was holding. */
  | { readonly type: "page-reclaim"; readonly canSleep: boolean }
  /** A free block was halved. This is its upper half, which stays free. */
  | ({ readonly type: "page-split" } & PageBlock)
  /** A zone gave up a block, cut from a free one of `foundOrder`. It had to end at or below `limitPfn`. */
  | ({
      readonly type: "page-take";
      readonly zone: ZoneName;
      readonly use: PageUse;
      readonly foundOrder: number;
      readonly limitPfn: Pfn;
    } & PageBlock)
  /** The request is served. If `passedOver` is not empty, it fell back to a lower zone. */
  | ({
      readonly type: "page-grant";
      readonly gfp: Gfp;
      readonly zone: ZoneName;
      readonly passedOver: readonly PassedOverZone[];
      readonly isBelowLowWatermark: boolean;
    } & PageBlock)
  /** The request has failed. `__GFP_NOWARN` silences the log, but not this. */
  | ({ readonly type: "page-failure" } & PageFailure)
  /** A block that is being freed joined its free buddy, of the same order. */
  | ({ readonly type: "page-merge"; readonly buddy: Pfn } & PageBlock)
  /** A block was freed, and is now all or part of the free block `merged`. */
  | ({ readonly type: "page-give"; readonly merged: PageBlock } & PageBlock)
  /** A block was freed, but the checker keeps it from being reused for a while. Its `page-give` comes later. */
  | ({ readonly type: "page-hold" } & PageBlock)
  /** A block exists: in a replay any block, and otherwise a piece into which an allocated block was divided. */
  | ({ readonly type: "page-block"; readonly use: PageUse } & PageBlock)
  /** A page joined a list in mem_map: a free block its `free_area`, or a slab or a user's frame its owner's list. */
  | { readonly type: "page-listed"; readonly pfn: Pfn; readonly end: "front" | "back" };
