import type { Machine } from "../../boards/machine.js";
import { VMALLOC_END, VMALLOC_START } from "../../hal/address-map.js";
import { describeAccess } from "../../hal/fault.js";
import { hex } from "../../hal/format.js";
import type { Range } from "../../hal/units.js";
import {
  type Address,
  contains,
  PAGE_OFFSET_MASK,
  PAGE_SIZE,
  type Pfn,
  type PhysicalAddress,
} from "../../hal/units.js";
import type { Context } from "../core/context.js";
import type { Access, Arrival, BlockKind, Contents, Observer, PoolMove, Resource, Tenant } from "../core/observer.js";
import type { Finding, Reports } from "../core/reports.js";
import { AccessRules } from "./access-rules.js";
import { Block } from "./block.js";
import type { Row } from "./block-rows.js";
import { BlockTable } from "./block-table.js";
import { DmaChecker } from "./dma/checker.js";
import { Evidence, type Places } from "./evidence.js";
import { FreeRules } from "./free-rules.js";
import { Holdings } from "./holdings.js";
import { Loans } from "./loans.js";
import { LockChecker } from "./locks/checker.js";
import { MempoolRules } from "./mempool-rules.js";
import { LIVE, Shadow, START } from "./shadow.js";
import { captureDeepSite, captureSite, type Site, userFrames } from "./sites.js";
import { Tenants } from "./tenants.js";

/** The observer that finds bugs. It keeps the records, and leaves the judging to one set of rules for each subject. */
export class Checker implements Observer {
  readonly blocks: BlockTable;
  readonly locks: LockChecker;
  readonly dma: DmaChecker;
  readonly evidence: Evidence;
  private readonly holdings: Holdings;
  private readonly shadow: Shadow;
  private readonly accessRules: AccessRules;
  private readonly freeRules: FreeRules;
  private readonly mempoolRules: MempoolRules;
  private readonly loans: Loans;
  private readonly tenants: Tenants;
  private readonly site: () => Site;
  private allocations = 0;
  private follower: Pick<Observer, "displacing"> | null = null;

  constructor(
    private readonly machine: Machine,
    private readonly context: Context,
    private readonly reports: Reports,
    places: Places,
    readonly keepsStacks: boolean,
    kfreeFindsCaches: boolean,
  ) {
    this.shadow = new Shadow(machine.board.ram);
    this.blocks = new BlockTable(this.shadow);
    this.evidence = new Evidence(this.shadow, this.blocks, places, reports);
    const site = keepsStacks ? captureSite : noSite;
    this.site = site;
    this.locks = new LockChecker(context, reports, site, (wait) => this.holdings.siteOf(wait));
    this.dma = new DmaChecker(machine, this.evidence, context, site);
    this.accessRules = new AccessRules(this.evidence, this.dma.ownership);
    this.tenants = new Tenants(this.evidence);
    this.freeRules = new FreeRules(this.evidence, this.tenants, kfreeFindsCaches);
    this.mempoolRules = new MempoolRules(this.blocks, this.freeRules);
    this.loans = new Loans(this.blocks, this);
    this.holdings = new Holdings(this.blocks, this.dma.mappings, this.freeRules.shortFrees, reports);
  }

  isLive(physical: PhysicalAddress): boolean {
    return (this.shadow.at(physical) & LIVE) !== 0;
  }

  /** Adds the user's line to a finding, and looks for the bug behind a fault that the hardware saw first. */
  annotate(plain: Finding): Finding {
    const finding = this.reinterpret(this.dma.reinterpret(this.locks.annotate(plain)));
    // A leak is found long after its line has run, unless a hazard foresees it.
    const isAboutThePast = (finding.kind === "leak" && !("rule" in finding)) || finding.sites?.at !== undefined;
    if (!this.keepsStacks || isAboutThePast) return finding;
    return { ...finding, sites: { at: userFrames(captureDeepSite()), ...finding.sites } };
  }

