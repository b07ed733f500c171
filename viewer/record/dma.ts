import { hex } from "../../hal/format.js";
import {
  type BusAddress,
  DMA_BIDIRECTIONAL,
  DMA_FROM_DEVICE,
  DMA_TO_DEVICE,
  type DmaDirection,
} from "../../kernel/index.js";
import type { DeviceId, DmaLoan, EventOf, KernelEvent } from "../../kernel/tracing.js";
import { Layer, type Mirror } from "./layer.js";
import type { Timeline } from "./timeline.js";

const DIRECTIONS: Readonly<Record<DmaDirection, string>> = {
  [DMA_BIDIRECTIONAL]: "both ways",
  [DMA_TO_DEVICE]: "to device",
  [DMA_FROM_DEVICE]: "from device",
};

/** Follows what is lent to devices. */
export function mirrorDma(timeline: Timeline): Mirror<symbol> {
  const layer = new Layer<symbol>(timeline);
  /** The same buffer may be mapped several times, so each device's bus address has a stack of the layer's keys. */
  const keys = new Map<string, symbol[]>();
  const placeOf = (device: DeviceId, dma: BusAddress): string => `${device.mmio}:${dma}`;

  function open({ device, physical, dma, sizeBytes }: DmaLoan, manner: string): void {
    const key = Symbol();
    const place = placeOf(device, dma);
    keys.set(place, [...(keys.get(place) ?? []), key]);
    const label = `${device.name}, ${manner}`;
    layer.open({ start: physical, size: sizeBytes, owner: "dma", label, link: dma }, timeline.frame, key);
    timeline.frame.focus = physical;
  }

  function close({ device, dma }: Pick<DmaLoan, "device" | "dma">, sentence: string): void {
    const key = keys.get(placeOf(device, dma))?.pop();
    if (key === undefined) return;
    timeline.frame.focus = layer.get(key)?.start;
    timeline.frame.note(sentence, 0);
    layer.close(key);
  }

  function hear(event: KernelEvent): void {
    switch (event.type) {
      case "dma-map":
        timeline.frame.note(explainMapping(event));
        open(event, DIRECTIONS[event.direction]);
        break;
      case "dma-unmap":
        close(event, `The mapping at ${hex(event.dma)} ends, and its buffer is the CPU's again.`);
        break;
      case "dma-coherent-alloc":
        open(event, "coherent");
        break;
      case "dma-coherent-free":
        close(event, `${event.device.name} may no longer use the buffer.`);
        break;
      case "dma-pool-alloc":
        timeline.frame.note(`Took a free block from the pages of pool ${event.pool}.`);
        open(event, "coherent");
        break;
      case "dma-pool-free":
        close(event, `The block goes back to pool ${event.pool}, which keeps its page.`);
        break;
    }
  }

  return { layer, hear };
}

function explainMapping({ device, physical, dma, bounced }: EventOf<"dma-map">): string {
  if (bounced === null) return `${device.name} can reach ${hex(physical)}, so the bus address is the buffer's own.`;
  const cause = bounced === "bounce-all" ? "bounceAll is on" : `${hex(physical)} is beyond ${device.name}'s DMA mask`;
  return `${cause}, so the bytes go through the bounce buffer at ${hex(dma)}.`;
}
