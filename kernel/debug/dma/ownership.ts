// Who may touch a streaming buffer, and when. The test is whether the bytes could be wrong on a machine whose caches
// are not coherent, or through a bounce buffer. There each side has a copy of its own, and only a sync moves bytes:
//
//   the CPU writes      ->  sync for the device  ->  the device reads or writes
//   the device writes   ->  sync for the CPU     ->  the CPU reads
//
// The shadow sends the CPU's accesses here: reads of DEVICE bytes, and writes of WATCHED ones.

import type { Transfer } from "../../../hal/fault.js";
import { subtract } from "../../../hal/physical-map.js";
import { overlaps, type Range } from "../../../hal/units.js";
import type { Finding } from "../../core/reports.js";
import { DMA_BIDIRECTIONAL, DMA_FROM_DEVICE, DMA_TO_DEVICE } from "../../dma/direction.js";
import type { Block } from "../block.js";
import { type Evidence, withSites } from "../evidence.js";
import { DEVICE, NONE, WATCHED } from "../shadow.js";
import { captureDeepSite, type Site } from "../sites.js";
import type { CacheLines } from "./cache-lines.js";
import { aboutMapping, describeTransfer } from "./findings.js";
import { type Mapping, mappingsOf, type Touch } from "./mapping-table.js";
import type { Polls } from "./polls.js";

/** Past this many, an access that goes on from the last one is taken for a turn of the same loop, and shares its line. */
const TOUCHES_TOLD_APART = 64;

export class Ownership {
  constructor(
    private readonly evidence: Evidence,
    private readonly cacheLines: CacheLines,
    private readonly polls: Polls,
    private readonly site: () => Site,
  ) {}

  lend(mapping: Mapping): void {
    for (const block of mapping.blocks) block.mappings = [...block.mappings, mapping];
    this.mark(mapping);
    this.cacheLines.checkNeighbours(mapping);
  }

  takeBack(call: string, mapping: Mapping): void {
    this.settleTouches(call, mapping, mapping.extent);
    for (const block of mapping.blocks) block.mappings = block.mappings.filter((other) => other !== mapping);
    this.unmark(mapping, this.cacheLines.reachOf(mapping), DEVICE | WATCHED);
  }

  /** `direction` is the sync's own, which may be narrower than a DMA_BIDIRECTIONAL mapping's. */
  syncForCpu(call: string, mapping: Mapping, part: Range, direction: number): void {
    if (direction !== DMA_TO_DEVICE) {
      this.settleTouches(call, mapping, part);
      mapping.unseenParts.remove(part);
      this.polls.noteSync(mapping, part);
    }
    mapping.syncedAt = this.site();
    for (const seen of mapping.unseenParts.missingFrom(part)) {
      mapping.cpuParts.add(seen);
      this.unmark(mapping, seen, DEVICE);
    }
  }

  syncForDevice(call: string, mapping: Mapping, part: Range, direction: number): void {
    const carriesWrites = direction !== DMA_FROM_DEVICE || mapping.range.direction === DMA_FROM_DEVICE;
    if (carriesWrites) forgetTouches(mapping, part);
    const unseen = direction === DMA_FROM_DEVICE ? NONE : mapping.unseenParts.firstIn(part);
    if (unseen !== NONE) {
      const summary = `${call} covers bytes that ${mapping.range.dev.name} wrote and the CPU has not seen: a bounce buffer would lose them`;
      this.evidence.reports.hazard({
        ...aboutMapping(this.evidence, "dma-ownership", summary, mapping, unseen),
        rule: "dma-sync-overwrites",
        cure: "Sync those bytes for the CPU first, or sync for the device only what the CPU wrote.",
      });
    }
    mapping.syncedAt = this.site();
    mapping.poll = null;
    this.handToDevice(mapping, part);
  }

  /** The CPU is about to access `part` of `block`. */
  onCpuAccess(what: string, block: Block, part: Range, isWrite: boolean): void {
    for (const mapping of mappingsOf(block)) {
      const { extent } = mapping;
      const inside = { start: Math.max(part.start, extent.start), end: Math.min(part.end, extent.end) };
      if (inside.start < inside.end) this.touch(what, block, mapping, inside, isWrite);
      if (isWrite) this.cacheLines.checkWrite(what, mapping, part);
    }
  }

  /** The bug that a transfer of `part` would be, if any. */
  objectionTo(transfer: Transfer, mapping: Mapping, part: Range): Finding | null {
    const write = unsyncedWrite(mapping, part);
    if (write === undefined) return null;
    const danger = transfer.isWrite ? "which can be written back over the device's bytes" : "which it may not see";
    const summary = `${describeTransfer(transfer)}: no sync for the device has followed a write by the CPU, ${danger}`;
    const finding = aboutMapping(this.evidence, "dma-ownership", summary, mapping, Math.max(write.start, part.start));
    const cure = `Sync the bytes for the device, in the mapping's direction, after the CPU's write (under "Other") and before the transfer.`;
    return withSites({ ...finding, cure }, { other: write.site });
  }

  onDeviceWrite(mapping: Mapping, part: Range): void {
    for (const unseen of subtract(part, this.polls.underWay(mapping))) {
      mapping.unseenParts.add(unseen);
      this.handToDevice(mapping, unseen);
    }
    this.cacheLines.checkNeighbours(mapping);
  }

