// Why a request for pages failed: first as data, and from that as the text of the log.
import { hex, plural } from "../../hal/format.js";
import { KiB, PAGE_SIZE, type Pfn, type Range, roundUp } from "../../hal/units.js";
import type { Gfp } from "../core/gfp.js";
import { formatGfp } from "../core/gfp-text.js";
import type { PageFailure, ZoneShortage } from "./events.js";
import { allowedZones, hasRoom, pagesToKeep } from "./watermarks.js";
import type { Zone } from "./zone.js";

/** Looks at the zones just after a request has failed. */
export function diagnoseFailure(
  zones: readonly Zone[],
  maxOrder: number,
  gfp: Gfp,
  order: number,
  limitPfn: Pfn,
): PageFailure {
  if (order > maxOrder) return { gfp, order, cause: { kind: "order-too-large", maxOrder } };
  const shortages = allowedZones(zones, gfp).map((zone) => diagnoseZone(zone, gfp, order, limitPfn));
  if (shortages.length === 0) return { gfp, order, cause: { kind: "no-zone" } };
  return { gfp, order, cause: { kind: "shortage", zones: shortages } };
}

function diagnoseZone(zone: Zone, gfp: Gfp, order: number, limitPfn: Pfn): ZoneShortage {
  const state = { zone: zone.name, freePages: zone.freePages, blockCounts: zone.blockCounts() };
  if (!hasRoom(zone, gfp, order, "urgent")) {
    return { ...state, cause: { kind: "watermark", pagesToKeep: pagesToKeep(zone, gfp, "urgent") } };
  }
  const hasLargeEnoughBlock = state.blockCounts.slice(order).some((count) => count !== 0);
  return { ...state, cause: hasLargeEnoughBlock ? { kind: "out-of-reach", limitPfn } : { kind: "fragmented" } };
}

/** Whether a request would fail even if nothing else were allocated. */
export function isHopeless(zones: readonly Zone[], maxOrder: number, gfp: Gfp, order: number, limitPfn: Pfn): boolean {
  if (order > maxOrder) return true;
  const pageCount = 1 << order;
  const holdsBlock = ({ start, end }: Range): boolean =>
    roundUp(start, pageCount) + pageCount <= Math.min(end, limitPfn);
  return !allowedZones(zones, gfp).some(
    (zone) =>
      zone.plan.freeFrames.some(holdsBlock) && zone.plan.managed - pageCount >= pagesToKeep(zone, gfp, "urgent"),
  );
}

/** The log's entry: a headline, and two lines for each zone. */
export function formatFailure(failure: PageFailure): string {
  const zoneLines = shortagesOf(failure).flatMap((shortage) => [
    `  ${describeShortage(shortage, failure.order)}`,
    `    free blocks by order: ${describeFreeBlocks(shortage)}`,
  ]);
  return [`page allocation failure: ${describeFailure(failure)}`, ...zoneLines].join("\n");
}

export function shortagesOf({ cause }: PageFailure): readonly ZoneShortage[] {
  return cause.kind === "shortage" ? cause.zones : [];
}

/** The request, as in `order:3, mode:GFP_ATOMIC`, and its cause if that lies in no zone. */
export function describeFailure({ gfp, order, cause }: PageFailure): string {
  const request = `order:${order}, mode:${formatGfp(gfp)}`;
  switch (cause.kind) {
    case "order-too-large":
      return `${request}: the largest block is of order ${cause.maxOrder} (MAX_ORDER)`;
    case "no-zone":
      return `${request}: the board has no zone that these flags allow`;
    case "shortage":
      return request;
  }
}

/** As in `DMA: 3 pages free; fragmented: no free block of order 1 or more`. */
export function describeShortage({ zone, freePages, cause }: ZoneShortage, order: number): string {
  const state = `${zone}: ${plural(freePages, "page")} free`;
  switch (cause.kind) {
    case "watermark":
      return `${state}; below the watermark: this caller must leave ${cause.pagesToKeep} free`;
    case "fragmented":
      return `${state}; fragmented: no free block of order ${order} or more`;
    case "out-of-reach":
      return `${state}; no free block lies below ${hex(cause.limitPfn * PAGE_SIZE)}`;
  }
}

/** As in `3*4kB 0*8kB 1*16kB`. */
function describeFreeBlocks({ blockCounts }: ZoneShortage): string {
  return blockCounts.map((count, order) => `${count}*${(PAGE_SIZE << order) / KiB}kB`).join(" ");
}
