import { hex } from "../../hal/format.js";
import { type Address, PAGE_SIZE, roundUp, WORD_BYTES } from "../../hal/units.js";
import type { ReportKind } from "../core/errors.js";
import { ANY_SIZE, type BlockKind, type Resource } from "../core/observer.js";
import type { Finding } from "../core/reports.js";
import { orderFor } from "../page/allocator.js";
import { BLOCK_UNIT } from "../xinu/block-unit.js";
import type { Block } from "./block.js";
import { BLOCK_KINDS } from "./block-kinds.js";
import { type Evidence, withSites } from "./evidence.js";
import { captureDeepSite } from "./sites.js";
import type { Tenants } from "./tenants.js";

/** Decides whether a call may free, or rely on, the block that it was given. */
export class FreeRules {
  /** By a block's serial: a `free_pages_exact` of only its first pages. That is the bug if the rest is never freed. */
  readonly shortFrees = new Map<number, Finding>();

  constructor(
    private readonly evidence: Evidence,
    private readonly tenants: Tenants,
    /** Whether `kfree` can find an object's cache, as it can with SLAB and SLUB. */
    private readonly kfreeFindsCaches: boolean,
  ) {}

  /** The live block of this kind at `address`. `ifFreed` is the bug that it is to pass one that is gone. */
  require(call: string, kind: BlockKind, address: Address, ifFreed: "double-free" | "use-after-free"): Block {
    const block = this.evidence.blocks.startingAt(address);
    if (block?.state === "live" && isSameFamily(block.kind, kind)) return block;
    return this.refuse(call, kind, address, ifFreed);
  }

  /** As `require`, for a call that may free the block. `kfree` and `krealloc` can take a cache's object too. */
  requireFreeable(call: string, kind: BlockKind, address: Address, ifFreed: "double-free" | "use-after-free"): Block {
    const block = this.evidence.blocks.startingAt(address);
    if (block?.state === "live" && isSameFamily(block.kind, kind)) return block;
    if (kind !== "kmalloc" || block?.kind !== "cache" || !this.kfreeFindsCaches)
      return this.refuse(call, kind, address, ifFreed);
    if (block.state !== "live") return this.refuse(call, "cache", address, ifFreed);
    const cure = "Free it with kmem_cache_free, or take it from kmalloc.";
    this.warn("kfree-of-object", "wrong-cache", call, block, "that corrupts a kernel that is built with SLOB", cure);
    return block;
  }

  /** Returns the block that is to be freed, or the first of them. */
  check(call: string, kind: BlockKind, address: Address, sizeBytes: number, owner: Resource | undefined): Block {
    if (kind === "exact") this.divideIfShort(call, address, sizeBytes);
    if (kind === "exact" && this.isInPieces(address, sizeBytes)) return this.checkPieces(call, address, sizeBytes);
    if (kind === "pages" && (sizeBytes === PAGE_SIZE || sizeBytes === ANY_SIZE)) this.divideExact(address);
    const block =
      kind === "getstk"
        ? this.requireStack(call, address, sizeBytes)
        : this.requireFreeable(call, kind, address, "double-free");
    if (owner !== undefined && block.owner !== owner)
      this.fail("wrong-cache", block, `${call} to ${owner.label} of`, "");
    if (sizeBytes !== ANY_SIZE && roundUp(block.sizeBytes, BLOCK_UNIT) !== sizeBytes) {
      const given =
        kind === "pages" ? `order ${Math.log2(sizeBytes / PAGE_SIZE)}` : `a size that rounds to ${sizeBytes} bytes`;
      const actual = kind === "pages" ? `, which is of order ${orderFor(block.sizeBytes)}` : "";
      this.fail("wrong-size-free", block, `${call} with ${given}, for`, actual);
    }
    this.requireUnused(call, block);
    if (block.lender !== undefined) {
      const cure = "Give it back with mempool_free.";
      this.warn("mempool-bypassed", "invalid-free", call, block, "that can leave the pool's reserve short", cure);
    }
    return block;
  }

  /** Refuses to let a block end while a device, a process or an object in it relies on it. */
  requireUnused(call: string, block: Block): void {
    this.requireUnmapped(call, block);
    this.tenants.requireVacant(call, block);
  }

  /** Lists a hazard whose summary is the call, the block and what is wrong. */
  warn(rule: string, kind: ReportKind, call: string, block: Block, what: string, cure: string): void {
    const finding = this.evidence.finding(kind, `${call} of ${block.describe()}: ${what}`, block.address, block);
    this.evidence.reports.hazard({ ...finding, details: [], rule, cure });
  }

  requireUnmapped(call: string, block: Block): void {
    if (block.mappings.length > 0) this.evidence.reports.throw(this.stillMapped(call, block));
  }