  private touch(what: string, block: Block, mapping: Mapping, part: Range, isWrite: boolean): void {
    const { direction, dev } = mapping.range;
    if (direction === DMA_TO_DEVICE && !isWrite) return;
    const [unsynced] = mapping.cpuParts.missingFrom(part);
    const unseen = mapping.unseenParts.firstIn(part);
    const isTooEarly = direction === DMA_FROM_DEVICE ? unsynced !== undefined : unseen !== NONE && !isWrite;
    if (isTooEarly) {
      const address = block.fromPhysical(unseen === NONE ? unsynced.start : unseen);
      const history = unseen === NONE ? "" : `: ${dev.name} wrote it, and no sync for the CPU has followed`;
      const summary = `${what} touches memory that a device owns, ${block.locate(address)}${history}`;
      const cure =
        "Once the device has finished, sync these bytes for the CPU or unmap the buffer. Only then use them.";
      const finding = this.evidence.finding("dma-ownership", summary, address, block, mapping.site);
      this.evidence.reports.throw(withSites({ ...finding, cure }, { synced: mapping.syncedAt }));
    }
    if (isWrite) mapping.unseenParts.remove(part);
    if (isWrite || unsynced !== undefined) this.remember(mapping, part, isWrite, unsynced === undefined);
    if (isWrite && direction === DMA_FROM_DEVICE) {
      const summary = `${what} is in a buffer that is mapped DMA_FROM_DEVICE: the next sync or unmap may discard it`;
      this.evidence.reports.hazard({
        ...aboutMapping(this.evidence, "dma-direction", summary, mapping, part.start),
        rule: "dma-write-from-device",
        cure: "Write the buffer before mapping it or after unmapping it, or map it DMA_BIDIRECTIONAL.",
      });
    }
  }

  private remember(mapping: Mapping, part: Range, isWrite: boolean, wasSynced: boolean): void {
    const { touches } = mapping;
    const last = touches.length < TOUCHES_TOLD_APART ? undefined : touches.at(-1);
    const isAlike = last !== undefined && last.isWrite === isWrite && last.wasSynced === wasSynced;
    if (isAlike && part.start >= last.start && part.start <= last.end)
      touches[touches.length - 1] = { ...last, end: Math.max(last.end, part.end) };
    else touches.push({ ...part, isWrite, wasSynced, site: this.accessSite(mapping) });
  }

  /** A copy comes here through more of kmemu's own frames than an ordinary site holds. A mapping has a site if any are kept. */
  private accessSite(mapping: Mapping): Site {
    return mapping.site === null ? null : captureDeepSite();
  }

  /** `call` is about to bring `part` to the CPU, so no sync for the device can now make good what the CPU did there. */
  private settleTouches(call: string, mapping: Mapping, part: Range): void {
    const touches = mapping.touches.filter((touch) => overlaps(touch, part));
    const { direction } = mapping.range;
    // A write to a DMA_FROM_DEVICE buffer has had its hazard, and its line stays dirty until it is handed back.
    if (touches.length === 0 || direction === DMA_FROM_DEVICE) return;
    forgetTouches(mapping, part);
    const about = (touch: Touch, summary: string): Finding => {
      const finding = aboutMapping(this.evidence, "dma-ownership", summary, mapping, Math.max(touch.start, part.start));
      return withSites(finding, { at: touch.site, other: this.site() });
    };
    const writes = direction === DMA_BIDIRECTIONAL ? touches.filter(({ isWrite }) => isWrite) : [];
    const lost = writes.find(({ wasSynced }) => !wasSynced) ?? writes[0];
    if (lost !== undefined) {
      const finding = about(lost, `the CPU wrote a mapped buffer, and ${call} may discard what it wrote`);
      const cure = "Sync the bytes for the device after writing them, or write them once the buffer is unmapped.";
      if (lost.wasSynced) this.evidence.reports.hazard({ ...finding, rule: "dma-write-discarded", cure });
      else this.evidence.reports.throw({ ...finding, cure });
    }
    const unsynced = touches.filter(({ wasSynced }) => !wasSynced);
    if (unsynced.length === 0) return;
    // Only a transfer that left the bytes alone shows that the device had no use for them at the time.
    const racing = unsynced.find((touch) => !mapping.wasUsed || mapping.unseenParts.firstIn(touch) !== NONE);
    const early = racing ?? unsynced[0];
    const summary = `the CPU ${early.isWrite ? "wrote" : "read"} a buffer while a device owned it, with no sync before or after`;
    const cure =
      "Finish with the buffer before mapping it, or sync it for the CPU first and for the device afterwards.";
    if (racing !== undefined) this.evidence.reports.throw({ ...about(early, summary), cure });
    this.evidence.reports.hazard({ ...about(early, summary), rule: "dma-unsynced-access", cure });
  }

  private handToDevice(mapping: Mapping, part: Range): void {
    mapping.cpuParts.remove(part);
    this.evidence.shadow.change(part.start, part.end - part.start, 0, DEVICE);
  }

  private mark(mapping: Mapping): void {
    const { shadow } = this.evidence;
    const reach = this.cacheLines.reachOf(mapping);
    shadow.change(reach.start, reach.end - reach.start, 0, WATCHED);
    for (const { start, end } of mapping.cpuParts.missingFrom(mapping.extent))
      shadow.change(start, end - start, 0, DEVICE);
  }

  /** Clears `bits` in all of `part` for which no other mapping needs them. */
  private unmark(mapping: Mapping, part: Range, bits: number): void {
    this.evidence.shadow.change(part.start, part.end - part.start, bits, 0);
    for (const other of mapping.blocks.flatMap(mappingsOf)) {
      if (other !== mapping && overlaps(this.cacheLines.reachOf(other), part)) this.mark(other);
    }
  }
}

/** The CPU's last write to `part` that no sync for the device has followed. */
export function unsyncedWrite({ touches }: Mapping, part: Range): Touch | undefined {
  return touches.findLast((touch) => touch.isWrite && overlaps(touch, part));
}

function forgetTouches(mapping: Mapping, part: Range): void {
  mapping.touches = mapping.touches.flatMap((touch) => subtract(touch, [part]).map((left) => ({ ...touch, ...left })));
}
