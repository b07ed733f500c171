import type { Transfer } from "../../../hal/fault.js";
import { hex } from "../../../hal/format.js";
import { type BusAddress, contains, type Range } from "../../../hal/units.js";
import type { Finding } from "../../core/reports.js";
import { DIRECTION_NAMES, DMA_FROM_DEVICE, DMA_TO_DEVICE } from "../../dma/direction.js";
import type { Block } from "../block.js";
import { type Evidence, withSites } from "../evidence.js";
import { LIVE, NONE, WRITTEN } from "../shadow.js";
import { aboutMapping, describeTransfer, failedMapping, isFailedMapping, neverChecked } from "./findings.js";
import type { DeviceHistories } from "./history.js";
import { type Mapping, type MappingTable, mappingsOf } from "./mapping-table.js";
import { type Ownership, unsyncedWrite } from "./ownership.js";

const STOP_FIRST = "Stop the device, and wait until it has stopped, before unmapping or freeing what it was given.";
const CHECK_LENGTH = "Give the device no length or index that goes beyond the buffer.";

/** The rules for what a device reads and writes. */
export class TransferRules {
  constructor(
    private readonly evidence: Evidence,
    private readonly mappings: MappingTable,
    private readonly ownership: Ownership,
    private readonly histories: DeviceHistories,
  ) {}

  check(transfer: Transfer): void {
    const { dma, sizeBytes, isWrite } = transfer;
    let mapping = this.mappingFor(transfer, dma, null);
    if (mapping === undefined) this.checkUnmapped(transfer);
    while (mapping !== undefined) mapping = this.checkPart(transfer, mapping);
    if (isWrite) this.evidence.shadow.markWritten(dma, sizeBytes);
  }

  /** Adds to the bus's refusal of a transfer what the driver did to cause it. */
  explainRefusal(refusal: Finding, transfer: Transfer): Finding {
    const { dev, dma, sizeBytes } = transfer;
    const history = this.histories.of(dev);
    const started = { started: history.startedAt };
    if (isFailedMapping(dma)) return withSites(failedMapping(describeTransfer(transfer), dev, dma, history), started);
    const mapping = this.mappings.find(dma, ({ range }) => range.dev === dev);
    const finding = withSites(refusal, { ...started, mapped: mapping?.site });
    if (mapping === undefined) {
      const block = this.evidence.blocks.around(dma);
      const cure = "Give the device the bus address that a mapping or a coherent allocation returned.";
      return withSites({ ...finding, cure }, { allocated: block?.allocatedAt });
    }
    if (dma + sizeBytes > mapping.busEnd) return { ...finding, cure: CHECK_LENGTH };
    if (dma + sizeBytes - 1 <= dev.dmaMask) {
      const cure = `Split the transfer at each multiple of ${hex(dev.dmaBoundary)}, or use a buffer that crosses none.`;
      return withSites({ ...finding, cure }, { allocated: mapping.blocks[0].allocatedAt });
    }
    const cure = `Set the mask to what the device has, DMA_BIT_MASK(${Math.log2(dev.dmaMask + 1)}), before mapping or allocating.`;
    return withSites(
      { ...finding, cure },
      { other: history.maskSites[mapping.isStreaming ? "streaming" : "coherent"] },
    );
  }

  /** A transfer stays within one mapping, but for scatter-gather entries that adjoin: a driver may merge those. */
  private mappingFor(transfer: Transfer, next: BusAddress, previous: Mapping | null): Mapping | undefined {
    const end = transfer.dma + transfer.sizeBytes;
    const forbidden = transfer.isWrite ? DMA_TO_DEVICE : DMA_FROM_DEVICE;
    const isAllowed = ({ range }: Mapping): boolean =>
      range.dev === transfer.dev &&
      range.direction !== forbidden &&
      (previous === null || (previous.range.family === "sg" && range.family === "sg"));
    // Memory that is mapped twice needs only one of its mappings to be in order.
    const isInOrder = (mapping: Mapping): boolean =>
      isAllowed(mapping) &&
      mapping.checked &&
      end <= mapping.busEnd &&
      unsyncedWrite(mapping, mapping.partAt(next, end - next)) === undefined;
    return this.mappings.find(next, isInOrder) ?? this.mappings.find(next, isAllowed);
  }

  /** Checks as much of the transfer as lies in `mapping`. Returns the mapping in which it goes on, if it does. */
  private checkPart(transfer: Transfer, mapping: Mapping): Mapping | undefined {
    const { evidence } = this;
    const end = transfer.dma + transfer.sizeBytes;
    const start = Math.max(transfer.dma, mapping.range.dma);
    const part = mapping.partAt(start, end - start);
    if (!mapping.checked) this.fail(transfer, neverChecked(evidence, describeTransfer(transfer), mapping));
    const objection = this.ownership.objectionTo(transfer, mapping, part);
    if (objection !== null) this.fail(transfer, objection);
    mapping.wasUsed = true;
    if (!transfer.isWrite) this.requireWritten(transfer, mapping, start, part);
    else if (mapping.isStreaming) this.ownership.onDeviceWrite(mapping, part);
    if (end <= mapping.busEnd) return undefined;

    const next = this.mappingFor(transfer, mapping.busEnd, mapping);
    if (next !== undefined) return next;
    const { dma, sizeBytes } = mapping.range;
    const summary = `${describeTransfer(transfer)} runs past the end of the ${sizeBytes}-byte mapping at ${hex(dma)}`;
    const finding = aboutMapping(evidence, "dma-unmapped", summary, mapping, mapping.extent.end);
    return this.fail(transfer, { ...finding, cure: CHECK_LENGTH });
  }

