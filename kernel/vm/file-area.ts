// A region of a process whose pages come from a file's driver: during mmap, or one by one as they are touched.
//
// A page is absent, or one of these:
//   lent       a frame of RAM. In a private area it is read-only, and the first write replaces it with a copy
//   copy       a frame of the process's own, which is never swapped
//   registers  a page of a device. It has no entry in the tables: the processor asks `registerAt`
import type { Machine } from "../../boards/machine.js";
import { hex } from "../../hal/format.js";
import { makeEntry, PTE_PRESENT, PTE_USER, PTE_WRITABLE } from "../../hal/page-table.js";
import { type Address, NULL, PAGE_OFFSET_MASK, PAGE_SIZE, type Pfn, type PhysicalAddress } from "../../hal/units.js";
import type { Gate } from "../core/gate.js";
import { GFP_HIGHUSER } from "../core/gfp.js";
import type { PageAllocator } from "../page/allocator.js";
import { NO_PFN, PageUse } from "../page/mem-map.js";
import type { KernelThreads } from "../task/kernel-threads.js";
import { OutOfFrames, REAL_TIME_PRIORITY, type Wait } from "../task/process.js";
import type { Scheduler } from "../task/scheduler.js";
import type { PagedSpace, Pager, UserRegion } from "./paged-space.js";
import { SharedFrames } from "./shared-frames.js";
import { runOnTheSpot, SlowFault } from "./slow-fault.js";

/** What mappings need of the kernel. */
export interface MappingHost {
  readonly core: { readonly gate: Gate; readonly pages: PageAllocator; readonly machine: Machine };
  readonly scheduler: Scheduler;
  readonly threads: KernelThreads;
}

export interface MappedPage {
  readonly kind: "lent" | "copy" | "registers";
  readonly pfn: Pfn;
  /** Gives up what the mapping holds on the frame. */
  release(): void;
}

export interface AreaRights {
  readonly canRead: boolean;
  readonly canWrite: boolean;
  /** Whether a write reaches the driver's page, and not a copy. */
  readonly isShared: boolean;
}

/** Where an area lies. */
export interface AreaPlace {
  readonly space: PagedSpace;
  readonly start: Address;
  readonly end: Address;
}

export abstract class FileArea implements UserRegion, Pager {
  readonly shared = true;
  readonly pager = this;
  readonly space: PagedSpace;
  readonly start: Address;
  end: Address;
  private readonly pages = new Map<Address, MappedPage>();
  /** Why the driver had no page, for the one access that slept to ask and is now made again. */
  private readonly refusals = new Map<Address, "bus-error" | "no-memory">();
  private isRemoving = false;

  /** Adds itself to the space. */
  constructor(
    private readonly host: MappingHost,
    { space, start, end }: AreaPlace,
    private rights: AreaRights,
  ) {
    this.space = space;
    this.start = start;
    this.end = end;
    space.add(this);
  }

  /** As in `a mapping of /dev/edu`. */
  abstract readonly label: string;
  abstract readonly isPinnable: boolean;

  /** Has the driver `insert` the page, or says why it has not. */
  protected abstract askDriver(page: Address, isWrite: boolean): Wait<"mapped" | "bus-error" | "no-memory">;

  /** Makes the part from `address` on an area of its own. Gives 0, or a negative error number. */
  abstract split(address: Address): Wait<number>;

  /** Tells the driver that the area is gone, and lets go of the file. */
  protected abstract close(): Wait;

  get writable(): boolean {
    return this.rights.canWrite;
  }

  has(page: Address): boolean {
    return this.pages.has(page);
  }

  /** Says whether there was memory for the table. If not, the page is released. */
  insert(page: Address, mapped: MappedPage): boolean {
    if (mapped.kind !== "registers" && !this.space.tables.prepare(page)) {
      mapped.release();
      return false;
    }
    const replaced = this.pages.get(page);
    this.pages.set(page, mapped);
    this.space.tables.set(page, this.entryFor(mapped));
    replaced?.release();
    return true;
  }

  dropPages(start = this.start, end = this.end): void {
    for (const [page, mapped] of this.pages) {
      if (page < start || page >= end) continue;
      this.pages.delete(page);
      this.space.tables.set(page, 0);
      mapped.release();
    }
  }

