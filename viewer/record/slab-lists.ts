import { type Address, NULL } from "../../hal/units.js";
import type { EventOf, KernelEvent } from "../../kernel/tracing.js";
import { Layer, linkShape, type Mirror } from "./layer.js";
import type { Timeline } from "./timeline.js";

interface Slab {
  readonly geometry: EventOf<"slab-new">;
  head: Address;
}

/**
 * Follows the free lists of SLUB's slabs. A new slab's list runs through its slots in order, and needs no spans:
 * only an object that was freed gets one, for its link. The order in a slab older than the recording is not known.
 */
export function mirrorSlabLists(timeline: Timeline): Mirror {
  const layer = new Layer(timeline);
  const slabs = new Map<Address, Slab>();

  function after({ firstSlot, slotSize, slotCount }: Slab["geometry"], object: Address): Address {
    const next = object + slotSize;
    return layer.get(object)?.link ?? (next < firstSlot + slotCount * slotSize ? next : NULL);
  }

  function hear(event: KernelEvent): void {
    if (event.type === "slab-new" && timeline.steps.length > 0) {
      slabs.set(event.slab, { geometry: event, head: event.firstSlot });
    }
    const slab = "slab" in event ? slabs.get(event.slab) : undefined;
    if (slab === undefined) return;
    if (event.type === "object-take") {
      slab.head = after(slab.geometry, event.address);
      layer.close(event.address);
    } else if (event.type === "object-free") {
      layer.open(linkShape(event.address, slab.head));
      slab.head = event.address;
    } else if (event.type === "slab-give-back") {
      const { firstSlot, slotSize, slotCount } = slab.geometry;
      for (let slot = 0; slot < slotCount; slot++) layer.close(firstSlot + slot * slotSize);
      slabs.delete(event.slab);
    }
  }

  return { layer, hear };
}