  /** While a module in C is loaded, what its exit would give back cannot be told from a leak. So only it is reported. */
  reportAtShutdown(stillLoaded: readonly Resource[]): void {
    this.locks.ending();
    this.reportLostWaits();
    if (stillLoaded.length === 0) this.holdings.reportLeaks("at shutdown");
    else this.holdings.reportLeaksOf(stillLoaded, "at shutdown");
  }

  reportLostWaits(): void {
    for (const finding of this.holdings.takeLostWaits()) this.reports.add(finding);
  }

  /** The checker must not be used again. */
  recycle(): void {
    this.shadow.recycle();
  }

  allocated(
    kind: BlockKind,
    address: Address,
    sizeBytes: number,
    contents: Contents,
    owner?: Resource,
    frames?: readonly Pfn[],
  ): void {
    const site = kind === "constructing" ? null : this.site();
    const block = new Block(kind, address, sizeBytes, this.allocations++, owner, frames, this.context.module, site);
    this.blocks.add(block, contents);
  }

  /** `allocated`, for an unwritten kmalloc block whose site has been taken. */
  allocatedByKmalloc(address: Address, sizeBytes: number, site: Site): void {
    const { module } = this.context;
    const serial = this.allocations++;
    const isInOnePage = (address & PAGE_OFFSET_MASK) + sizeBytes <= PAGE_SIZE;
    if (module === null && isInOnePage) this.blocks.addPlain(address, sizeBytes, serial, site);
    else
      this.blocks.add(
        new Block("kmalloc", address, sizeBytes, serial, undefined, undefined, module, site),
        "unwritten",
      );
  }

  /** `freed`, for a block that `blocks.findPlain` has just found. */
  freedPlain(row: Row, address: Address, site: Site): void {
    this.blocks.closePlain(row, address, this.allocations, site);
  }

  using(call: string, kind: BlockKind, address: Address): void {
    // `ksize` takes a cache's object too.
    const isObject = kind === "kmalloc" && this.blocks.startingAt(address)?.kind === "cache";
    this.freeRules.require(call, isObject ? "cache" : kind, address, "use-after-free");
  }

  resizing(call: string, kind: BlockKind, address: Address): number {
    const block = this.freeRules.requireFreeable(call, kind, address, "use-after-free");
    // Whether the block moves is not the caller's choice, so it is a bug even when it stays.
    this.freeRules.requireUnmapped(call, block);
    return block.sizeBytes;
  }

  slackZeroed(address: Address): void {
    (this.blocks.startingAt(address) as Block).hasZeroedSlack = true;
  }

  slackOpened(address: Address, capacityBytes: number): void {
    const block = this.blocks.startingAt(address) as Block;
    const slackStart = block.end;
    this.blocks.resize(block, capacityBytes);
    if (block.hasZeroedSlack) this.wrote(slackStart, block.end - slackStart);
  }

  lent(range: Range): () => void {
    return this.loans.lend(range);
  }

  resized(address: Address, sizeBytes: number): void {
    this.blocks.resize(this.blocks.startingAt(address) as Block, sizeBytes);
  }

  freeing(call: string, kind: BlockKind, address: Address, sizeBytes: number, owner?: Resource): Resource | undefined {
    // A heap's first block can have its lender's address, so a heap's own free is never taken for the lender's.
    const lender = kind === "heap" ? undefined : this.loans.lenderAt(address);
    if (lender !== undefined) {
      const summary = `${call} of the ${lender.noun} at ${hex(address)}, which still holds a heap`;
      const sites = { allocated: userFrames(lender.allocatedAt) };
      this.reports.throw({ kind: "invalid-free", summary, address, sites, cure: "Destroy the heap first." });
    }
    return this.freeRules.check(call, kind, address, sizeBytes, owner).owner;
  }

  unreferencing(call: string, address: Address, referencesLeft: number): void {
    const block = this.blocks.startingAt(address);
    if (block?.state === "live" && block.traits.family === "pages")
      this.tenants.checkReferences(call, block, referencesLeft);
  }

  splitting(call: string, address: Address): void {
    this.blocks.divide(this.freeRules.require(call, "pages", address, "use-after-free"));
  }

  occupied(physical: PhysicalAddress, tenant: Tenant): () => void {
    return this.tenants.add(physical, tenant, tenant.role === "object" ? null : this.site());
  }

