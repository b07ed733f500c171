import { hex, plural } from "../../hal/format.js";
import { PAGE_SIZE, type Pfn } from "../../hal/units.js";
import { formatGfp, type Gfp } from "../core/gfp.js";
import { hasRoom, highestZone, pagesToKeep } from "./watermarks.js";
import type { Zone } from "./zone.js";

/** Says, zone by zone, why a request for pages failed. */
export function explainFailure(
  zones: readonly Zone[],
  maxOrder: number,
  gfp: Gfp,
  order: number,
  limitPfn: Pfn,
): string {
  const title = `page allocation failure: order:${order}, mode:${formatGfp(gfp)}`;
  if (order > maxOrder) return `${title}: the largest block is of order ${maxOrder} (MAX_ORDER)`;
  const allowed = zones.filter((zone) => zone.plan.index <= highestZone(gfp)).reverse();
  if (allowed.length === 0) return `${title}: the board has no zone that these flags allow`;

  const lines = allowed.flatMap((zone) => {
    const counts = zone.blockCounts();
    let cause = `no free block lies below ${hex(limitPfn * PAGE_SIZE)}`;
    if (!hasRoom(zone, gfp, order, true)) {
      cause = `below the watermark: this caller must leave ${pagesToKeep(zone, gfp, true)} free`;
    } else if (counts.slice(order).every((count) => count === 0)) {
      cause = `fragmented: no free block of order ${order} or more`;
    }
    const blocks = counts.map((count, blockOrder) => `${count}*${4 << blockOrder}kB`).join(" ");
    return [`  ${zone.name}: ${plural(zone.freePages, "page")} free; ${cause}`, `    free blocks by order: ${blocks}`];
  });
  return [title, ...lines].join("\n");
}
