import { hex } from "../../../hal/format.js";
import {
  overlaps,
  PAGE_OFFSET_MASK,
  PAGE_SIZE,
  type PhysicalAddress,
  type Range,
  roundUp,
} from "../../../hal/units.js";
import type { DmaRequest } from "../../core/dma-observer.js";
import type { Finding } from "../../core/reports.js";
import { DIRECTION_NAMES, DMA_TO_DEVICE } from "../../dma/direction.js";
import type { Block } from "../block.js";
import type { Evidence } from "../evidence.js";
import { aboutMapping } from "./findings.js";
import { mappingsOf } from "./mapping-table.js";

/** Decides which memory may be given to a device through a streaming mapping. */
export class MemoryRules {
  constructor(private readonly evidence: Evidence) {}

  check(call: string, request: DmaRequest): void {
    const { address, sizeBytes } = request;
    const extent = { start: address, end: address + sizeBytes };
    const first = this.blockAt(address);
    if (first === undefined || !first.traits.isMappable) this.refuseMemory(call, request, first);
    const { blocks, end } = this.follow(first, extent, request.family !== "single");
    if (end < extent.end) {
      const start = first.fromPhysical(address);
      const limit = start + sizeBytes <= first.end ? "its page" : "the block";
      const summary = `${call} of ${sizeBytes} bytes ${first.locate(start)}: that is more than ${limit} holds`;
      this.evidence.fail("dma-bad-memory", summary, start, first);
    }
    if (request.direction !== DMA_TO_DEVICE) for (const block of blocks) this.refuseOverlap(call, block, extent);
    this.warnOfLuck(call, first, extent);
  }

  /** The blocks under a range that has passed `check`, or that is coherent memory. */
  blocksUnder(extent: Range): Block[] {
    return this.follow(this.blockAt(extent.start) as Block, extent, true).blocks;
  }

  /** The live block that owns this byte. A vmalloc block owns all of its last page. */
  private blockAt(physical: PhysicalAddress): Block | undefined {
    const { blocks } = this.evidence;
    const block = blocks.liveAt(physical);
    if (block !== undefined) return block;
    const pageOwner = blocks.liveAt(physical - (physical & PAGE_OFFSET_MASK));
    return pageOwner?.frames === undefined ? undefined : pageOwner;
  }

  /** Goes through `extent` for as long as one mapping may. Pages that adjoin may be joined, whoever allocated them. */
  private follow(first: Block, extent: Range, joinsPages: boolean): { blocks: Block[]; end: PhysicalAddress } {
    const blocks = [first];
    let end = endOfRun(first, extent.start);
    while (end < extent.end) {
      const next = this.evidence.blocks.liveAt(end);
      if (next === undefined) break;
      // The pages of a block that has been split keep its serial.
      const isOneBlock = next.serial === first.serial && first.frames === undefined;
      if (!isOneBlock && !(joinsPages && isPages(first) && isPages(next))) break;
      const previous = blocks.at(-1) as Block;
      // A vmalloc block's neighbour in RAM is of use only if it is also its next page.
      const isVirtual = previous.frames !== undefined || next.frames !== undefined;
      if (isVirtual && (next !== previous || next.fromPhysical(end) !== next.fromPhysical(end - 1) + 1)) break;
      if (next !== previous) blocks.push(next);
      end = endOfRun(next, end);
    }
    return { blocks, end };
  }

  /** Lists the mappings that work only because of where this board puts things. */
  private warnOfLuck(call: string, block: Block, extent: Range): void {
    const { evidence } = this;
    const about = (problem: string): Finding =>
      evidence.finding(
        "dma-bad-memory",
        `${call} of ${block.describe()}: ${problem}`,
        block.fromPhysical(extent.start),
        block,
      );
    if (block.kind === "coherent" || block.kind === "dma-pool") {
      evidence.reports.hazard({
        ...about("where caches are not coherent, Linux puts that in the vmalloc area, which cannot be mapped"),
        rule: "dma-map-coherent",
        cure: "Give the device the bus address that came with the allocation.",
      });
    } else if (block.frames !== undefined && endOfRun(block, extent.start) < extent.end) {
      evidence.reports.hazard({
        ...about("the mapping runs over several of its pages, which are neighbours in RAM only by chance"),
        rule: "dma-map-vmalloc-run",
        cure: "Map each page apart, or join two only after comparing their page_to_pfn.",
      });
    }
  }

  private refuseMemory(call: string, { address }: DmaRequest, live: Block | undefined): never {
    const { evidence } = this;
    const block = live ?? evidence.blocks.around(address);
    const isVirtual = block?.state === "live" && block.frames !== undefined;
    const advice = isVirtual ? ": map each of its pages, from vmalloc_to_page" : "";
    const summary = `${call} of ${hex(address)}, which is ${evidence.locate(address, block)}${advice}`;
    return evidence.fail("dma-bad-memory", summary, address, block);
  }

  /** Of two mappings that a device may write, the one that ends last would undo what was written through the other. */
  private refuseOverlap(call: string, block: Block, extent: Range): void {
    const other = mappingsOf(block).find(
      (each) => each.range.direction !== DMA_TO_DEVICE && overlaps(each.extent, extent),
    );
    if (other === undefined) return;
    const { dev, direction } = other.range;
    const shared = Math.max(extent.start, other.extent.start);
    const summary = `${call} of ${hex(extent.start)}, which is mapped ${DIRECTION_NAMES[direction]} for ${dev.name} already`;
    this.evidence.reports.throw({
      ...aboutMapping(this.evidence, "dma-bad-memory", summary, other, shared),
      cure: "Unmap the buffer before mapping it again, or keep the one mapping and sync it.",
    });
  }
}

function isPages({ kind, traits }: Block): boolean {
  return traits.family === "pages" || kind === "exact" || kind === "pinned" || kind === "vmalloc";
}

/** How far the block is sure to go on in RAM from this byte of it. */
function endOfRun(block: Block, physical: PhysicalAddress): PhysicalAddress {
  return block.frames === undefined ? block.end : roundUp(physical + 1, PAGE_SIZE);
}