  exposing(call: string, address: Address): void {
    const block = this.blocks.liveAt(address);
    if (block?.kind !== "cache") return;
    const what = "a kernel with CONFIG_HARDENED_USERCOPY stops at that";
    const cure = "Copy through a buffer from kmalloc or on the stack, or use get_user and put_user.";
    this.freeRules.warn("hardened-usercopy", "bad-argument", call, block, what, cure);
  }

  freed(address: Address): void {
    const block = this.blocks.startingAt(address);
    if (block?.state !== "live") return;
    // Ending a vmap or an mmap can drop a page's last reference, when it is too late to refuse.
    if (block.mappings.length > 0) this.reports.add(this.freeRules.stillMapped("the last put", block));
    if (block.kind !== "constructing") block.freedAt = this.site();
    block.freedBefore = this.allocations;
    this.blocks.close(block, "freed");
    // Its constructor has run, but nobody has had the object yet.
    if (block.kind === "constructing") this.blocks.forget(block);
  }

  pooled(move: PoolMove, element: Address, pool: Resource): void {
    if (move === "in") this.mempoolRules.takeBack(element, pool, this.site());
    else if (move === "out") this.mempoolRules.lend(element, pool, this.context.module, this.site());
    else this.mempoolRules.drop(element, this.context.module, this.site());
  }

  accessing(access: Access, address: Address, physical: PhysicalAddress, sizeBytes: number): void {
    this.accessRules.check(access, address, physical, sizeBytes, this.machine.mmu.userMode);
  }

  wrote(physical: PhysicalAddress, sizeBytes: number): void {
    this.shadow.markWritten(physical, sizeBytes);
  }

  copied(to: PhysicalAddress, from: PhysicalAddress, sizeBytes: number): void {
    const { bounce } = this.machine.board;
    this.shadow.copyWritten(to, from, sizeBytes, bounce !== undefined && contains(bounce, from));
  }

  /** Has `follower` move what it knows of a process's memory whenever that moves. */
  follow(follower: Pick<Observer, "displacing">): void {
    this.follower = follower;
  }

  displacing(physical: PhysicalAddress, sizeBytes: number): Arrival | undefined {
    return this.follower?.displacing(physical, sizeBytes);
  }

  acquired(resource: Resource, isWait = false): void {
    const { task, module } = this.context;
    if (isWait && !this.holdings.hasRoomForAWait(task)) return;
    this.holdings.add(resource, { isWait, holder: isWait ? task : module, site: this.site() });
  }

  releasing(call: string, resource: Resource): void {
    this.holdings.requireIdle(call, resource);
  }

  released(resource: Resource): void {
    this.holdings.remove(resource);
  }

  ended(scope: "task" | "module", owner: object): void {
    if (scope === "task") this.holdings.throwLostWait(owner);
    else this.holdings.reportLeaks(`by ${(owner as Resource).label}`, owner);
  }

  private reinterpret(finding: Finding): Finding {
    const { kind, address, access } = finding;
    if (address === undefined) return finding;
    if ((kind !== "page-fault" && kind !== "protection-fault") || this.machine.mmu.userMode) return finding;
    if (access === undefined) return finding;
    const what = describeAccess(address, access.sizeBytes, access.isWrite);
    // A length so wild that it runs off the end of RAM.
    const start = address < this.machine.map.lowMemoryEnd ? this.blocks.liveAt(address) : undefined;
    if (start !== undefined) {
      const outside = this.shadow.firstOther(address + 1, start.sizeBytes, LIVE | START, LIVE);
      return this.accessRules.overlong(what, start, address, outside);
    }
    if (address < VMALLOC_START || address >= VMALLOC_END) return finding;
    // A module's text and constants are read-only.
    if (kind === "protection-fault" && this.blocks.around(address)?.kind === "module") return finding;
    const isNearABlock = (this.blocks.around(address) ?? this.blocks.nearest(address)) !== undefined;
    return isNearABlock ? this.accessRules.stray(what, address) : finding;
  }
}

function noSite(): Site {
  return null;
}