  /** Takes the area out of its space, and closes it. */
  *remove(): Wait {
    this.isRemoving = true;
    this.space.unmap(this);
    yield* this.close();
  }

  unmapped(): void {
    this.dropPages();
    if (this.isRemoving) return;
    // The process has ended, and the driver may sleep. So a thread does the rest, ahead of whoever waits for that end.
    const { threads, scheduler } = this.host;
    const options = { isDaemon: true, priority: REAL_TIME_PRIORITY - 1 };
    scheduler.makeReady(threads.create("munmap", () => this.close(), options));
  }

  registerAt(address: Address, isWrite: boolean): PhysicalAddress {
    const mapped = this.pages.get(address & ~PAGE_OFFSET_MASK);
    if (mapped?.kind !== "registers" || !this.allows(isWrite)) return NULL;
    return mapped.pfn * PAGE_SIZE + (address & PAGE_OFFSET_MASK);
  }

  fault(page: Address, isWrite: boolean): boolean {
    if (!this.allows(isWrite))
      return this.refuse(page, `it was not mapped with ${isWrite ? "PROT_WRITE" : "PROT_READ"}`);
    if (this.pages.get(page)?.kind === "registers")
      return this.refuse(page, "it has a device's registers, which only the program's own loads and stores reach");
    if (!this.pages.has(page) && !this.refusals.has(page)) runOnTheSpot(this.fetch(page, isWrite));
    const refusal = this.refusals.get(page);
    this.refusals.delete(page);
    if (refusal === "no-memory") throw this.outOfFrames(page);
    const mapped = this.pages.get(page);
    if (mapped === undefined) return false;
    // The access must start again, since registers are not reached through the MMU.
    if (mapped.kind === "registers") throw new SlowFault(null);
    if (isWrite && !this.rights.isShared && mapped.kind === "lent") this.copy(page, mapped.pfn);
    return true;
  }

  protected setRights(rights: AreaRights): void {
    this.rights = rights;
    for (const [page, mapped] of this.pages) this.space.tables.set(page, this.entryFor(mapped));
  }

  /** Ends where `upper` starts, and gives it the pages from there on. */
  protected yieldTo(upper: FileArea): void {
    this.end = upper.start;
    for (const [page, mapped] of this.pages) {
      if (page < upper.start) continue;
      upper.pages.set(page, mapped);
      this.pages.delete(page);
    }
  }

  /** The MMU's own report cannot tell why. */
  private refuse(page: Address, why: string): false {
    this.host.core.gate.log.print(`fault at ${hex(page)} in ${this.label}: ${why}`);
    return false;
  }

  private allows(isWrite: boolean): boolean {
    return this.rights.canWrite || (this.rights.canRead && !isWrite);
  }

  private entryFor({ kind, pfn }: MappedPage): number {
    if (kind === "registers") return 0;
    const isWritable = this.rights.canWrite && (this.rights.isShared || kind === "copy");
    return makeEntry(pfn, PTE_USER | (this.allows(false) ? PTE_PRESENT : 0) | (isWritable ? PTE_WRITABLE : 0));
  }

  private *fetch(page: Address, isWrite: boolean): Wait {
    const outcome = yield* this.askDriver(page, isWrite);
    if (outcome !== "mapped") this.refusals.set(page, outcome);
  }

  private copy(page: Address, from: Pfn): void {
    const { gate, pages, machine } = this.host.core;
    const pfn = pages.allocate(GFP_HIGHUSER, 0, PageUse.User);
    if (pfn === NO_PFN) throw this.outOfFrames(page);
    machine.ram.copy(pfn * PAGE_SIZE, from * PAGE_SIZE, PAGE_SIZE);
    gate.observer?.wrote(pfn * PAGE_SIZE, PAGE_SIZE);
    this.insert(page, { kind: "copy", pfn, release: () => new SharedFrames(gate, pages).put(pfn) });
  }

  private outOfFrames(page: Address): OutOfFrames {
    return new OutOfFrames(`out of memory: no frame for the mapped page at ${hex(page)} in ${this.space.label}`);
  }
}
