import type { BusAddress, PhysicalAddress, Range } from "../../../hal/units.js";
import type { Block, BlockMapping } from "../block.js";

/** What the checker remembers of one DMA mapping. */
export interface Mapping extends BlockMapping {
  /** The driver's buffer, which is elsewhere than `range.dma` if the mapping bounces. */
  readonly physical: PhysicalAddress;
  readonly block: Block;
  readonly module: object | null;
  /** Whether the driver has tested it for failure. */
  checked: boolean;
  /** The parts of the buffer that are synced for the CPU, in address order. */
  cpuParts: readonly Range[];
  leakReported: boolean;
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

  add(mapping: Mapping): void {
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

function holds({ range }: Mapping, dma: BusAddress): boolean {
  return dma >= range.dma && dma < range.dma + range.sizeBytes;
}
