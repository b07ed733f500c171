// What a mapping holds on each frame. As on Linux, one that was mapped as a page has a reference from the mapping, and
// so may outlive its owner's free. One that was mapped by number has none, and its free is a bug until it is unmapped.

import { hex, plural } from "../../../hal/format.js";
import { PAGE_SIZE, type Pfn, roundUp } from "../../../hal/units.js";
import type { CodeHost } from "../../../kernel/boot/host.js";
import { lineHere } from "../../../kernel/core/gate.js";
import { NO_LINE } from "../../../kernel/core/lock-observer.js";
import { MappedFrameRules, WHOLE_PAGES_CURE } from "../../../kernel/debug/mapped-frames.js";
import { NO_PFN, PageUse } from "../../../kernel/page/mem-map.js";
import type { MappedPage } from "../../../kernel/vm/file-area.js";
import { SharedFrames } from "../../../kernel/vm/shared-frames.js";
import type { HostCall } from "../binding.js";

/** The area that a frame goes into. */
export interface Borrower {
  /** As in `a mapping of /dev/edu`. */
  readonly label: string;
  /** False until the driver's mmap has succeeded. One that fails may free what it has mapped so far. */
  readonly isLive: boolean;
  /** Runs `check` once it is live. */
  whenLive(check: () => void): void;
}

const FREE_LATER_CURE =
  "Free it only once every mapping is gone: in the file's release, or when vm_ops->close has counted the last one.";
const GET_PAGE_CURE = "Call get_page on the page before putting it in vmf->page: unmapping it drops a reference.";

export class MappedFrames {
  private readonly shared: SharedFrames;
  private readonly rules: MappedFrameRules | null;
  /** How many of its references are those of mappings, by a block's first frame. */
  private readonly mappedReferences = new Map<Pfn, number>();

  constructor(private readonly host: CodeHost) {
    const { gate, pages, checker } = host.core;
    this.shared = new SharedFrames(gate, pages);
    this.rules = checker && new MappedFrameRules(checker.evidence);
  }

  /** Refuses frames that are not all one buffer's, or all one device's. */
  checkRun(call: string, first: Pfn, count: number): void {
    const { gate, pages } = this.host.core;
    const start = first * PAGE_SIZE;
    if (first >= pages.map.pageCount) {
      this.checkRegisters(call, first, count);
      return;
    }
    const head = pages.map.blockOf(first);
    if (head !== NO_PFN && pages.map.isFreed(head))
      gate.raise("use-after-free", `${call}: the page at ${hex(start)} is free`, start);
    this.rules?.checkRun(call, first, count, head !== NO_PFN && pages.map.use(head) === PageUse.Slab);
    if (first + count > pages.map.pageCount)
      gate.raise("out-of-bounds", `${call} of ${plural(count, "page")} from ${hex(start)} runs past the end of RAM`);
  }

  /** Refuses a frame that has no reference count. */
  checkPage(call: string, pfn: Pfn): void {
    const { gate, pages } = this.host.core;
    const address = pfn * PAGE_SIZE;
    const use = pages.map.use(pages.map.blockOf(pfn));
    if (use === PageUse.Slab) {
      const summary = `${call}: the page at ${hex(address)} is slab memory, which Linux cannot map as a page`;
      gate.reports.throw({ kind: "bad-argument", summary, address, cure: WHOLE_PAGES_CURE });
    }
    if (use !== PageUse.LargeKmalloc) this.shared.check(call, pfn);
    if (use !== PageUse.User) this.rules?.checkRun(call, pfn, 1, false);
  }

  /** For a frame that has passed `checkRun`. */
  byNumber(call: string, pfn: Pfn, area: Borrower): MappedPage {
    const { gate, pages, checker } = this.host.core;
    if (pfn >= pages.map.pageCount) return { kind: "registers", pfn, release() {} };
    const block = checker?.blocks.liveAt(pfn * PAGE_SIZE);
    const vacate = this.shared.announce([pfn], {
      role: "frame-mapping",
      label: `${area.label} still maps`,
      cure: FREE_LATER_CURE,
      inUseSince: () => (area.isLive ? NO_LINE : null),
    });
    area.whenLive(() => {
      if (block === undefined || checker?.blocks.liveAt(pfn * PAGE_SIZE)?.serial === block.serial) return;
      const summary = `mmap has succeeded, but has freed ${block.describe()}, which it mapped with ${call}`;
      const finding = checker?.evidence.finding("use-after-free", summary, block.address, block);
      gate.reports.throw({ ...finding, kind: "use-after-free", summary, cure: FREE_LATER_CURE });
    });
    this.checkContents(call, pfn, area);
    return { kind: "lent", pfn, release: vacate };
  }

