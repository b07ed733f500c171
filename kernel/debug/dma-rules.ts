import type { Device } from "../../hal/device.js";
import { hex } from "../../hal/format.js";
import type { Address, BusAddress, PhysicalAddress } from "../../hal/units.js";
import type { BlockKind, DmaEvent, DmaRange } from "../core/observer.js";
import {
  DIRECTION_NAMES,
  DMA_BIDIRECTIONAL,
  DMA_FROM_DEVICE,
  DMA_MAPPING_ERROR,
  DMA_TO_DEVICE,
} from "../dma/direction.js";
import type { ReportKind } from "../errors.js";
import type { Block } from "./block.js";
import type { Evidence } from "./evidence.js";
import { type Mapping, MappingTable } from "./mapping-table.js";
import { DEVICE, LIVE, NONE, START, WRITTEN } from "./shadow.js";
import type { Site } from "./sites.js";

const STACKS: readonly BlockKind[] = ["stack", "alloca", "getstk"];
const MADE_BY = { single: "dma_map_single", page: "dma_map_page", sg: "dma_map_sg", coherent: "a coherent allocation" };

/** The rules of the DMA API, for the driver's calls and for the device's transfers. */
export class DmaRules {
  readonly mappings = new MappingTable();

  constructor(private readonly evidence: Evidence) {}

  /** `address` is physical if the caller named a page, and may then be in high memory or behind vmalloc. */
  checkMemory(call: string, address: Address, sizeBytes: number, isPage: boolean): void {
    const { evidence } = this;
    const { blocks, shadow } = evidence;
    const live = evidence.places.regionAt(address) === undefined ? undefined : blocks.liveAt(address);
    const isUsable = live !== undefined && !STACKS.includes(live.kind) && (isPage || live.frames === undefined);
    if (!isUsable) {
      const block = live ?? blocks.around(address);
      evidence.fail(
        "dma-bad-memory",
        `${call} of ${hex(address)}, which is ${evidence.locate(address, block)}`,
        address,
        block,
      );
    }
    if (shadow.firstOther(address + 1, sizeBytes - 1, LIVE | START, LIVE) !== NONE) {
      const summary = `${call} of ${sizeBytes} bytes ${evidence.locate(address, live)}: that is more than the block holds`;
      evidence.fail("dma-bad-memory", summary, address, live);
    }
  }

  add(range: DmaRange, physical: PhysicalAddress, module: object | null, site: Site): void {
    const isStreaming = range.family !== "coherent";
    const block = this.evidence.blocks.liveAt(physical) as Block;
    // dma_map_sg says in its result whether it failed.
    const checked = !isStreaming || range.family === "sg";
    this.mappings.add({ range, physical, block, checked, syncedForCpu: false, module, site, leakReported: false });
    if (!isStreaming) return;
    block.mappings++;
    this.evidence.shadow.change(physical, range.sizeBytes, 0, DEVICE);
  }

  onCall(call: string, event: DmaEvent, given: DmaRange): void {
    if (event === "checked") {
      for (const mapping of this.mappings.startingAt(given.dma)) mapping.checked ||= mapping.range.dev === given.dev;
      return;
    }
    const mapping = this.match(call, given, event === "unmap");
    const { range, physical, block } = mapping;
    this.requireChecked(mapping, call);
    const { shadow } = this.evidence;
    const start = physical + given.dma - range.dma;
    if (event === "unmap") this.mappings.remove(mapping);
    if (range.family === "coherent") return;
    if (event === "sync-for-device") shadow.change(start, given.sizeBytes, 0, DEVICE);
    else shadow.change(start, given.sizeBytes, DEVICE, 0);
    if (event === "sync-for-cpu") mapping.syncedForCpu = true;
    if (event !== "unmap" || --block.mappings === 0) return;
    // What another mapping of the same block covers is still the device's.
    for (const other of this.mappings.live) {
      const overlaps = other.physical < start + given.sizeBytes && start < other.physical + other.range.sizeBytes;
      if (overlaps && !other.syncedForCpu && other.range.family !== "coherent")
        shadow.change(other.physical, other.range.sizeBytes, 0, DEVICE);
    }
  }

