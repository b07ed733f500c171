import {
  __GFP_DMA,
  __GFP_HIGH,
  __GFP_HIGHMEM,
  __GFP_MEMALLOC,
  __GFP_NOMEMALLOC,
  canSleep,
  type Gfp,
} from "../core/gfp.js";
import type { Zone } from "./zone.js";
import { ZoneIndex } from "./zone-plan.js";

/** The highest zone that a caller with these flags can use. */
export function highestZone(gfp: Gfp): ZoneIndex {
  if ((gfp & __GFP_DMA) !== 0) return ZoneIndex.Dma;
  return (gfp & __GFP_HIGHMEM) !== 0 ? ZoneIndex.HighMem : ZoneIndex.Normal;
}

/** The zones that a caller with these flags can use, in the order in which they are tried: highest first. */
export function allowedZones(zones: readonly Zone[], gfp: Gfp): Zone[] {
  return zones.filter((zone) => zone.plan.index <= highestZone(gfp)).reverse();
}

/** The first pass over the zones is relaxed, and holds to the `low` watermark. An urgent one goes down to `min`. */
export type Pass = "relaxed" | "urgent";

/** How many pages must stay free in the zone. */
export function pagesToKeep({ plan }: Zone, gfp: Gfp, pass: Pass): number {
  const reserve = plan.lowmemReserve[highestZone(gfp)];
  if (pass === "relaxed") return plan.low + reserve;
  if ((gfp & (__GFP_MEMALLOC | __GFP_NOMEMALLOC)) === __GFP_MEMALLOC) return 0;
  let mark = plan.min;
  if ((gfp & __GFP_HIGH) !== 0) {
    mark -= mark >> 1;
    if (!canSleep(gfp) && (gfp & __GFP_NOMEMALLOC) === 0) mark -= mark >> 2;
  }
  return mark + reserve;
}

export function hasRoom(zone: Zone, gfp: Gfp, order: number, pass: Pass): boolean {
  return zone.freePages - (1 << order) >= pagesToKeep(zone, gfp, pass);
}
