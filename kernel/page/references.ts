// Callers' references to pages.
//
// Here a block always has one count, in its first page. In Linux that is so only for a compound block (__GFP_COMP).
// Any other has a count in its first page that covers that page alone, so relying on more is a hazard.
import { hex } from "../../hal/format.js";
import { type Address, PAGE_SHIFT, PAGE_SIZE, type Pfn } from "../../hal/units.js";
import type { ReportKind } from "../core/errors.js";
import type { Gate } from "../core/gate.js";
import { ANY_SIZE, type Resource } from "../core/observer.js";
import type { PageAllocator } from "./allocator.js";
import { BlockForm, type MemMap, NO_PFN, PageField, PageUse } from "./mem-map.js";

/** The pages of other allocators whose count a reference can join. Any other page is freed whoever holds it. */
const COUNTED_USES: readonly PageUse[] = [PageUse.LargeKmalloc, PageUse.Dma, PageUse.Vmalloc, PageUse.User];

export class PageReferences {
  private readonly map: MemMap;
  /** What `get_page` has taken on pages that did not come from `alloc_pages`, by block. Made on first use. */
  private borrowed: Map<Pfn, Resource[]> | null = null;

  constructor(
    private readonly gate: Gate,
    private readonly pages: PageAllocator,
  ) {
    this.map = pages.map;
  }

  count(pfn: Pfn): number {
    const head = this.headOf(pfn);
    if (this.map.isFreed(head)) return 0;
    if (this.map.use(head) === PageUse.Caller) {
      return head !== pfn && !this.isCompound(head) ? 0 : this.pages.references(head);
    }
    return this.isCounted(head) ? this.pages.references(head) : 1 + (this.borrowed?.get(head)?.length ?? 0);
  }

  get(pfn: Pfn): void {
    const head = this.headOf(pfn);
    const address = pfn << PAGE_SHIFT;
    if (this.map.isFreed(head)) this.gate.raise("use-after-free", `get_page: ${hex(address)} is free`, address);
    if (this.map.use(head) !== PageUse.Caller) {
      this.borrow(head);
      return;
    }
    this.warnOfTail("get_page", pfn, head);
    this.pages.get(head);
  }

  put(pfn: Pfn): void {
    const call = "put_page";
    const head = this.headOf(pfn);
    if (this.borrowed?.has(head)) {
      this.giveBack(head, this.borrowed);
      return;
    }
    if (this.map.use(head) !== PageUse.Caller) {
      this.drop(call, pfn << PAGE_SHIFT, this.map.order(pfn), ANY_SIZE);
      return;
    }
    this.warnOfTail(call, pfn, head);
    if (head === pfn && this.hasLooseTails(head) && this.pages.references(head) === 1) {
      const cure = "Free it with __free_pages and its order, or allocate it with __GFP_COMP.";
      this.warn("put-page-order", "leak", call, head, "Linux would free only its first page", cure);
    }
    this.drop(call, head << PAGE_SHIFT, this.map.order(head), ANY_SIZE);
  }

  /** Drops the reference that the allocation gave, or one that `get_page` took on another allocator's page. */
  release(call: string, address: Address, order: number): void {
    this.gate.requireCount(call, "order", order);
    const pfn = address / PAGE_SIZE;
    if (this.borrowed?.has(pfn) && this.isCounted(pfn) && this.map.order(pfn) === order) {
      this.giveBack(pfn, this.borrowed);
      return;
    }
    if (this.isShared(address) && this.map.order(pfn) === order && this.hasLooseTails(pfn)) {
      const what = "it has other references, yet Linux would free all but its first page now";
      const cure = "Allocate it with __GFP_COMP, or drop the other references and mappings first.";
      this.warn("free-pages-shared", "use-after-free", call, pfn, what, cure);
      this.map.set(pfn, PageField.Free, BlockForm.TailsReleased);
    }
    this.drop(call, address, order, PAGE_SIZE * 2 ** order);
  }

  split(pfn: Pfn, order: number): void {
    const call = "split_page";
    const { gate, map, pages } = this;
    const address = pfn << PAGE_SHIFT;
    const refuse = (why: string, cure: string): never =>
      gate.reports.throw({
        kind: "bad-argument",
        summary: `${call}: the page at ${hex(address)} ${why}`,
        address,
        cure,
      });
    if (map.isFreed(this.headOf(pfn))) gate.raise("use-after-free", `${call}: ${hex(address)} is free`, address);
    if (!map.isBlock(pfn, PageUse.Caller, order) || map.order(pfn) !== order) {
      refuse(`starts no block of order ${order}`, "Pass the page that alloc_pages returned, and the same order.");
    }
    if (order === 0) return;
    if (this.isCompound(pfn)) refuse("is compound", "Allocate a block that is to be split without __GFP_COMP.");
    if (pages.references(pfn) > 1) refuse("has other references", "Split a block before sharing it.");
    gate.observer?.splitting(call, address);
    pages.split(pfn, 0);
  }

