import type { Device } from "../../hal/device.js";
import { formatBytes, hex } from "../../hal/format.js";
import { type Address, type BusAddress, NULL, PAGE_SIZE } from "../../hal/units.js";
import type { DmaRange } from "../core/dma-observer.js";
import type { Gate } from "../core/gate.js";
import { __GFP_NOWARN, type Gfp } from "../core/gfp.js";
import { ANY_SIZE } from "../core/observer.js";
import type { Tracer } from "../core/tracepoints.js";
import { orderFor, type PageAllocator } from "../page/allocator.js";
import { PageUse } from "../page/mem-map.js";
import type { CoherentPages } from "./coherent-pages.js";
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

export function coherentRange(dev: Device, dma: BusAddress, sizeBytes: number): DmaRange {
  return { dev, family: "coherent", dma, sizeBytes, direction: DMA_BIDIRECTIONAL };
}

/** Coherent buffers. Each method does all the work of the public call that it is told of. */
export interface CoherentBuffers {
  allocate(call: string, dev: Device, sizeBytes: number, gfp: Gfp): DmaBuffer | null;
  free(call: string, dev: Device, sizeBytes: number, cpu: Address, dma: BusAddress): void;
}

export function coherentBuffers(
  gate: Gate,
  pages: PageAllocator,
  coherentPages: CoherentPages,
  devices: DeviceTable,
  trace: Tracer<DmaEvent>,
): CoherentBuffers {
  const { observer } = gate;

  function warnOfSize(call: string, sizeBytes: number): void {
    gate.reports.hazard({
      rule: "dma-coherent-size",
      kind: "bad-argument",
      summary: `${call} of ${sizeBytes} bytes can never succeed: the size must be from 1 byte to ${formatBytes(PAGE_SIZE << pages.maxOrder)}`,
      cure:
        sizeBytes === 0
          ? "Check how the size was worked out."
          : "Ask for smaller pieces, and give the device a list of them.",
    });
  }

  return {
    allocate(call, dev, sizeBytes, gfp) {
      gate.enterAllocating(call, gfp, "size", sizeBytes);
      devices.require(call, dev);
      const order = orderFor(sizeBytes);
      if ((sizeBytes === 0 || order > pages.maxOrder) && (gfp & __GFP_NOWARN) === 0) warnOfSize(call, sizeBytes);
      if (sizeBytes === 0 || gate.injectsFault(call, order, gfp)) return null;
      const address = coherentPages.take(call, dev, order, gfp);
      if (address === NULL) return null;
      observer?.allocated("coherent", address, sizeBytes, "written");
      observer?.dma.mapped(coherentRange(dev, address, sizeBytes), address);
      trace.emit?.({ type: "dma-coherent-alloc", ...coherentLoan(dev, address, sizeBytes) });
      return { cpu: address, dma: address };
    },
    free(call, dev, sizeBytes, cpu, dma) {
      gate.enterSleeping(call);
      devices.require(call, dev);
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
      coherentPages.give(pfn);
      trace.emit?.({ type: "dma-coherent-free", device: deviceId(dev), dma });
    },
  };
}