  /** Takes a reference to a frame that has passed `checkPage`. */
  asPage(call: string, pfn: Pfn, area: Borrower): MappedPage {
    this.shared.get(pfn);
    return this.holding(call, pfn, area);
  }

  /** Takes over the reference that a fault handler has given. `isNew` says that the handler allocated the page. */
  fromHandler(handler: string, pfn: Pfn, area: Borrower, isNew: boolean): MappedPage {
    const { kernel, core } = this.host;
    const { gate, pages } = core;
    this.checkPage(handler, pfn);
    const head = pages.map.blockOf(pfn);
    const driversReferences = pages.references(head) - (this.mappedReferences.get(head) ?? 0);
    // The caller of alloc_pages can give its own reference away. That of vmalloc or the DMA API cannot.
    const isGivable = pages.map.use(head) === PageUse.Caller;
    const address = pfn * PAGE_SIZE;
    const summary = `${handler} gave the page at ${hex(address)} with no reference for the mapping, so unmapping it will free it`;
    const finding = { kind: "use-after-free", summary, address, cure: GET_PAGE_CURE } as const;
    if (driversReferences < (isGivable && pages.map.order(head) === 0 ? 1 : 2)) gate.reports.throw(finding);
    if (driversReferences === 1 && !isNew) gate.reports.hazard({ ...finding, rule: "fault-no-reference" });
    if (!isGivable) {
      this.shared.get(pfn);
      kernel.put_page(pages.map.toPage(pfn));
    }
    return this.holding(handler, pfn, area);
  }

  private holding(call: string, pfn: Pfn, area: Borrower): MappedPage {
    const head = this.host.core.pages.map.blockOf(pfn);
    const label = `${area.label} still maps`;
    const vacate = this.shared.announce([pfn], { role: "user-mapping", label, cure: FREE_LATER_CURE });
    this.count(head, 1);
    this.checkContents(call, pfn, area);
    const release = (): void => {
      vacate();
      this.count(head, -1);
      this.shared.put(pfn);
    };
    return { kind: "lent", pfn, release };
  }

  private count(head: Pfn, change: number): void {
    const count = (this.mappedReferences.get(head) ?? 0) + change;
    if (count === 0) this.mappedReferences.delete(head);
    else this.mappedReferences.set(head, count);
  }

  private checkContents(call: string, pfn: Pfn, area: Borrower): void {
    const line = lineHere(this.host.core.gate);
    area.whenLive(() => this.rules?.checkContents(call, pfn, line));
  }

  private checkRegisters(call: string, first: Pfn, count: number): void {
    const { gate, machine } = this.host.core;
    const start = first * PAGE_SIZE;
    const dev = machine.bus.deviceAt(start);
    if (dev === undefined) {
      gate.reports.throw({
        kind: "bad-argument",
        summary: `${call}: frame ${hex(first)} is neither in RAM nor among a device's registers`,
        cure: "Pass a frame number: a physical address shifted right by PAGE_SHIFT.",
      });
    } else if (start + count * PAGE_SIZE > dev.mmio + roundUp(machine.bus.sizeOf(dev), PAGE_SIZE)) {
      gate.reports.throw({
        kind: "out-of-bounds",
        summary: `${call} of ${plural(count, "page")} from ${hex(start)} runs past the end of ${dev.name}'s registers`,
        cure: "The process chooses the length and the offset: check both, or use vm_iomap_memory, which does.",
      });
    }
  }
}

function makeFrames(host: CodeHost): MappedFrames {
  return new MappedFrames(host);
}

export function framesOf(c: HostCall): MappedFrames {
  return c.state(makeFrames);
}
