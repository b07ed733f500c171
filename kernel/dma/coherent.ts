import type { Device } from "../../hal/device.js";
import { hex } from "../../hal/format.js";
import { type Address, type BusAddress, NULL, PAGE_SHIFT, PAGE_SIZE } from "../../hal/units.js";
import type { DmaRange } from "../core/dma-observer.js";
import type { Gate } from "../core/gate.js";
import { __GFP_DMA, __GFP_ZERO, type Gfp, ZONE_BITS } from "../core/gfp.js";
import { ANY_SIZE } from "../core/observer.js";
import type { Tracer } from "../core/tracepoints.js";
import { orderFor, type PageAllocator } from "../page/allocator.js";
import { PageUse } from "../page/mem-map.js";
import { ZoneIndex } from "../page/zone-plan.js";
import type { DeviceTable } from "./devices.js";
import { DMA_BIDIRECTIONAL } from "./direction.js";
import { coherentLoan, type DmaEvent, deviceId } from "./events.js";

/** One buffer, under the address that the CPU uses and the one that the device uses. */
export interface DmaBuffer {
  readonly cpu: Address;
  readonly dma: BusAddress;
}

/** Memory that the CPU and a device may use at the same time, with no sync. */
export interface CoherentCalls {
  /** Takes zeroed memory that the device can reach, aligned to its size rounded up to a page block. Or returns `null`. */
  dma_alloc_coherent(dev: Device, sizeBytes: number, gfp: Gfp): DmaBuffer | null;
  /** Frees it, given the same device and size. May sleep. A `cpu` of `NULL` is ignored. */
  dma_free_coherent(dev: Device, sizeBytes: number, cpu: Address, dma: BusAddress): void;
}

/** Takes a block of pages within `mask`, from ZONE_DMA if the mask ends inside it. Returns NULL if there is none. */
export function takeReachablePages(pages: PageAllocator, mask: number, order: number, gfp: Gfp): Address {
  const limitPfn = Math.min(Math.floor((mask + 1) / PAGE_SIZE), pages.map.pageCount);
  const [lowest] = pages.zones;
  const zone = lowest?.plan.index === ZoneIndex.Dma && limitPfn <= lowest.endPfn ? __GFP_DMA : 0;
  return pages.allocate((gfp & ~ZONE_BITS) | zone | (gfp & __GFP_DMA), order, PageUse.Dma, limitPfn) << PAGE_SHIFT;
}

export function coherentRange(dev: Device, dma: BusAddress, sizeBytes: number): DmaRange {
  return { dev, family: "coherent", dma, sizeBytes, direction: DMA_BIDIRECTIONAL };
}

export function coherentCalls(
  gate: Gate,
  pages: PageAllocator,
  devices: DeviceTable,
  trace: Tracer<DmaEvent>,
): CoherentCalls {
  const { observer } = gate;
  return {
    dma_alloc_coherent(dev, sizeBytes, gfp) {
      const call = "dma_alloc_coherent";
      gate.enterAllocating(call, gfp, "size", sizeBytes);
      const { coherent } = devices.masksOf(call, dev);
      const order = orderFor(sizeBytes);
      if (sizeBytes === 0 || gate.injectsFault(call, order, gfp)) return null;
      const address = takeReachablePages(pages, coherent, order, gfp | __GFP_ZERO);
      if (address === NULL) return null;
      observer?.allocated("coherent", address, sizeBytes, "written");
      observer?.dma.mapped(coherentRange(dev, address, sizeBytes), address);
      trace.emit?.({ type: "dma-coherent-alloc", ...coherentLoan(dev, address, sizeBytes) });
      return { cpu: address, dma: address };
    },
    dma_free_coherent(dev, sizeBytes, cpu, dma) {
      const call = "dma_free_coherent";
      gate.enterSleeping(call);
      devices.masksOf(call, dev);
      gate.requireCount(call, "size", sizeBytes);
      gate.requirePointer(call, cpu);
      gate.requireCount(call, "dma", dma);
      if (cpu === NULL) return;
      observer?.freeing(call, "coherent", cpu, ANY_SIZE);
      const pfn = cpu / PAGE_SIZE;
      if (!Number.isInteger(pfn) || !pages.isAllocated(pfn) || pages.map.use(pfn) !== PageUse.Dma) {
        gate.raise("invalid-free", `${call}: ${hex(cpu)} is not a live coherent buffer`, cpu);
      }
      if (dma !== cpu)
        gate.raise("dma-mismatch", `${call}: the buffer's bus address is ${hex(cpu)}, not ${hex(dma)}`, cpu);
      observer?.dma.acting(call, "unmap", coherentRange(dev, dma, sizeBytes));
      observer?.freed(cpu);
      pages.put(pfn);
      trace.emit?.({ type: "dma-coherent-free", device: deviceId(dev), dma });
    },
  };
}
