// Names the bug behind a pointer that its origin does not admit, or behind a use of unwritten bits.
import { describeAccess } from "../../../hal/fault.js";
import { hex } from "../../../hal/format.js";
import type { Address } from "../../../hal/units.js";
import type { Block } from "../../../kernel/debug/block.js";
import type { Evidence } from "../../../kernel/debug/evidence.js";
import type { HeapBlocks } from "./heap-blocks.js";
import type { Origin } from "./origin.js";

const RETURNED_CURE = "Keep no pointer to a local variable after its function returns: make it static, or allocate it.";
const VARIABLE_CURE = "Check the index and the length against the size of the variable.";
const LOCAL_CURE = "Give the variable a value on every path that leads to its use.";

export class Verdicts {
  constructor(
    private readonly evidence: Evidence,
    /** That of the program whose code is running, if any is. */
    private readonly currentHeap: () => HeapBlocks | undefined,
  ) {}

  /** For an access that `origin` does not admit. Returns if there is any doubt that it is a bug. */
  judgeAccess(origin: Origin, address: Address, sizeBytes: number, isWrite: boolean): void {
    const { source } = origin;
    if (source.kind === "distance" || source.kind === "unwritten") return;
    if (source.kind === "block") {
      this.judgeInBlock(origin, source.block, address, sizeBytes, isWrite);
      return;
    }
    if (source.kind === "frame" && !(origin.isStale && origin.holds(address))) return;
    const what = describeAccess(address, sizeBytes, isWrite);
    if (origin.isStale) this.failOutlived(`${what} is`, origin, address);
    const summary = describeOverrun(what, origin, address);
    this.evidence.reports.throw({ kind: "out-of-bounds", summary, address, cure: VARIABLE_CURE });
  }

  /** For a stale pointer that is handed to `call`. */
  judgeArgument(origin: Origin, address: Address, call: string): void {
    const { source } = origin;
    const what = `${call} is given ${hex(address)}, which is`;
    if (source.kind !== "block") this.failOutlived(what, origin, address);
    // While nothing else lies there, the call itself finds the bug, and knows better what to call it.
    const heir = this.liveBlockAt(address);
    if (heir === undefined || !hasBeenFreed(source.block)) return;
    this.failReused(call.includes("free") ? "double-free" : "use-after-free", what, source.block, heir, address);
  }

  /** `use` is as in `a branch`. `origin` tells where the bits came from. */
  failUnwritten(use: string, origin: Origin | null): never {
    const { evidence } = this;
    const lead = `${use} depends on bits that nobody wrote`;
    if (origin?.source.kind !== "unwritten")
      return evidence.reports.throw({ kind: "uninitialized-read", summary: lead });
    const { start: address, source } = origin;
    const { through, local } = source;
    const fail = (place: string, cure?: string): never =>
      evidence.reports.throw({ kind: "uninitialized-read", summary: `${lead}, ${place}`, address, cure });
    if (local !== null) return fail(`from the local variable ${local.variable.name} of ${local.fn.name}`, LOCAL_CURE);
    if (through !== null && through.source.kind !== "block" && through.source.kind !== "distance") {
      return fail(`loaded ${through.locate(address)}`, LOCAL_CURE);
    }
    const block = through?.source.kind === "block" ? through.source.block : this.liveBlockAt(address);
    if (block === undefined) return fail(`loaded from ${hex(address)}`);
    return evidence.fail("uninitialized-read", `${lead}, loaded ${block.locate(address)}`, address, block);
  }

  private judgeInBlock(origin: Origin, block: Block, address: Address, sizeBytes: number, isWrite: boolean): void {
    const { evidence } = this;
    if (origin.isStale && !hasBeenFreed(block)) return;
    origin.end = block.end | 0;
    if (origin.admits(address, sizeBytes)) return;
    const what = describeAccess(address, sizeBytes, isWrite);
    const other = this.liveBlockAt(address);
    if (origin.isStale) {
      if (other !== undefined) this.failReused("use-after-free", `${what} is`, block, other, address);
      evidence.fail("use-after-free", `${what} is ${block.locate(address)}`, address, block);
    }
    const outside = block.holds(address) ? block.end : address;
    const finding = evidence.finding("out-of-bounds", describeOverrun(what, origin, address), outside, block);
    const isInNeighbour = other !== undefined && other !== block;
    evidence.reports.throw(isInNeighbour ? evidence.withAlternative(finding, address, other) : finding);
  }

  private failReused(
    kind: "use-after-free" | "double-free",
    what: string,
    block: Block,
    heir: Block,
    address: Address,
  ): never {
    const { evidence } = this;
    const summary = `${what} ${block.locate(address)}, by a pointer from before that memory was given out again`;
    const finding = evidence.finding(kind, summary, address, block);
    return evidence.reports.throw(heir === block ? finding : evidence.withAlternative(finding, address, heir));
  }

  private failOutlived(what: string, origin: Origin, address: Address): never {
    const isGlobal = origin.source.kind === "global";
    return this.evidence.reports.throw({
      kind: "use-after-free",
      summary: `${what} ${origin.locate(address)}, which has ${isGlobal ? "been unloaded" : "returned"}`,
      address,
      cure: isGlobal ? "Before a module goes, take back every pointer to its variables." : RETURNED_CURE,
    });
  }

  private liveBlockAt(address: Address): Block | undefined {
    const heap = this.currentHeap();
    if (heap !== undefined) return heap.liveAt(address);
    return this.evidence.blocks.newest((block) => isAllocation(block) && block.holds(address));
  }
}

/** Whether a pointer into it is meant for it alone. The other blocks hold many things, or run on into their neighbours. */
export function isAllocation({ kind, state, isArena }: Block): boolean {
  const isWhole = kind !== "split" && kind !== "pinned" && kind !== "constructing";
  return state === "live" && isWhole && !isArena && kind !== "stack" && kind !== "module" && kind !== "partition";
}

/** A block that a mempool turned out to cut its elements from was only taken for one of them. */
function hasBeenFreed(block: Block): boolean {
  return !block.isArena || block.state === "freed";
}

function describeOverrun(what: string, origin: Origin, address: Address): string {
  const place = origin.locate(address);
  return origin.holds(address) ? `${what} starts ${place}, and runs past its end` : `${what} is ${place}`;
}
