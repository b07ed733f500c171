import type { Address } from "../../hal/units.js";
import type { Resource } from "../core/observer.js";
import type { Block } from "./block.js";
import { BLOCK_KINDS } from "./block-kinds.js";
import type { BlockTable } from "./block-table.js";
import type { FreeRules } from "./free-rules.js";
import type { Site } from "./sites.js";

/**
 * Follows blocks in and out of mempools. One in a reserve is allocated, but nobody's to touch.
 *
 * A pool over a user's own functions may hold parts of a block, or numbers that are no addresses at all.
 * Nothing can be said of such elements, so they are let through.
 */
export class MempoolRules {
  /** For each pool, the smallest block that it has had. That shows what its allocator gives. */
  private readonly samples = new WeakMap<Resource, Pick<Block, "kind" | "owner" | "sizeBytes">>();

  constructor(
    private readonly blocks: BlockTable,
    private readonly freeRules: FreeRules,
  ) {}

  /** The pool hands out an element, from its reserve or straight from its allocator. */
  lend(element: Address, pool: Resource, module: object | null, site: Site): void {
    const block = this.blockOf(element);
    if (block === undefined || block.state === "freed") return;
    if (block.address !== element) {
      if (block.state === "pooled") this.blocks.open(block);
      block.isArena = true;
      block.lenders = [];
      return;
    }
    this.reopen(block, module, site);
    if (block.lender !== pool) block.lenders = [...block.lenders, pool];
    const { kind, owner, sizeBytes } = block;
    if (sizeBytes < (this.samples.get(pool)?.sizeBytes ?? Number.POSITIVE_INFINITY))
      this.samples.set(pool, { kind, owner, sizeBytes });
  }

  /** An element comes back to the pool. */
  takeBack(element: Address, pool: Resource, site: Site): void {
    const { freeRules } = this;
    const call = "mempool_free";
    const block = this.blockOf(element);
    if (block === undefined) return;
    if (block.address !== element) freeRules.refuse(call, block.kind, element, "double-free");
    if (block.state !== "live") freeRules.fail("double-free", block, `${call} of`, "");
    // Linux's pools take back anything that their allocator could have given.
    const isForeign = block.lender !== pool;
    const deed = `${call} to ${pool.label}`;
    if (isForeign && (block.lenders.length > 1 || !this.suits(block, pool)))
      freeRules.fail("wrong-cache", block, `${deed} of`, "");
    freeRules.requireUnused(call, block);
    if (isForeign && block.lender !== undefined) {
      const cure = "Give it back to the pool that it came from.";
      freeRules.warn(
        "mempool-swapped",
        "wrong-cache",
        deed,
        block,
        "that can leave its own pool's reserve short",
        cure,
      );
    }
    if (isForeign) block.lenders = [pool];
    block.freedAt = site;
    this.blocks.close(block, "pooled");
  }

  /** The pool is about to give an element back to its allocator. */
  drop(element: Address, module: object | null, site: Site): void {
    const block = this.blockOf(element);
    if (block === undefined || block.state === "freed") return;
    this.reopen(block, module, site);
    block.lenders = block.lenders.slice(0, -1);
  }

  /** Whether the pool's own allocator could have given this block. */
  private suits(block: Block, pool: Resource): boolean {
    const sample = this.samples.get(pool);
    if (sample === undefined) return true;
    const hasItsSize =
      block.kind === "kmalloc" ? block.sizeBytes >= sample.sizeBytes : block.sizeBytes === sample.sizeBytes;
    return block.traits.family === BLOCK_KINDS[sample.kind].family && block.owner === sample.owner && hasItsSize;
  }

  private blockOf(element: Address): Block | undefined {
    const exact = this.blocks.startingAt(element);
    const block = exact !== undefined && exact.state !== "freed" ? exact : this.blocks.around(element);
    return block?.isArena ? undefined : block;
  }

  private reopen(block: Block, module: object | null, site: Site): void {
    this.blocks.open(block);
    block.allocatedAt = site;
    block.module = module;
  }
}
