// A cache that is not coherent works in whole lines. If the CPU writes other data in a line that a device is filling,
// then either the line is written back over the device's bytes, or it is discarded with the CPU's.

import { overlaps, type PhysicalAddress, type Range, roundUp } from "../../../hal/units.js";
import { DMA_TO_DEVICE } from "../../dma/direction.js";
import type { Block } from "../block.js";
import type { Evidence } from "../evidence.js";
import { LIVE, NONE } from "../shadow.js";
import { aboutMapping } from "./findings.js";
import type { Mapping } from "./mapping-table.js";

/** Finds streaming buffers that share a cache line with other data. */
export class CacheLines {
  constructor(
    private readonly evidence: Evidence,
    private readonly lineBytes: number,
  ) {}

  /** The buffer, and as much of its own blocks as shares a line with it, if the device may write it. */
  reachOf(mapping: Mapping): Range {
    const { extent, blocks } = mapping;
    if (mapping.range.direction === DMA_TO_DEVICE) return extent;
    const lines = this.linesOf(mapping);
    const [first] = blocks;
    if (first.frames !== undefined || blocks.length > 1) return lines;
    return { start: Math.max(lines.start, first.address), end: Math.min(lines.end, first.end) };
  }

  /** Looks beyond the buffer's block, at what its allocator keeps in the same lines. */
  checkNeighbours(mapping: Mapping): void {
    const [block] = mapping.blocks;
    if (mapping.range.direction === DMA_TO_DEVICE || this.hasLinesToItself(block) || mapping.sharedLineReported) return;
    const lines = this.linesOf(mapping);
    const before = { start: lines.start, end: block.address };
    const after = { start: block.end, end: lines.end };
    const shared = [before, after].find((part) => part.start < part.end && this.holdsOtherData(block, part));
    if (shared === undefined) return;
    mapping.sharedLineReported = true;
    const edge = shared === before ? mapping.extent.start : mapping.extent.end - 1;
    const what = block.kind === "cache" ? "another object" : "its allocator's headers or other blocks";
    this.warn(mapping, edge, `shares a ${this.lineBytes}-byte cache line with ${what}`);
  }

  /** The CPU is writing `part`, which is in one of the mapping's blocks. */
  checkWrite(what: string, mapping: Mapping, part: Range): void {
    const { extent, cpuParts } = mapping;
    const reach = this.reachOf(mapping);
    const sides = [
      { beside: { start: reach.start, end: extent.start }, edge: extent.start },
      { beside: { start: extent.end, end: reach.end }, edge: extent.end - 1 },
    ];
    for (const { beside, edge } of sides) {
      const isTheDevices = cpuParts.firstIn({ start: edge, end: edge + 1 }) === NONE;
      if (beside.start < beside.end && overlaps(beside, part) && isTheDevices)
        this.warn(mapping, edge, `shares a ${this.lineBytes}-byte cache line with the ${what}`);
    }
  }

  /**
   * Where caches are not coherent, Linux's kmalloc gives each block whole lines. Objects of a whole number of lines
   * have them too, though the checker's red zones may shift them here.
   */
  private hasLinesToItself({ kind, sizeBytes }: Block): boolean {
    if (kind === "cache") return sizeBytes % this.lineBytes === 0;
    return kind !== "heap" && kind !== "getmem" && kind !== "buffer";
  }

  /** A slab may pad its objects, but the other allocators put a header or the next block straight after. */
  private holdsOtherData(block: Block, { start, end }: Range): boolean {
    return block.kind !== "cache" || this.evidence.shadow.firstOther(start, end - start, LIVE, 0) !== NONE;
  }

  private linesOf({ extent, blocks: [block] }: Mapping): Range {
    const { lineBytes } = this;
    const origin = block.frames === undefined && this.hasLinesToItself(block) ? block.address : 0;
    return {
      start: extent.start - ((extent.start - origin) % lineBytes),
      end: origin + roundUp(extent.end - origin, lineBytes),
    };
  }

  private warn(mapping: Mapping, edge: PhysicalAddress, problem: string): void {
    const { dev, sizeBytes } = mapping.range;
    const summary = `the ${sizeBytes}-byte buffer that ${dev.name} may write ${problem}: without coherent caches, one side's bytes can be lost`;
    this.evidence.reports.hazard({
      ...aboutMapping(this.evidence, "dma-ownership", summary, mapping, edge),
      rule: "dma-cache-line",
      cure: `Give the buffer a kmalloc block of its own, or align both its start and its size to ${this.lineBytes} bytes.`,
    });
  }
}
