import { hex } from "../../../hal/format.js";
import type { DmaRange, MappingAction } from "../../core/dma-observer.js";
import { DIRECTION_NAMES, DMA_BIDIRECTIONAL } from "../../dma/direction.js";
import { type Evidence, withSites } from "../evidence.js";
import type { Site } from "../sites.js";
import { aboutMapping, failedMapping, isFailedMapping, neverChecked } from "./findings.js";
import type { DeviceHistories } from "./history.js";
import type { Mapping, MappingTable } from "./mapping-table.js";
import type { Ownership } from "./ownership.js";

const MADE_BY = { single: "dma_map_single", page: "dma_map_page", sg: "dma_map_sg", coherent: "a coherent allocation" };

/** The rules for the calls that test, sync and end a mapping. */
export class CallRules {
  constructor(
    private readonly evidence: Evidence,
    private readonly mappings: MappingTable,
    private readonly ownership: Ownership,
    private readonly histories: DeviceHistories,
    private readonly site: () => Site,
  ) {}

  check(call: string, action: MappingAction, given: DmaRange): void {
    if (action === "checked") {
      // One test answers for one mapping, though several may have this bus address.
      const tested = this.mappings
        .startingAt(given.dma)
        .findLast((each) => each.range.dev === given.dev && !each.checked);
      if (tested !== undefined) tested.checked = true;
      return;
    }
    const mapping = this.match(call, given, action === "unmap");
    if (!mapping.checked) this.evidence.reports.throw(neverChecked(this.evidence, call, mapping));
    if (action === "unmap") this.unmap(call, mapping);
    else if (!mapping.isStreaming) this.warnOfCoherentSync(call, mapping);
    else if (given.sizeBytes > 0) {
      const part = mapping.partAt(given.dma, given.sizeBytes);
      if (action === "sync-for-cpu") this.ownership.syncForCpu(call, mapping, part, given.direction);
      else this.ownership.syncForDevice(call, mapping, part, given.direction);
    }
  }

  private unmap(call: string, mapping: Mapping): void {
    if (mapping.isStreaming) {
      this.ownership.takeBack(call, mapping);
      mapping.unmappedAt = this.site();
    }
    this.mappings.remove(mapping);
  }

  private warnOfCoherentSync(call: string, mapping: Mapping): void {
    const summary = `${call} of coherent memory: Linux defines a sync only for a streaming mapping`;
    this.evidence.reports.hazard({
      ...aboutMapping(this.evidence, "dma-mismatch", summary, mapping),
      rule: "dma-sync-coherent",
      cure: "Leave the sync out. To order accesses to coherent memory, use dma_wmb and dma_rmb.",
    });
  }

  /** The live mapping that an unmap or sync call describes. */
  private match(call: string, given: DmaRange, isUnmap: boolean): Mapping {
    const { mappings, evidence } = this;
    const { dev, dma } = given;
    const exact = mappings.find(dma, ({ range }) => mismatch(range, given, isUnmap) === null);
    if (exact !== undefined) return exact;
    const what = `${call} at bus address ${hex(dma)}`;
    if (isFailedMapping(dma)) evidence.reports.throw(failedMapping(what, dev, dma, this.histories.of(dev)));
    const closest = mappings.find(dma, ({ range }) => range.dev === dev) ?? mappings.find(dma, () => true);
    if (closest !== undefined) {
      const summary = `${what}: ${mismatch(closest.range, given, isUnmap)}`;
      evidence.reports.throw(aboutMapping(evidence, "dma-mismatch", summary, closest));
    }
    const former = mappings.findFormer(dma);
    if (former === undefined) return evidence.fail("dma-mismatch", `${what}: nothing is mapped there`, dma);
    const finding = aboutMapping(evidence, "dma-mismatch", `${what}: it has been unmapped already`, former);
    const cure = "Unmap once, after the last sync, and forget the bus address then.";
    return evidence.reports.throw(withSites({ ...finding, cure }, { other: former.unmappedAt }));
  }
}

/** How a call differs from the mapping that it names, or null if it does not. A sync may name a part of any kind. */
function mismatch(made: DmaRange, given: DmaRange, isUnmap: boolean): string | null {
  if (made.dev !== given.dev) return `it was mapped for ${made.dev.name}, not ${given.dev.name}`;
  if (isUnmap && unmapFamily(made) !== unmapFamily(given)) return `it was made by ${MADE_BY[made.family]}`;
  if (made.family === "sg" && given.family === "sg" && made.entries !== given.entries)
    return `it was mapped with ${made.entries} entries, not ${given.entries}`;
  if (isUnmap && made.dma !== given.dma) return `the mapping starts at ${hex(made.dma)}`;
  if (isUnmap ? made.sizeBytes !== given.sizeBytes : given.dma + given.sizeBytes > made.dma + made.sizeBytes) {
    return `${given.sizeBytes} bytes were named, but the mapping at ${hex(made.dma)} has ${made.sizeBytes}`;
  }
  if (made.direction === given.direction || (!isUnmap && made.direction === DMA_BIDIRECTIONAL)) return null;
  return `it was mapped ${DIRECTION_NAMES[made.direction]}, not ${DIRECTION_NAMES[given.direction]}`;
}

/** On Linux, `dma_unmap_single` and `dma_unmap_page` are one call. */
function unmapFamily({ family }: DmaRange): DmaRange["family"] {
  return family === "page" ? "single" : family;
}
