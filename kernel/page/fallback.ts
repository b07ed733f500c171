import type { Pfn } from "../../hal/units.js";
import type { Gfp } from "../core/gfp.js";
import type { PassedOverZone } from "./events.js";
import { allowedZones, hasRoom } from "./watermarks.js";
import type { Zone } from "./zone.js";

/** The zones that a request tried before `chosen`, which has just served it, and what was wrong with each. */
export function zonesPassedOver(
  zones: readonly Zone[],
  chosen: Zone,
  gfp: Gfp,
  order: number,
  limitPfn: Pfn,
): PassedOverZone[] {
  function causeIn(zone: Zone): PassedOverZone["cause"] {
    if (zone.startPfn >= limitPfn) return "out-of-reach";
    return hasRoom(zone, gfp, order, "relaxed") ? "no-block" : "watermark";
  }

  return allowedZones(zones, gfp)
    .filter((zone) => zone.plan.index > chosen.plan.index)
    .map((zone) => ({ zone: zone.name, freePages: zone.freePages, cause: causeIn(zone) }));
}
