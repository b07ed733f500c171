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

/** How many pages must stay free in the zone. The first pass holds to `low`; an urgent one goes down to `min`. */
export function pagesToKeep({ plan }: Zone, gfp: Gfp, urgent: boolean): number {
  const reserve = plan.lowmemReserve[highestZone(gfp)];
  if (!urgent) return plan.low + reserve;
  if ((gfp & (__GFP_MEMALLOC | __GFP_NOMEMALLOC)) === __GFP_MEMALLOC) return 0;
  let mark = plan.min;
  if ((gfp & __GFP_HIGH) !== 0) {
    mark -= mark >> 1;
    if (!canSleep(gfp) && (gfp & __GFP_NOMEMALLOC) === 0) mark -= mark >> 2;
  }
  return mark + reserve;
}

export function hasRoom(zone: Zone, gfp: Gfp, order: number, urgent: boolean): boolean {
  return zone.freePages - (1 << order) >= pagesToKeep(zone, gfp, urgent);
}
