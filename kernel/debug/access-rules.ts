import { VMALLOC_END, VMALLOC_START } from "../../hal/address-map.js";
import { hex } from "../../hal/format.js";
import type { Address, PhysicalAddress, Range } from "../../hal/units.js";
import type { Access } from "../core/observer.js";
import type { Finding } from "../core/reports.js";
import { FRAME_GAP_BYTES, MARKER_BYTES } from "../task/stack.js";
import type { Block } from "./block.js";
import type { Evidence } from "./evidence.js";
import { ownsByte } from "./ownership.js";
import { RED_ZONE_BYTES } from "./quarantine.js";
import { DEVICE, LIVE, NONE, START, WRITTEN } from "./shadow.js";

/** How far from a stack buffer an access is still taken for a wrong index into it. */
const STACK_REACH_BYTES = 256;

/** Decides whether the CPU may make an access, and names the bug if not. */
export class AccessRules {
  constructor(private readonly evidence: Evidence) {}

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
    const near = evidence.blocks.nearest(address);
    const overrun = (): Finding =>
      evidence.finding("out-of-bounds", `${what} is ${evidence.locate(address, near)}`, address, near);
    if (freed === undefined || freed.state === "live") return overrun();
    const stale = evidence.finding("use-after-free", `${what} is ${freed.locate(address)}`, address, freed);
    if (near === undefined) return stale;
    // Memory that was freed long ago says less than a live block that has since moved in, over it or up to it.
    const isBeside = address >= near.end && address < near.end + RED_ZONE_BYTES;
    const isOver = near.address < freed.end && freed.address < near.end;
    if (near.serial >= freed.freedBefore && (isBeside || isOver))
      return evidence.withAlternative(overrun(), address, freed);
    return isBeside ? evidence.withAlternative(stale, address, near) : stale;
  }

  /** The bug behind an access that starts in the live block at `physical`, and is longer than that. */
  overlong(what: string, block: Block, physical: PhysicalAddress, outside: PhysicalAddress): Finding {
    const start = block.fromPhysical(physical);
    const end = start + outside - physical;
    const edge = end < block.end ? "the end of that page, whose neighbour in RAM is not its next" : "its end";
    const summary = `${what} starts ${block.locate(start)}, and runs past ${edge}`;
    return this.evidence.finding("out-of-bounds", summary, end, block);
  }

  private examine(access: Access, address: Address, physical: PhysicalAddress, sizeBytes: number): void {
    const { evidence } = this;
    const { shadow, blocks } = evidence;
    const what = `${sizeBytes}-byte ${access === "write" ? "write" : "read"} at ${hex(address)}`;
    const block = blocks.liveAt(physical);
    if (block === undefined) {
      // A vmalloc block is known by its virtual address, and every other by its physical one.
      const isVirtual = address >= VMALLOC_START && address < VMALLOC_END;
      this.examineUnallocated(what, access, isVirtual ? address : physical, sizeBytes);
      return;
    }

    const base = block.fromPhysical(physical);
    const outside = shadow.firstOther(physical + 1, sizeBytes - 1, LIVE | START, LIVE);
    if (outside !== NONE) evidence.reports.throw(this.overlong(what, block, physical, outside));
    const lent = shadow.firstOther(physical, sizeBytes, DEVICE, 0);
    if (lent !== NONE) {
      const summary = `${what} touches memory that a device owns, ${block.locate(base + lent - physical)}`;
      const mapping = block.mappings.find((each) => ownsByte(each, lent));
      evidence.fail("dma-ownership", summary, base + lent - physical, block, mapping?.site);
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
      case "bounce": {
        const summary = `${what} is in a bounce buffer: the CPU must use the buffer's own address, not its bus address`;
        this.evidence.fail("dma-ownership", summary, address);
        break;
      }
      case "boot-stack":
      case "unused":
        this.checkStack(what, address, region);
        break;
      case "vectors":
      case "text":
      case "data":
      case "rom":
        break;
      default: {
        const stack = blocks.around(address);
        if (stack?.kind !== "stack" || stack.state !== "live") reports.throw(this.stray(what, address));
        else if (end > stack.end) reports.throw(this.stray(`the end of the ${what}`, stack.end));
        else this.checkStack(what, address, { start: stack.address, end: stack.end });
        return;
      }
    }
    if (end > region.end) this.examineUnallocated(what, access, region.end, end - region.end);
  }

  /**
   * A stack is open to its process, but for the surroundings of its buffers and those that have gone out of scope.
   * Its markers are left to the context switch.
   */
  private checkStack(what: string, address: Address, stack: Range): void {
    const { blocks, reports } = this.evidence;
    const near = blocks.nearest(address);
    const isMarker = address < stack.start + MARKER_BYTES || address >= stack.end - MARKER_BYTES;
    const reach = isMarker ? FRAME_GAP_BYTES : STACK_REACH_BYTES;
    const isNearABuffer = near?.kind === "alloca" && near.distanceTo(address) <= reach;
    if (isNearABuffer || blocks.around(address)?.kind === "alloca") reports.throw(this.stray(what, address));
  }
}