  stillMapped(call: string, block: Block): Finding {
    const [{ range, site }] = block.mappings;
    const summary = `${call} of ${block.describe()}, which is still mapped for ${range.dev.name}`;
    return this.evidence.finding("dma-freed-while-mapped", summary, block.address, block, site);
  }

  /** Whether `free_pages_exact` names single pages: those of a split block, or the later ones of an exact block. */
  private isInPieces(address: Address, sizeBytes: number): boolean {
    const block = this.blockAtPage(address);
    return sizeBytes > 0 && (block?.kind === "split" || (block?.kind === "exact" && block.address !== address));
  }

  private checkPieces(call: string, address: Address, sizeBytes: number): Block {
    const first = this.check(call, "pages", address, PAGE_SIZE, undefined);
    for (let offset = PAGE_SIZE; offset < sizeBytes; offset += PAGE_SIZE) {
      const piece = this.check(call, "pages", address + offset, PAGE_SIZE, undefined);
      if (piece.serial !== first.serial) this.fail("wrong-size-free", piece, `${call} with a size that runs into`, "");
    }
    return first;
  }

  private divideIfShort(call: string, address: Address, sizeBytes: number): void {
    const block = this.blockAtPage(address);
    if (block?.kind !== "exact" || block.address !== address || sizeBytes === 0 || sizeBytes >= block.sizeBytes) return;
    const summary = `${call} with a size that rounds to ${sizeBytes} bytes, for ${block.describe()}, whose rest was never freed`;
    const finding = this.evidence.finding("wrong-size-free", summary, address, block);
    const at = block.allocatedAt === null ? null : captureDeepSite();
    this.shortFrees.set(block.serial, withSites({ ...finding, isComplete: true }, { at }));
    this.evidence.blocks.divide(block);
  }

  /** The pages from `alloc_pages_exact` are separate, but count as one block until one is freed by itself. */
  private divideExact(address: Address): void {
    const block = this.blockAtPage(address);
    if (block?.kind === "exact") this.evidence.blocks.divide(block);
  }

  private blockAtPage(address: Address): Block | undefined {
    return address % PAGE_SIZE === 0 ? this.evidence.blocks.liveAt(address) : undefined;
  }

  /** `freestk` names a stack by its highest word, so a wrong size would seem to name another address. */
  private requireStack(call: string, topWord: Address, sizeBytes: number): Block {
    const { blocks } = this.evidence;
    const endsThere = (block: Block | undefined): block is Block =>
      block !== undefined &&
      isSameFamily(block.kind, "getstk") &&
      roundUp(block.end, BLOCK_UNIT) === topWord + WORD_BYTES;
    const expected = blocks.startingAt(topWord + WORD_BYTES - sizeBytes);
    const block = expected?.state === "live" && endsThere(expected) ? expected : blocks.around(topWord);
    if (endsThere(block)) return this.require(call, "getstk", block.address, "double-free");
    const summary = `${call} of ${hex(topWord)}, which is not the top of a stack but ${this.evidence.locate(topWord, block)}`;
    return this.evidence.fail("invalid-free", summary, topWord, block);
  }

  /** Names the bug in passing `address`, which starts no live block of this kind. */
  refuse(call: string, kind: BlockKind, address: Address, ifFreed: "double-free" | "use-after-free"): never {
    const { evidence } = this;
    const last = evidence.blocks.startingAt(address);
    const around = evidence.blocks.around(address);
    if (last !== undefined && last.state !== "live" && isSameFamily(last.kind, kind)) {
      const finding = evidence.finding(ifFreed, `${call} of ${last.describe()}`, address, last);
      evidence.reports.throw(around?.state === "live" ? evidence.withAlternative(finding, address, around) : finding);
    }
    if (around?.address !== address || around.state !== "live") {
      const block = around ?? evidence.blocks.nearest(address);
      const summary = `${call} of ${hex(address)}, which is not the start of a live block but ${evidence.locate(address, block)}`;
      return evidence.fail("invalid-free", summary, address, block);
    }
    const advice = `: that is freed by ${around.traits.freedBy}`;
    if (kind === "coherent" && around.mappings.length > 0)
      this.fail("dma-mismatch", around, `${call} of`, ", which has a streaming mapping");
    const bothObjects = [kind, around.kind].every((each) => each === "kmalloc" || each === "cache");
    return this.fail(bothObjects ? "wrong-cache" : "invalid-free", around, `${call} of`, advice);
  }

  /** Reports a bug whose summary is the block's description, between two phrases. */
  fail(kind: ReportKind, block: Block, before: string, after: string): never {
    return this.evidence.fail(kind, `${before} ${block.describe()}${after}`, block.address, block);
  }
}

function isSameFamily(a: BlockKind, b: BlockKind): boolean {
  return a === b || BLOCK_KINDS[a].family === BLOCK_KINDS[b].family;
}
