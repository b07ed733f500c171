import type { BusAddress, PhysicalAddress, Range } from "../../../hal/units.js";
import type { DmaRange } from "../../core/dma-observer.js";
import type { Block, BlockMapping } from "../block.js";
import type { Site } from "../sites.js";
import { RangeSet } from "./range-set.js";

/** An access by the CPU to a mapped buffer, which no sync for the device has followed yet. */
export interface Touch extends Range {
  readonly isWrite: boolean;
  /** Whether the bytes were synced for the CPU at the time. */
  readonly wasSynced: boolean;
  readonly site: Site;
}

/** What the checker remembers of one DMA mapping. Its ranges are of physical addresses. */
export class Mapping implements BlockMapping {
  /** The driver's buffer, which is elsewhere than `range.dma` if the mapping bounces. */
  readonly extent: Range;
  /** Whether the driver has tested it for failure. */
  checked: boolean;
  /** What has been synced for the CPU, and since then neither handed back nor written by the device. */
  readonly cpuParts = new RangeSet();
  /** What the device has written, and no sync has brought to the CPU. */
  readonly unseenParts = new RangeSet();
  touches: Touch[] = [];
  /** Whether the device has read or written any of it. */
  wasUsed = false;
  /** The last sync, if it may be a poll's: see polls.ts. */
  poll: (Range & { readonly lastStep: number }) | null = null;
  syncedAt: Site = null;
  unmappedAt: Site = null;
  sharedLineReported = false;
  leakReported = false;

  constructor(
    readonly range: DmaRange,
    physical: PhysicalAddress,
    /** More than one only where a mapping runs over pages that were allocated apart. */
    public blocks: readonly Block[],
    readonly module: object | null,
    readonly site: Site,
  ) {
    this.extent = { start: physical, end: physical + range.sizeBytes };
    // The other calls say in their own result whether they failed.
    this.checked = range.family === "coherent" || range.family === "sg";
  }

  get isStreaming(): boolean {
    return this.range.family !== "coherent";
  }

  get busEnd(): BusAddress {
    return this.range.dma + this.range.sizeBytes;
  }

  followDivision(whole: Block, pieces: readonly Block[]): void {
    const covered = pieces.filter(({ address, end }) => address < this.extent.end && this.extent.start < end);
    for (const piece of covered) piece.mappings = [...piece.mappings, this];
    this.blocks = this.blocks.flatMap((block) => (block === whole ? covered : [block]));
  }

  /** The part of the buffer that these bus addresses stand for, as far as the mapping goes. */
  partAt(dma: BusAddress, sizeBytes: number): Range {
    const start = this.extent.start + dma - this.range.dma;
    return { start, end: Math.min(start + sizeBytes, this.extent.end) };
  }
}

/** Only the DMA rules put mappings on a block, so each is a whole `Mapping`. */
export function mappingsOf(block: Block): readonly Mapping[] {
  return block.mappings as readonly Mapping[];
}

const FORMER_KEPT = 256;

/** The live mappings, and the last few that have gone. */
export class MappingTable {
  readonly live = new Set<Mapping>();
  private readonly byStart = new Map<BusAddress, Mapping[]>();
  private readonly former: Mapping[] = [];
  /** Made on first use. */
  private everMapped: WeakSet<Block> | null = null;

  add(mapping: Mapping): void {
    this.everMapped ??= new WeakSet();
    for (const block of mapping.blocks) this.everMapped.add(block);
    this.live.add(mapping);
    this.byStart.set(mapping.range.dma, [...this.startingAt(mapping.range.dma), mapping]);
  }

  remove(mapping: Mapping): void {
    const { dma } = mapping.range;
    const others = this.startingAt(dma).filter((other) => other !== mapping);
    this.live.delete(mapping);
    if (others.length === 0) this.byStart.delete(dma);
    else this.byStart.set(dma, others);
    this.former.push(mapping);
    if (this.former.length === 2 * FORMER_KEPT) this.former.splice(0, FORMER_KEPT);
  }

  hasEverMapped(block: Block): boolean {
    return this.everMapped?.has(block) ?? false;
  }

  startingAt(dma: BusAddress): readonly Mapping[] {
    return this.byStart.get(dma) ?? [];
  }

  /** A live mapping that holds `dma` and is accepted. Most lookups name a mapping's start, so those are tried first. */
  find(dma: BusAddress, accepts: (mapping: Mapping) => boolean): Mapping | undefined {
    return this.startingAt(dma).find(accepts) ?? this.first((mapping) => holds(mapping, dma) && accepts(mapping));
  }

  private first(accepts: (mapping: Mapping) => boolean): Mapping | undefined {
    for (const mapping of this.live) if (accepts(mapping)) return mapping;
    return undefined;
  }

  findFormer(dma: BusAddress): Mapping | undefined {
    return this.former.findLast((mapping) => holds(mapping, dma));
  }
}

function holds({ range, busEnd }: Mapping, dma: BusAddress): boolean {
  return dma >= range.dma && dma < busEnd;
}
