import { hex, plural } from "../../hal/format.js";
import type { Resource } from "../core/observer.js";
import type { Finding, Reports } from "../core/reports.js";
import type { Block } from "./block.js";
import type { BlockTable } from "./block-table.js";
import type { MappingTable } from "./dma/mapping-table.js";
import { groupLeaks, type Leak } from "./leaks.js";
import { type Site, userFrames } from "./sites.js";

interface Holding {
  /** A wait is "released" by being run. */
  readonly isWait: boolean;
  /** The task that made a wait; the module that took anything else. */
  readonly holder: object | null;
  readonly site: Site;
}

const OBJECTS_LISTED = 10;
/** A loop that forgets `yield*` loses a wait on each turn, and the first few say all that there is to say. */
const MAX_WAITS = 1000;

/** Knows all that is still to be given back, and reports it when its time is up. */
export class Holdings {
  private readonly resources = new Map<Resource, Holding>();
  /** How many waits each task has made and not yet run. */
  private readonly waitCounts = new Map<Holding["holder"], number>();

  constructor(
    private readonly blocks: BlockTable,
    private readonly mappings: MappingTable,
    /** By a block's serial, the free that is to blame if the block is left behind. */
    private readonly shortFrees: ReadonlyMap<number, Finding>,
    private readonly reports: Reports,
  ) {}

  hasRoomForAWait(task: object | null): boolean {
    return (this.waitCounts.get(task) ?? 0) < MAX_WAITS;
  }

  add(resource: Resource, holding: Holding): void {
    if (holding.isWait) this.countWait(holding.holder, 1);
    this.resources.set(resource, holding);
  }

  siteOf(resource: Resource): Site {
    return this.resources.get(resource)?.site ?? null;
  }

  remove(resource: Resource): void {
    const holding = this.resources.get(resource);
    if (holding?.isWait) this.countWait(holding.holder, -1);
    this.resources.delete(resource);
  }

  /** Refuses to let a cache or pool go while it has objects out. */
  requireIdle(call: string, resource: Resource): void {
    if (this.blocks.held === 0) return;
    const out = [...this.blocks.all()].filter((block) => isOutOf(block, resource));
    if (out.length === 0) return;
    const details = out.slice(0, OBJECTS_LISTED).map(({ address, allocatedAt }) => {
      const [frame] = userFrames(allocatedAt);
      return `${hex(address)}${frame === undefined ? "" : `, allocated at ${frame}`}`;
    });
    if (out.length > OBJECTS_LISTED) details.push(`and ${out.length - OBJECTS_LISTED} more`);
    const summary = `${call}: ${resource.label} still has ${plural(out.length, "live object")}`;
    this.reports.throw({ kind: "cache-busy", summary, address: out[0].address, details });
  }

  throwLostWait(task: object): void {
    for (const finding of this.takeLostWaits(task)) this.reports.throw(finding);
  }

  /** Without a `task`, everybody's. Waits from one line count once. */
  takeLostWaits(task?: object): Finding[] {
    const findings = new Map<string, Finding>();
    for (const [wait, { isWait, holder, site }] of this.resources) {
      if (!isWait || (task !== undefined && holder !== task)) continue;
      this.remove(wait);
      const at = userFrames(site);
      const summary = `${wait.label} was called, but the wait that it returned was never run`;
      findings.set(`${summary}${at[0]}`, { kind: "lost-wait", summary, sites: { at }, identity: at[0] ?? wait.label });
    }
    return [...findings.values()];
  }

  /** Without a `module`, everybody's. Nothing is reported twice. */
  reportLeaks(when: string, module?: object): void {
    const isDue = (holder: object | null): boolean => module === undefined || holder === module;
    const leaks: Leak[] = [];
    const causes = new Set<Finding>();
    for (const block of this.blocks.held === 0 ? [] : this.blocks.all()) {
      if (block.state !== "live" || !block.traits.canLeak || block.leakReported || !isDue(block.module)) continue;
      if (block.owner?.isKernels) continue;
      block.leakReported = true;
      const cause = this.shortFrees.get(block.serial);
      if (cause !== undefined) causes.add(cause);
      else
        leaks.push({ noun: block.noun, site: block.allocatedAt, address: block.address, sizeBytes: block.sizeBytes });
    }
    for (const mapping of this.mappings.live) {
      const { range, site } = mapping;
      // A coherent buffer has been counted as a block.
      if (range.family === "coherent" || mapping.leakReported || !isDue(mapping.module)) continue;
      mapping.leakReported = true;
      leaks.push({ noun: `DMA mapping for ${range.dev.name}`, site, address: range.dma, sizeBytes: range.sizeBytes });
    }
    for (const [resource, { isWait, holder, site }] of this.resources) {
      if (isWait || !isDue(holder)) continue;
      this.resources.delete(resource);
      leaks.push({ noun: resource.label, site, cure: resource.leakCure });
    }
    for (const finding of [...causes, ...groupLeaks(leaks, when)]) this.reports.add(finding);
  }

  reportLeaksOf(resources: readonly Resource[], when: string): void {
    const leaks = [...this.resources]
      .filter(([resource]) => resources.includes(resource))
      .map(([{ label, leakCure }, { site }]) => ({ noun: label, site, cure: leakCure }));
    for (const finding of groupLeaks(leaks, when)) this.reports.add(finding);
  }

  private countWait(task: object | null, change: number): void {
    const count = (this.waitCounts.get(task) ?? 0) + change;
    if (count === 0) this.waitCounts.delete(task);
    else this.waitCounts.set(task, count);
  }
}

/** Whether a cache or pool has yet to get this block back. */
function isOutOf({ state, owner, lender, lenders }: Block, resource: Resource): boolean {
  if (state === "freed") return false;
  const isInItsReserve = state === "pooled" && lender === resource;
  return owner === resource || (lenders.includes(resource) && !isInItsReserve);
}
