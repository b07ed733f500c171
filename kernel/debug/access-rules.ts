import { VMALLOC_END, VMALLOC_START } from "../../hal/address-map.js";
import { hex } from "../../hal/format.js";
import { type Address, overlaps, PAGE_SIZE, type PhysicalAddress } from "../../hal/units.js";
import type { Access } from "../core/observer.js";
import type { Finding } from "../core/reports.js";
import { FRAME_GAP_BYTES } from "../task/stack.js";
import type { Block } from "./block.js";
import type { Evidence } from "./evidence.js";
import { DEVICE, LIVE, NONE, START, WRITTEN } from "./shadow.js";
import type { Site } from "./sites.js";

/** Decides whether the CPU may make an access, and names the bug if not. */
export class AccessRules {
  constructor(
    private readonly evidence: Evidence,
    private readonly mappedAt: (physical: PhysicalAddress) => Site,
  ) {}

  check(access: Access, address: Address, physical: PhysicalAddress, sizeBytes: number, userMode: boolean): void {
    const { shadow } = this.evidence;
    const wanted = access === "read" ? LIVE | WRITTEN : LIVE;
    const isPlain =
      (shadow.at(physical) & (wanted | DEVICE)) === wanted &&
      shadow.firstOther(physical + 1, sizeBytes - 1, wanted | DEVICE | START, wanted) === NONE;
    // A process's own frames are in no block: the MMU alone guards them.
    if (isPlain || (userMode && (shadow.at(physical) & LIVE) === 0)) return;
    this.examine(access, address, physical, sizeBytes);
  }

  /** The bug behind an access to `address`, which no live block holds. */
  stray(what: string, address: Address): Finding {
    const { evidence } = this;
    const freed = evidence.blocks.around(address);
    const near = evidence.blocks.nearest(address, PAGE_SIZE);
    // Memory that was freed long ago says less than a live block that has since moved in beside the address.
    const isOutdated =
      freed !== undefined &&
      near !== undefined &&
      near.serial > freed.serial &&
      overlaps(rangeOf(near), rangeOf(freed));
    if (freed !== undefined && freed.state !== "live" && !isOutdated) {
      return evidence.finding("use-after-free", `${what} is ${freed.locate(address)}`, address, freed);
    }
    return evidence.finding("out-of-bounds", `${what} is ${evidence.locate(address, near)}`, address, near);
  }

  private examine(access: Access, address: Address, physical: PhysicalAddress, sizeBytes: number): void {
    const { evidence } = this;
    const { shadow, blocks } = evidence;
    const what = `${sizeBytes}-byte ${access === "write" ? "write" : "read"} at ${hex(address)}`;
    const block = blocks.liveAt(physical);
    // A vmalloc block is known by its virtual address, and every other by its physical one.
    const isVirtual =
      address >= VMALLOC_START && address < VMALLOC_END && (block === undefined || block.frames !== undefined);
    const base = isVirtual ? address : physical;
    if (block === undefined) {
      this.examineUnallocated(what, access, base, sizeBytes);
      return;
    }

    const outside = shadow.firstOther(physical + 1, sizeBytes - 1, LIVE | START, LIVE);
    if (outside !== NONE) {
      const summary = `${what} starts ${block.locate(base)}, and runs past its end`;
      evidence.fail("out-of-bounds", summary, base + outside - physical, block);
    }
    const lent = shadow.firstOther(physical, sizeBytes, DEVICE, 0);
    if (lent !== NONE) {
      const summary = `${what} touches memory that a device owns, ${block.locate(base + lent - physical)}`;
      evidence.fail("dma-ownership", summary, base + lent - physical, block, this.mappedAt(lent));
    }
    const unwritten = base + shadow.firstOther(physical, sizeBytes, WRITTEN, WRITTEN) - physical;
    evidence.fail(
      "uninitialized-read",
      `${what} finds a byte that nobody wrote, ${block.locate(unwritten)}`,
      unwritten,
      block,
    );
  }

  private examineUnallocated(what: string, access: Access, address: Address, sizeBytes: number): void {
    const { blocks, places, reports } = this.evidence;
    const region = places.regionAt(address);
    const end = address + sizeBytes;
    switch (region?.kind) {
      case "table":
        if (access === "write")
          this.evidence.fail("heap-corruption", `${what} is in the kernel's ${region.name}`, address);
        break;
      case "boot-stack":
        this.checkStack(what, address);
        break;
      case "vectors":
      case "text":
      case "data":
      case "rom":
      case "unused":
        break;
      default: {
        const stack = blocks.around(address);
        if (stack?.kind !== "stack" || stack.state !== "live") reports.throw(this.stray(what, address));
        else if (end > stack.end) reports.throw(this.stray(`the end of the ${what}`, stack.end));
        this.checkStack(what, address);
        return;
      }
    }
    if (end > region.end) this.examineUnallocated(what, access, region.end, end - region.end);
  }

  /** A stack is open to its process, but for the edges of its buffers and those that have gone out of scope. */
  private checkStack(what: string, address: Address): void {
    const { blocks, reports } = this.evidence;
    const near = blocks.nearest(address, FRAME_GAP_BYTES);
    if (near?.kind === "alloca")
      this.evidence.fail("out-of-bounds", `${what} is ${near.locate(address)}`, address, near);
    if (blocks.around(address)?.kind === "alloca") reports.throw(this.stray(what, address));
  }
}

function rangeOf(block: Block): { start: Address; end: Address } {
  return { start: block.address, end: block.end };
}
