import { PAGE_SHIFT, type Pfn, type PhysicalAddress } from "../../hal/units.js";
import type { Tenant } from "../core/observer.js";
import type { Finding } from "../core/reports.js";
import type { Block } from "./block.js";
import type { Evidence } from "./evidence.js";
import type { Site } from "./sites.js";

interface Tenancy extends Tenant {
  /** Tells its block from others in the page, and from later ones at the same address. */
  readonly serial: number;
  readonly site: Site;
}

/** Knows what still relies on a block, other than its owner and DMA, and judges the block's free by that. */
export class Tenants {
  private readonly byPage = new Map<Pfn, Set<Tenancy>>();

  constructor(private readonly evidence: Evidence) {}

  /** Returns what ends the tenancy. Memory that is in no block is never freed, so it needs no record. */
  add(physical: PhysicalAddress, tenant: Tenant, site: Site): () => void {
    const block = this.evidence.blocks.liveAt(physical);
    if (block === undefined) return () => {};
    const pfn = physical >> PAGE_SHIFT;
    const tenancy = { ...tenant, serial: block.serial, site };
    const inPage = this.byPage.get(pfn) ?? new Set();
    this.byPage.set(pfn, inPage.add(tenancy));
    return () => {
      if (inPage.delete(tenancy) && inPage.size === 0) this.byPage.delete(pfn);
    };
  }

  /** `call` is about to end a block. */
  requireVacant(call: string, block: Block): void {
    if (this.byPage.size === 0) return;
    for (const tenancy of this.of(block)) {
      if (tenancy.inUseSince?.() === null) continue;
      // A mapping holds a reference, so a block of pages that is down to its last has been freed once already.
      if (block.traits.family === "pages" && holdsReference(tenancy)) this.refuseSecondFree(call, block, tenancy);
      if (tenancy.role === "vmap") this.warnOfVmap(call, block, tenancy);
      // Linux maps coherent memory into a process by its frames, and so takes no reference.
      else if (!holdsReference(tenancy) || block.kind === "coherent") {
        this.evidence.reports.throw({ ...this.finding("use-after-free", call, block, tenancy), cure: tenancy.cure });
      }
    }
  }

  /** `call` is about to drop a reference to a block of pages, which is not its last. */
  checkReferences(call: string, block: Block, referencesLeft: number): void {
    if (this.byPage.size === 0) return;
    const mappings = this.of(block).filter(holdsReference);
    if (referencesLeft < mappings.length) this.refuseSecondFree(call, block, mappings[0]);
    const isKeptByVmapAlone = referencesLeft === mappings.length && mappings.every(({ role }) => role === "vmap");
    if (isKeptByVmapAlone) this.warnOfVmap(call, block, mappings[0]);
  }

  private of({ address, end, frames, serial }: Block): Tenancy[] {
    const first = address >> PAGE_SHIFT;
    const pfns = frames ?? Array.from({ length: ((end - 1) >> PAGE_SHIFT) - first + 1 }, (_, index) => first + index);
    return pfns.flatMap((pfn) => [...(this.byPage.get(pfn) ?? [])]).filter((tenancy) => tenancy.serial === serial);
  }

  private refuseSecondFree(call: string, block: Block, tenancy: Tenancy): never {
    const finding = this.finding("double-free", call, block, tenancy);
    return this.evidence.reports.throw({ ...finding, summary: `${finding.summary}, and has no other reference left` });
  }

  private warnOfVmap(call: string, block: Block, tenancy: Tenancy): void {
    const finding = this.finding("use-after-free", call, block, tenancy);
    const summary = `${finding.summary}: Linux's vmap holds no reference, so it would now map free memory`;
    this.evidence.reports.hazard({ ...finding, summary, rule: "freed-under-vmap", cure: tenancy.cure });
  }

  private finding(
    kind: Finding["kind"],
    call: string,
    block: Block,
    { label, role, site, inUseSince }: Tenancy,
  ): Finding {
    const summary = `${call} of ${block.describe()}, which ${label}`;
    const finding = this.evidence.finding(kind, summary, block.address, block, role === "object" ? null : site);
    const other = inUseSince?.()?.() ?? [];
    return other.length === 0 ? finding : { ...finding, sites: { ...finding.sites, other } };
  }
}

function holdsReference({ role }: Tenant): boolean {
  return role === "vmap" || role === "user-mapping";
}
