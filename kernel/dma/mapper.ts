// Mapping lends a buffer to a device, and gives the bus address that the device must use for it. If the device
// cannot reach the buffer, a bounce buffer in low memory stands in, and the kernel copies between the two.
//
//   0                                   the device's mask
//   | ... | bounce buffer | ...         |     ... | buffer | ...
//            ^    |   ^                              |  ^
//   device <-+    |   +---- map, sync for device ----+  |
//                 +-------- unmap, sync for the CPU ----+

import type { Device } from "../../hal/device.js";
import { formatBytes, hex } from "../../hal/format.js";
import { type BusAddress, KiB, NULL, type PhysicalAddress } from "../../hal/units.js";
import type { DmaRange, MappingAction } from "../core/dma-observer.js";
import type { Gate } from "../core/gate.js";
import type { Tracer } from "../core/tracepoints.js";
import type { BouncePool } from "./bounce.js";
import { DMA_FROM_DEVICE, DMA_MAPPING_ERROR, DMA_TO_DEVICE, type DmaDirection } from "./direction.js";
import { type DmaEvent, deviceId, type MapFailureCause } from "./events.js";

const FAILURE_CAUSES: Readonly<Record<MapFailureCause, string>> = {
  "no-bounce-pool": "the board has no bounce pool",
  "bounce-pool-full": "the bounce pool has no room within its reach",
};

/** The longest mapping that Linux bounces, however large its pool is. */
const LINUX_BOUNCE_LIMIT_BYTES = 256 * KiB;

/** A streaming mapping whose direction has been checked. */
export type Mapping = DmaRange & { readonly direction: DmaDirection };

/** Streaming mappings. There is no IOMMU: a bus address is the buffer's own, or else a bounce buffer's. */
export class Mapper {
  constructor(
    private readonly gate: Gate,
    readonly bounce: BouncePool,
    private readonly bounceAll: boolean,
    private readonly trace: Tracer<DmaEvent>,
  ) {}

  /** Returns DMA_MAPPING_ERROR if the buffer is out of reach and cannot be bounced. */
  map(call: string, dev: Device, mask: number, physical: PhysicalAddress, sizeBytes: number): BusAddress {
    if (!this.bounceAll && physical + sizeBytes - 1 <= mask) return physical;
    const { bounce } = this;
    this.warnIfTooLarge(call, dev, mask, sizeBytes);
    const dma = bounce.take(physical, sizeBytes, mask, dev.dmaBoundary, dev.name);
    if (dma === NULL) {
      const title = `${call}: cannot map ${sizeBytes} bytes at ${hex(physical)} for ${dev.name}`;
      const cause = bounce.slotCount === 0 ? "no-bounce-pool" : "bounce-pool-full";
      this.trace.emit?.({ type: "dma-map-failure", device: deviceId(dev), physical, sizeBytes, cause });
      this.gate.log.print([`${title}: ${FAILURE_CAUSES[cause]}`, ...bounce.describeHolders()].join("\n  "));
      return DMA_MAPPING_ERROR;
    }
    // Whatever the direction: bytes that the device does not write must come back as they were.
    bounce.copy(dma, sizeBytes, true);
    return dma;
  }

  private warnIfTooLarge(call: string, dev: Device, mask: number, sizeBytes: number): void {
    const poolBytes = this.bounce.bytesWithin(mask);
    const limitBytes = Math.min(poolBytes, LINUX_BOUNCE_LIMIT_BYTES);
    if (sizeBytes <= limitBytes) return;
    const verdict =
      sizeBytes > poolBytes
        ? `can never succeed: ${dev.name} can reach ${poolBytes} bytes of bounce buffers`
        : `fails on Linux, which bounces at most ${formatBytes(limitBytes)} at once`;
    const reachable = "memory that the device can reach (GFP_DMA, or dma_alloc_coherent)";
    this.gate.reports.hazard({
      rule: "dma-bounce-size",
      kind: "dma-unreachable",
      summary: `${call} of ${sizeBytes} bytes that must be bounced ${verdict}`,
      cure:
        limitBytes === 0
          ? `Use ${reachable}.`
          : `Map pieces of at most ${formatBytes(limitBytes)} in turn, or use ${reachable}.`,
    });
  }

  /** Makes a mapping known once its call can no longer fail: a list is mapped whole, or not at all. */
  announce(range: Mapping, physical: PhysicalAddress): void {
    const { dev, dma, sizeBytes, direction } = range;
    this.gate.observer?.dma.mapped(range, physical);
    const cause = this.bounceAll ? "bounce-all" : "beyond-mask";
    const bounced = dma === physical ? null : cause;
    this.trace.emit?.({ type: "dma-map", device: deviceId(dev), physical, dma, sizeBytes, direction, bounced });
  }

  /** Hands a mapping, or a part of it, from one side to the other. */
  handOver(call: string, event: Exclude<MappingAction, "checked">, range: DmaRange): void {
    const { dma, sizeBytes, direction } = range;
    this.gate.observer?.dma.acting(call, event, range);
    const toDevice = event === "sync-for-device";
    if (direction !== (toDevice ? DMA_FROM_DEVICE : DMA_TO_DEVICE)) this.bounce.copy(dma, sizeBytes, toDevice);
    if (event !== "unmap") return;
    this.bounce.give(dma);
    this.trace.emit?.({ type: "dma-unmap", device: deviceId(range.dev), dma });
  }
}
