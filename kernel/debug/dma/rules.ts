import type { Device } from "../../../hal/device.js";
import { hex } from "../../../hal/format.js";
import { type Address, type BusAddress, PAGE_SIZE, type PhysicalAddress } from "../../../hal/units.js";
import type { DmaRange, MappingAction } from "../../core/dma-observer.js";
import type { ReportKind } from "../../core/errors.js";
import {
  DIRECTION_NAMES,
  DMA_BIDIRECTIONAL,
  DMA_FROM_DEVICE,
  DMA_MAPPING_ERROR,
  DMA_TO_DEVICE,
} from "../../dma/direction.js";
import type { Block } from "../block.js";
import type { Evidence } from "../evidence.js";
import { LIVE, NONE, START, WRITTEN } from "../shadow.js";
import type { Site } from "../sites.js";
import { type Mapping, MappingTable, mappingsOf } from "./mapping-table.js";
import { firstCpuByte, handToCpu, handToDevice, lend, takeBack } from "./ownership.js";

const MADE_BY = { single: "dma_map_single", page: "dma_map_page", sg: "dma_map_sg", coherent: "a coherent allocation" };

/** The rules of the DMA API, for the driver's calls and for the device's transfers. */
export class DmaRules {
  readonly mappings = new MappingTable();

  constructor(private readonly evidence: Evidence) {}

  /** `address` is physical if the caller named a page, and may then be in high memory. */
  checkMemory(call: string, address: Address, sizeBytes: number): void {
    const { evidence } = this;
    const { blocks, shadow } = evidence;
    const live = blocks.liveAt(address);
    if (live === undefined || !live.traits.isMappable) {
      const block = live ?? blocks.around(address);
      const isVirtual = block?.state === "live" && block.frames !== undefined;
      const advice = isVirtual ? ": map each of its pages, from vmalloc_to_page" : "";
      const summary = `${call} of ${hex(address)}, which is ${evidence.locate(address, block)}${advice}`;
      evidence.reports.throw(evidence.finding("dma-bad-memory", summary, address, block));
    } else if (shadow.firstOther(address + 1, sizeBytes - 1, LIVE | START, LIVE) !== NONE) {
      const start = live.fromPhysical(address);
      const limit = start + sizeBytes <= live.end ? "its page" : "the block";
      const summary = `${call} of ${sizeBytes} bytes ${live.locate(start)}: that is more than ${limit} holds`;
      evidence.fail("dma-bad-memory", summary, start, live);
    }
  }

  add(range: DmaRange, physical: PhysicalAddress, module: object | null, site: Site): void {
    const isStreaming = range.family !== "coherent";
    const block = this.evidence.blocks.liveAt(physical) as Block;
    // dma_map_sg says in its result whether it failed.
    const checked = !isStreaming || range.family === "sg";
    const mapping = { range, physical, block, checked, cpuParts: [], module, site, leakReported: false };
    this.mappings.add(mapping);
    if (isStreaming) lend(this.evidence.shadow, mapping);
  }

  onCall(call: string, event: MappingAction, given: DmaRange): void {
    if (event === "checked") {
      for (const mapping of this.mappings.startingAt(given.dma)) mapping.checked ||= mapping.range.dev === given.dev;
      return;
    }
    const mapping = this.match(call, given, event === "unmap");
    this.requireChecked(mapping, call);
    const { shadow } = this.evidence;
    if (event === "unmap") {
      this.mappings.remove(mapping);
      if (mapping.range.family !== "coherent") takeBack(shadow, mapping);
    } else if (given.sizeBytes > 0) {
      const start = toPhysical(mapping, given.dma);
      (event === "sync-for-cpu" ? handToCpu : handToDevice)(shadow, mapping, { start, end: start + given.sizeBytes });
    }
  }

  /** A transfer stays within one mapping, but for scatter-gather entries that adjoin: a driver may merge those. */
  onTransfer(dev: Device, dma: BusAddress, sizeBytes: number, isWrite: boolean): void {
    const { mappings } = this;
    const { shadow } = this.evidence;
    const what = (): string =>
      `${sizeBytes}-byte ${isWrite ? "write" : "read"} by ${dev.name} at bus address ${hex(dma)}`;
    const forbidden = isWrite ? DMA_TO_DEVICE : DMA_FROM_DEVICE;
    const end = dma + sizeBytes;
    let previous: Mapping | undefined;
    let next = dma;
    const isAllowed = ({ range }: Mapping): boolean =>
      range.dev === dev &&
      range.direction !== forbidden &&
      (previous === undefined || (previous.range.family === "sg" && range.family === "sg"));
    // Memory that is mapped twice needs only one of its mappings to be in order.
    const isInOrder = (mapping: Mapping): boolean =>
      isAllowed(mapping) &&
      end <= busEnd(mapping) &&
      firstCpuByte(mapping, toPhysical(mapping, next), end - next) === NONE;
    while (next < end) {
      const mapping: Mapping =
        mappings.find(next, isInOrder) ??
        mappings.find(next, isAllowed) ??
        this.refuseTransfer(what(), dev, next, previous);
      const start = toPhysical(mapping, next);
      const length = Math.min(end, busEnd(mapping)) - next;
      if (!mapping.checked) this.requireChecked(mapping, what());
      const taken = firstCpuByte(mapping, start, length);
      if (taken !== NONE)
        this.fail("dma-ownership", `${what()}: that was synced for the CPU, and not handed back`, mapping, taken);
      const unwritten = isWrite ? NONE : shadow.firstOther(next, length, WRITTEN, WRITTEN);
      if (unwritten !== NONE)
        this.fail("uninitialized-read", `${what()} sends a byte that nobody wrote`, mapping, start + unwritten - next);
      previous = mapping;
      next += length;
    }
    if (isWrite) shadow.change(dma, sizeBytes, 0, WRITTEN);
  }

