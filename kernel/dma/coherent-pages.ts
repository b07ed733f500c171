import type { Device } from "../../hal/device.js";
import { formatBytes, hex } from "../../hal/format.js";
import { type Address, KiB, NULL, PAGE_SHIFT, PAGE_SIZE, type Pfn, roundUp } from "../../hal/units.js";
import type { Gate } from "../core/gate.js";
import { __GFP_DMA, __GFP_NOWARN, __GFP_ZERO, canSleep, type Gfp, ZONE_BITS } from "../core/gfp.js";
import type { PageAllocator } from "../page/allocator.js";
import { PageUse } from "../page/mem-map.js";
import { ZoneIndex } from "../page/zone-plan.js";
import type { DeviceTable } from "./devices.js";

/** Where caches are not coherent, Linux serves callers that cannot sleep from a pool. On ARM it is this large. */
const ATOMIC_POOL_BYTES = 256 * KiB;

/** The pages behind coherent buffers and DMA pools. */
export class CoherentPages {
  /** The size of each block that a caller took without sleeping. Kept only with the checker, and made on first use. */
  private atomicBlocks: Map<Pfn, number> | null = null;
  private atomicBytes = 0;

  constructor(
    private readonly gate: Gate,
    private readonly pages: PageAllocator,
    private readonly devices: DeviceTable,
  ) {}

  /** Takes a zeroed block that `dev` can reach, or returns NULL. The mask chooses the zone, whatever the flags say. */
  take(call: string, dev: Device, order: number, gfp: Gfp): Address {
    const { pages } = this;
    const mask = this.devices.maskInUse(call, dev, "coherent");
    const limitPfn = Math.min(Math.floor((mask + 1) / PAGE_SIZE), pages.map.pageCount);
    const [lowest] = pages.zones;
    const zone = lowest?.plan.index === ZoneIndex.Dma && limitPfn <= lowest.endPfn ? __GFP_DMA : 0;
    const address = pages.allocate((gfp & ~ZONE_BITS) | zone | __GFP_ZERO, order, PageUse.Dma, limitPfn) << PAGE_SHIFT;
    if (this.gate.observer === null) return address;
    if (address !== NULL) {
      if (!canSleep(gfp)) this.countAtomic(call, address >> PAGE_SHIFT, PAGE_SIZE << order);
    } else if ((gfp & __GFP_NOWARN) === 0 && order <= pages.maxOrder && !this.couldEverHold(order, limitPfn)) {
      this.gate.reports.hazard({
        rule: "dma-coherent-never",
        kind: "dma-unreachable",
        summary: `${call} can never succeed: no zone has a block of ${formatBytes(PAGE_SIZE << order)} within ${dev.name}'s mask, ${hex(mask)}`,
        cure: "Ask for smaller pieces, or set a wider coherent mask if the device has the address lines.",
      });
    }
    return address;
  }

  give(pfn: Pfn): void {
    this.atomicBytes -= this.atomicBlocks?.get(pfn) ?? 0;
    this.atomicBlocks?.delete(pfn);
    this.pages.put(pfn);
  }

  private couldEverHold(order: number, limitPfn: Pfn): boolean {
    const blockPages = 2 ** order;
    return this.pages.zones
      .filter(({ plan }) => plan.index !== ZoneIndex.HighMem)
      .flatMap(({ plan }) => plan.freeFrames)
      .some(({ start, end }) => roundUp(start, blockPages) + blockPages <= Math.min(end, limitPfn));
  }

  private countAtomic(call: string, pfn: Pfn, sizeBytes: number): void {
    this.atomicBlocks ??= new Map();
    this.atomicBlocks.set(pfn, sizeBytes);
    this.atomicBytes += sizeBytes;
    if (this.atomicBytes <= ATOMIC_POOL_BYTES) return;
    this.gate.reports.hazard({
      rule: "dma-atomic-pool",
      kind: "bad-argument",
      summary: `${call}: ${formatBytes(this.atomicBytes)} of coherent memory have now been taken without sleeping, and where caches are not coherent Linux has a pool of ${formatBytes(ATOMIC_POOL_BYTES)} for that`,
      cure: "Allocate it beforehand with GFP_KERNEL, where the driver may sleep.",
    });
  }
}