  /** `dma` is where the device finds `part`. */
  private requireWritten(transfer: Transfer, mapping: Mapping, dma: BusAddress, part: Range): void {
    const { shadow } = this.evidence;
    const sizeBytes = part.end - part.start;
    const unwritten = shadow.firstOther(dma, sizeBytes, WRITTEN, WRITTEN);
    if (unwritten === NONE) return;
    const physical = part.start + unwritten - dma;
    // What is left of a vmalloc block's last page is in no block, and nothing is known of it.
    if ((shadow.at(physical) & LIVE) === 0) return;
    if (!mapping.isStreaming && this.isPartlyWritten(dma, sizeBytes)) return;
    const summary = `${describeTransfer(transfer)} sends a byte that nobody wrote`;
    this.fail(transfer, aboutMapping(this.evidence, "uninitialized-read", summary, mapping, physical));
  }

  /** A device fetches a descriptor whole, with its padding and the fields that it will fill in itself. */
  private isPartlyWritten(dma: BusAddress, sizeBytes: number): boolean {
    return this.evidence.shadow.firstOther(dma, sizeBytes, WRITTEN, 0) !== NONE;
  }

  /** Xinu has no DMA API: its drivers give a device the addresses of their own memory. */
  private checkUnmapped(transfer: Transfer): void {
    const { evidence } = this;
    const { dma, sizeBytes, isWrite } = transfer;
    const block = evidence.blocks.liveAt(dma);
    if (block === undefined || !this.needsNoMapping(block)) this.fail(transfer, this.whyUnmapped(transfer));
    if (dma + sizeBytes > block.end) {
      const summary = `${describeTransfer(transfer)} runs past the end of ${block.describe()}`;
      this.fail(transfer, { ...evidence.finding("dma-unmapped", summary, block.end, block), cure: CHECK_LENGTH });
    }
    if (!isWrite && !this.isPartlyWritten(dma, sizeBytes)) {
      const summary = `${describeTransfer(transfer)} sends bytes that nobody wrote, ${block.locate(dma)}`;
      this.fail(transfer, evidence.finding("uninitialized-read", summary, dma, block));
    }
  }

  /** A driver that has mapped the block is using the DMA API, and is held to it. */
  private needsNoMapping(block: Block): boolean {
    return (block.kind === "getmem" || block.kind === "buffer") && !this.mappings.hasEverMapped(block);
  }

  private whyUnmapped(transfer: Transfer): Finding {
    const { evidence, mappings } = this;
    const { dev, dma } = transfer;
    const what = describeTransfer(transfer);
    const own = mappings.find(dma, ({ range }) => range.dev === dev);
    if (own !== undefined) {
      const summary = `${what}: the buffer is mapped ${DIRECTION_NAMES[own.range.direction]}`;
      return aboutMapping(evidence, "dma-direction", summary, own);
    }
    const foreign = mappings.find(dma, () => true);
    if (foreign !== undefined) {
      const summary = `${what}: that is mapped for ${foreign.range.dev.name} only`;
      const cure = "Map or allocate the buffer for the device that will use it.";
      return { ...aboutMapping(evidence, "dma-unmapped", summary, foreign), cure };
    }
    const block = evidence.blocks.around(dma);
    const bounced = block && mappingsOf(block).find((each) => each.range.dev === dev && contains(each.extent, dma));
    if (bounced !== undefined) {
      const summary = `${what}: that is the buffer's own address, but its mapping is at ${hex(bounced.range.dma)}`;
      const cure = "Give the device the bus address that the mapping returned, not the CPU's.";
      return { ...aboutMapping(evidence, "dma-unmapped", summary, bounced), cure };
    }
    const former = mappings.findFormer(dma);
    if (former?.blocks.some(({ serial }) => (block?.serial ?? -1) <= serial)) {
      const summary = `${what}: that was mapped, but no longer is`;
      const finding = aboutMapping(evidence, "dma-unmapped", summary, former, former.partAt(dma, 1).start);
      return withSites({ ...finding, cure: STOP_FIRST }, { other: former.unmappedAt });
    }
    const near = block ?? evidence.blocks.nearest(dma);
    const summary = `${what}: nothing is mapped there, ${evidence.locate(dma, near)}`;
    const finding = evidence.finding("dma-unmapped", summary, dma, near);
    if (former?.range.dev !== dev) return block?.state === "freed" ? { ...finding, cure: STOP_FIRST } : finding;
    // The memory has a new owner, but the device may still be working for the old one.
    const [old] = former.blocks;
    const sites = { mapped: former.site, freed: old.freedAt, other: former.unmappedAt };
    return withSites(evidence.withAlternative(finding, old.fromPhysical(former.partAt(dma, 1).start), old), sites);
  }

  private fail({ dev }: Transfer, finding: Finding): never {
    return this.evidence.reports.throw(withSites(finding, { started: this.histories.of(dev).startedAt }));
  }
}