  private refuseTransfer(what: string, dev: Device, dma: BusAddress, previous: Mapping | undefined): never {
    const { evidence, mappings } = this;
    if (previous !== undefined) {
      const { range, physical } = previous;
      const summary = `${what} runs past the end of the ${range.sizeBytes}-byte mapping at ${hex(range.dma)}`;
      this.fail("dma-unmapped", summary, previous, physical, range.sizeBytes);
    }
    const own = mappings.find(dma, ({ range }) => range.dev === dev);
    if (own !== undefined)
      this.fail("dma-direction", `${what}: the buffer is mapped ${DIRECTION_NAMES[own.range.direction]}`, own);
    const foreign = mappings.find(dma, () => true);
    if (foreign !== undefined)
      this.fail("dma-unmapped", `${what}: that is mapped for ${foreign.range.dev.name} only`, foreign);
    const block = evidence.blocks.around(dma);
    const bounced = block && mappingsOf(block).find(({ physical, range }) => physical === dma && range.dev === dev);
    if (bounced !== undefined) {
      const summary = `${what}: that is the buffer's own address, but its mapping is at ${hex(bounced.range.dma)}`;
      this.fail("dma-unmapped", summary, bounced);
    }
    const former = mappings.findFormer(dma);
    if (former !== undefined && (block?.serial ?? -1) <= former.block.serial)
      this.fail("dma-unmapped", `${what}: that was mapped, but no longer is`, former, toPhysical(former, dma));
    const near = block ?? evidence.blocks.nearest(dma);
    return evidence.fail("dma-unmapped", `${what}: nothing is mapped there, ${evidence.locate(dma, near)}`, dma, near);
  }

  /** The live mapping that an unmap or sync call describes. */
  private match(call: string, given: DmaRange, isUnmap: boolean): Mapping {
    const { mappings, evidence } = this;
    const exact = mappings.find(given.dma, ({ range }) => mismatch(range, given, isUnmap) === null);
    if (exact !== undefined) return exact;
    const what = `${call} at bus address ${hex(given.dma)}`;
    if (isFailedMapping(given.dma))
      evidence.fail("dma-unchecked", `${what}: that is the result of a failed mapping`, given.dma);
    const closest =
      mappings.find(given.dma, ({ range }) => range.dev === given.dev) ?? mappings.find(given.dma, () => true);
    if (closest !== undefined)
      this.fail("dma-mismatch", `${what}: ${mismatch(closest.range, given, isUnmap)}`, closest);
    const former = mappings.findFormer(given.dma);
    if (former !== undefined) this.fail("dma-mismatch", `${what}: it has been unmapped already`, former);
    return evidence.fail("dma-mismatch", `${what}: nothing is mapped there`, given.dma);
  }

  private requireChecked(mapping: Mapping, what: string): void {
    if (!mapping.checked)
      this.fail("dma-unchecked", `${what} uses a mapping that was never passed to dma_mapping_error`, mapping);
  }

  /** The report points at the byte that lies `offset` past `physical`, which is in the mapping. */
  private fail(kind: ReportKind, summary: string, mapping: Mapping, physical = mapping.physical, offset = 0): never {
    const { block, site } = mapping;
    const address = block.fromPhysical(physical) + offset;
    const finding = this.evidence.finding(kind, summary, address, block, site);
    const details = [`The memory is ${block.locate(address)}`, ...(finding.details ?? [])];
    return this.evidence.reports.throw({ ...finding, details });
  }
}

/** Whether a bus address is what a failed mapping returns, perhaps plus an offset. */
export function isFailedMapping(dma: BusAddress): boolean {
  return dma >= DMA_MAPPING_ERROR && dma < DMA_MAPPING_ERROR + PAGE_SIZE;
}

function toPhysical({ physical, range }: Mapping, dma: BusAddress): PhysicalAddress {
  return physical + dma - range.dma;
}

function busEnd({ range }: Mapping): BusAddress {
  return range.dma + range.sizeBytes;
}

/** How a call differs from the mapping that it names, or null if it does not. A sync may name a part. */
function mismatch(made: DmaRange, given: DmaRange, isUnmap: boolean): string | null {
  if (made.dev !== given.dev) return `it was mapped for ${made.dev.name}, not ${given.dev.name}`;
  const syncsAPage = !isUnmap && made.family === "page" && given.family === "single";
  if (made.family !== given.family && !syncsAPage) return `it was made by ${MADE_BY[made.family]}`;
  if (made.entries !== given.entries) return `it was mapped with ${made.entries} entries, not ${given.entries}`;
  if (isUnmap && made.dma !== given.dma) return `the mapping starts at ${hex(made.dma)}`;
  if (isUnmap ? made.sizeBytes !== given.sizeBytes : given.dma + given.sizeBytes > made.dma + made.sizeBytes) {
    return `${given.sizeBytes} bytes were named, but the mapping at ${hex(made.dma)} has ${made.sizeBytes}`;
  }
  if (made.direction === given.direction || (!isUnmap && made.direction === DMA_BIDIRECTIONAL)) return null;
  return `it was mapped ${DIRECTION_NAMES[made.direction]}, not ${DIRECTION_NAMES[given.direction]}`;
}