  /** Checks that `address` starts a block of this order that a caller may free, and gives its frame. */
  ownedBlock(call: string, address: Address, order: number): Pfn {
    const { map } = this;
    const pfn = address >> PAGE_SHIFT;
    const isFrameStart = pfn << PAGE_SHIFT === address && pfn < map.pageCount;
    if (isFrameStart && order <= this.pages.maxOrder && map.isBlock(pfn, PageUse.Caller, order)) return pfn;
    return this.refuseFree(call, address, order);
  }

  private drop(call: string, address: Address, order: number, sizeBytes: number): void {
    const { observer } = this.gate;
    if (observer !== null) {
      if (!this.isShared(address)) observer.freeing(call, "pages", address, sizeBytes);
      else observer.unreferencing(call, address, this.pages.references(address >> PAGE_SHIFT) - 1);
    }
    if (this.pages.put(this.ownedBlock(call, address, order))) observer?.freed(address);
  }

  private borrow(head: Pfn): void {
    if (this.isCounted(head)) this.pages.get(head);
    if (this.map.use(head) === PageUse.Slab) {
      this.gate.reports.hazard({
        rule: "get-page-slab",
        kind: "use-after-free",
        summary: `get_page of the slab at ${hex(head << PAGE_SHIFT)}: that keeps none of its objects from being reused`,
        cure: "Take memory that is to be held by its page from alloc_pages, not from kmalloc or a cache.",
      });
    }
    const reference = { label: "a reference from get_page" };
    this.borrowed ??= new Map();
    this.borrowed.set(head, [...(this.borrowed.get(head) ?? []), reference]);
    this.gate.observer?.acquired(reference);
  }

  private giveBack(head: Pfn, borrowed: Map<Pfn, Resource[]>): void {
    const references = borrowed.get(head) as Resource[];
    const reference = references.pop() as Resource;
    if (references.length === 0) borrowed.delete(head);
    this.gate.observer?.released(reference);
    if (this.isCounted(head) && this.pages.put(head)) this.gate.observer?.freed(head << PAGE_SHIFT);
  }

  /** Says what is wrong with a free that `ownedBlock` does not accept. */
  private refuseFree(call: string, address: Address, order: number): never {
    const { map } = this;
    const { raise } = this.gate;
    const head = map.blockOf(Math.floor(address / PAGE_SIZE));
    if (map.isFreed(head)) raise("double-free", `${call}: the pages at ${hex(address)} are free already`, address);
    if (map.use(head) !== PageUse.Caller || head * PAGE_SIZE !== address) {
      raise("invalid-free", `${call}: ${hex(address)} is not the start of a block from the page allocator`, address);
    }
    return raise("wrong-size-free", `${call}: the block is of order ${map.order(head)}, not ${order}`, address);
  }

  private warnOfTail(call: string, pfn: Pfn, head: Pfn): void {
    if (pfn === head || this.isCompound(head)) return;
    const what = `in Linux its page ${pfn - head} has no count of its own`;
    const cure = "Allocate it with __GFP_COMP, or give each page a count with split_page.";
    this.warn("tail-page-count", "bad-argument", call, head, what, cure);
  }

  private warn(rule: string, kind: ReportKind, call: string, head: Pfn, what: string, cure: string): void {
    const address = head << PAGE_SHIFT;
    const block = `the order-${this.map.order(head)} block at ${hex(address)}`;
    const summary = `${call} in ${block}, which is not compound: ${what}`;
    this.gate.reports.hazard({ rule, kind, summary, address, cure });
  }

  /** A page that no zone manages stands for itself. */
  private headOf(pfn: Pfn): Pfn {
    const head = this.map.blockOf(pfn);
    return head === NO_PFN ? pfn : head;
  }

  private isCounted(head: Pfn): boolean {
    return COUNTED_USES.includes(this.map.use(head));
  }

  private isCompound(head: Pfn): boolean {
    return this.map.get(head, PageField.Free) === BlockForm.Compound;
  }

  /** Whether the block has later pages that, in Linux, its count would not cover. */
  private hasLooseTails(head: Pfn): boolean {
    return this.map.order(head) > 0 && this.map.get(head, PageField.Free) === BlockForm.Plain;
  }

  /** True if dropping a reference to the block at `address` would not free it. */
  private isShared(address: Address): boolean {
    const pfn = address / PAGE_SIZE;
    const isCallers = Number.isInteger(pfn) && pfn < this.map.pageCount && this.map.use(pfn) === PageUse.Caller;
    return isCallers && this.pages.references(pfn) > 1;
  }
}
