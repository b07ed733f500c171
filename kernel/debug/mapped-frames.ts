import { hex, plural } from "../../hal/format.js";
import { PAGE_SIZE, type Pfn, type PhysicalAddress } from "../../hal/units.js";
import type { Line } from "../core/lock-observer.js";
import type { Block } from "./block.js";
import type { Evidence } from "./evidence.js";
import { LIVE, NONE, WRITTEN } from "./shadow.js";

export const WHOLE_PAGES_CURE = "Take memory for a process from alloc_pages, vmalloc_user or dma_alloc_coherent.";

/** Judges the frames of RAM that a driver maps into a process, which can then read and write all of each. */
export class MappedFrameRules {
  constructor(private readonly evidence: Evidence) {}

  /** For frames that are mapped by number. They must all be one buffer's. */
  checkRun(call: string, first: Pfn, count: number, isSlab: boolean): void {
    const { evidence } = this;
    const start = first * PAGE_SIZE;
    const block = evidence.blocks.liveAt(start);
    if (isSlab || block?.kind === "dma-pool") this.checkSharedPage(call, start, block);
    if (block === undefined) {
      evidence.reports.hazard({
        rule: "mmap-foreign",
        kind: "out-of-bounds",
        summary: `${call} gives a process ${hex(start)}, which is in no buffer but in ${evidence.places.describe(start)}`,
        cure: "Map only the driver's own buffer or registers, and check vm_pgoff, which the process chooses.",
      });
      return;
    }
    const address = block.fromPhysical(start);
    for (let offset = PAGE_SIZE; offset < count * PAGE_SIZE; offset += PAGE_SIZE) {
      const isSameBuffer = evidence.blocks.liveAt(start + offset)?.serial === block.serial;
      if (isSameBuffer && block.toPhysical(address + offset) === start + offset) continue;
      const isScattered = block.frames !== undefined && block.holds(address + offset);
      const fault = isScattered ? "whose pages are not neighbours in RAM" : "and runs past its end";
      const summary = `${call} of ${plural(count, "page")} starts ${block.locate(address)}, ${fault}`;
      const cure = isScattered
        ? "Map it page by page, or with remap_vmalloc_range."
        : "The process chooses the length and the offset: return -EINVAL unless both fit the buffer.";
      evidence.reports.throw({ ...evidence.finding("out-of-bounds", summary, address, block), details: [], cure });
    }
  }

  /** Comes when the process can first reach a frame. `line` is the one that mapped it. */
  checkContents(call: string, pfn: Pfn, line: Line): void {
    const { evidence } = this;
    const start = pfn * PAGE_SIZE;
    const block = evidence.blocks.liveAt(start);
    const first = evidence.shadow.firstOther(start, PAGE_SIZE, WRITTEN, WRITTEN);
    if (block === undefined || first === NONE || (evidence.shadow.at(first) & LIVE) === 0) return;
    const address = block.fromPhysical(first);
    const summary = `${call} lets a process read bytes that nobody wrote, ${block.locate(address)}`;
    const finding = evidence.finding("uninitialized-read", summary, address, block);
    evidence.reports.hazard({
      ...finding,
      details: [],
      sites: { ...finding.sites, at: line() },
      rule: "mmap-unwritten",
      cure: "They hold what their last user left. Zero the buffer before mapping it: __GFP_ZERO, vmalloc_user or memset.",
    });
  }

  /** For a page that an allocator cuts into blocks. */
  private checkSharedPage(call: string, start: PhysicalAddress, block: Block | undefined): void {
    const { evidence } = this;
    // Linux rounds such a request up to a power of two, and aligns it to that.
    const isRoundedUp = block?.kind === "kmalloc" && block.sizeBytes > PAGE_SIZE / 2;
    if (block === undefined || (block.end < start + PAGE_SIZE && !isRoundedUp)) {
      const summary = `${call} of the page at ${hex(start)}, in ${evidence.places.describe(start)}: the process would reach every other block in it`;
      evidence.reports.throw({ kind: "out-of-bounds", summary, address: start, cure: WHOLE_PAGES_CURE });
    } else if (block.kind !== "dma-pool") {
      const summary = `${call} of ${block.describe()}: it is slab memory, whose pages are not the driver's to map`;
      const finding = evidence.finding("bad-argument", summary, start, block);
      evidence.reports.hazard({ ...finding, details: [], rule: "mmap-slab", cure: WHOLE_PAGES_CURE });
    }
  }
}