  /** A transfer may run on from one mapping into the next. */
  onTransfer(dev: Device, dma: BusAddress, sizeBytes: number, isWrite: boolean): void {
    const { shadow } = this.evidence;
    const what = (): string =>
      `${sizeBytes}-byte ${isWrite ? "write" : "read"} by ${dev.name} at bus address ${hex(dma)}`;
    const forbidden = isWrite ? DMA_TO_DEVICE : DMA_FROM_DEVICE;
    let previous: Mapping | undefined;
    for (let next = dma; next < dma + sizeBytes; ) {
      const mapping: Mapping =
        this.mappings.find(next, ({ range }) => range.dev === dev && range.direction !== forbidden) ??
        this.refuseTransfer(what(), dev, next, previous);
      const start = mapping.physical + next - mapping.range.dma;
      const length = Math.min(dma + sizeBytes, mapping.range.dma + mapping.range.sizeBytes) - next;
      if (!mapping.checked) this.requireChecked(mapping, what());
      if (mapping.syncedForCpu && shadow.firstOther(start, length, DEVICE, DEVICE) !== NONE) {
        this.fail(
          "dma-ownership",
          `${what()}: the CPU has owned the buffer since it was synced for the CPU`,
          mapping,
          start,
        );
      }
      const unwritten = isWrite ? NONE : shadow.firstOther(next, length, WRITTEN, WRITTEN);
      if (unwritten !== NONE) {
        const address = start + unwritten - next;
        this.fail(
          "uninitialized-read",
          `${what()} sends a byte that nobody wrote, ${mapping.block.locate(address)}`,
          mapping,
          address,
        );
      }
      previous = mapping;
      next += length;
    }
    if (isWrite) shadow.change(dma, sizeBytes, 0, WRITTEN);
  }

  private refuseTransfer(what: string, dev: Device, dma: BusAddress, previous: Mapping | undefined): never {
    const { evidence, mappings } = this;
    const own = mappings.find(dma, ({ range }) => range.dev === dev);
    if (own !== undefined)
      this.fail("dma-direction", `${what}: the buffer is mapped ${DIRECTION_NAMES[own.range.direction]}`, own);
    if (previous !== undefined) {
      const { range, physical } = previous;
      const summary = `${what} runs past the end of the ${range.sizeBytes}-byte mapping at ${hex(range.dma)}`;
      this.fail("dma-unmapped", summary, previous, physical + range.sizeBytes);
    }
    const foreign = mappings.find(dma, () => true);
    if (foreign !== undefined)
      this.fail("dma-unmapped", `${what}: that is mapped for ${foreign.range.dev.name} only`, foreign);
    const former = mappings.findFormer(dma);
    if (former !== undefined) this.fail("dma-unmapped", `${what}: that was mapped, but no longer is`, former);
    const block = evidence.blocks.around(dma);
    return evidence.fail(
      "dma-unmapped",
      `${what}: nothing is mapped there, ${evidence.locate(dma, block)}`,
      dma,
      block,
    );
  }

  /** The live mapping that an unmap or sync call describes. */
  private match(call: string, given: DmaRange, isUnmap: boolean): Mapping {
    const { mappings, evidence } = this;
    const exact = mappings.find(given.dma, ({ range }) => mismatch(range, given, isUnmap) === null);
    if (exact !== undefined) return exact;
    const what = `${call} at bus address ${hex(given.dma)}`;
    if (given.dma === DMA_MAPPING_ERROR)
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

  private fail(kind: ReportKind, summary: string, mapping: Mapping, address = mapping.physical): never {
    const block = mapping.block.frames === undefined ? mapping.block : undefined;
    return this.evidence.fail(kind, summary, address, block, mapping.site);
  }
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
