import { hex } from "../../hal/format.js";
import { type Address, PAGE_SIZE, roundUp, WORD_BYTES } from "../../hal/units.js";
import type { ReportKind } from "../core/errors.js";
import { ANY_SIZE, type BlockKind, type Resource } from "../core/observer.js";
import type { Finding } from "../core/reports.js";
import { orderFor } from "../page/allocator.js";
import { BLOCK_UNIT } from "../xinu/block-unit.js";
import type { Block } from "./block.js";
import { BLOCK_KINDS } from "./block-kinds.js";
import type { Evidence } from "./evidence.js";

/** Decides whether a call may free, or rely on, the block that it was given. */
export class FreeRules {
  constructor(private readonly evidence: Evidence) {}

  /** The live block of this kind at `address`. `ifFreed` is the bug that it is to pass one that is gone. */
  require(call: string, kind: BlockKind, address: Address, ifFreed: "double-free" | "use-after-free"): Block {
    const block = this.evidence.blocks.startingAt(address);
    if (block?.state === "live" && isSameFamily(block.kind, kind)) return block;
    return this.refuse(call, kind, address, ifFreed);
  }

  check(call: string, kind: BlockKind, address: Address, sizeBytes: number, owner: Resource | undefined): void {
    const block =
      kind === "getstk"
        ? this.requireStack(call, address, sizeBytes)
        : this.require(call, kind, address, "double-free");
    if (owner !== undefined && block.owner !== owner)
      this.fail("wrong-cache", block, `${call} to ${owner.label} of`, "");
    if (block.lender !== undefined)
      this.fail("invalid-free", block, `${call} of`, ": it must go back with mempool_free");
    if (sizeBytes !== ANY_SIZE && roundUp(block.sizeBytes, BLOCK_UNIT) !== sizeBytes) {
      const given =
        kind === "pages" ? `order ${Math.log2(sizeBytes / PAGE_SIZE)}` : `a size that rounds to ${sizeBytes} bytes`;
      const actual = kind === "pages" ? `, which is of order ${orderFor(block.sizeBytes)}` : "";
      this.fail("wrong-size-free", block, `${call} with ${given}, for`, actual);
    }
    this.requireUnmapped(call, block);
  }

  requireUnmapped(call: string, block: Block): void {
    if (block.mappings.length > 0) this.evidence.reports.throw(this.stillMapped(call, block));
  }

  stillMapped(call: string, block: Block): Finding {
    const [{ range, site }] = block.mappings;
    const summary = `${call} of ${block.describe()}, which is still mapped for ${range.dev.name}`;
    return this.evidence.finding("dma-freed-while-mapped", summary, block.address, block, site);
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
