import { VMALLOC_END, VMALLOC_START } from "../../hal/address-map.js";
import { describeAccess } from "../../hal/fault.js";
import { type Address, PAGE_SHIFT, type PhysicalAddress, type Range } from "../../hal/units.js";
import type { Access } from "../core/observer.js";
import type { RegionKind } from "../core/regions.js";
import type { Finding } from "../core/reports.js";
import { FRAME_GAP_BYTES, MARKER_BYTES } from "../task/stack.js";
import type { Block } from "./block.js";
import type { Ownership } from "./dma/ownership.js";
import type { Evidence } from "./evidence.js";
import { RED_ZONE_BYTES } from "./quarantine.js";
import { DEVICE, FRAME, LIVE, NONE, START, WATCHED, WRITTEN } from "./shadow.js";

/** How far from a stack buffer an access is still taken for a wrong index into it. */
const STACK_REACH_BYTES = 256;

/** The parts of the memory map in which only a live block may be touched. */
const MANAGED_REGIONS: readonly RegionKind[] = ["zone", "xinu-heap", "hole"];

/** Decides whether the CPU may make an access, and names the bug if not. */
export class AccessRules {
  constructor(
    private readonly evidence: Evidence,
    private readonly ownership: Ownership,
  ) {}

  check(access: Access, address: Address, physical: PhysicalAddress, sizeBytes: number, userMode: boolean): void {
    if (this.isPlainlyRight(access, physical, sizeBytes)) return;
    if (this.evidence.shadow.firstOther(physical, sizeBytes, FRAME, FRAME) === NONE) {
      if (access === "read") this.requireWrittenInFrame(address, physical, sizeBytes);
      return;
    }
    // A process's own frames are in no block: the MMU alone guards them.
    if (userMode && (this.evidence.shadow.at(physical) & LIVE) === 0) return;
    this.examine(access, address, physical, sizeBytes);
  }

  /** The bug behind an access to `address`, which no live block holds. */
  stray(what: string, address: Address): Finding {
    const { evidence } = this;
    const freed = evidence.blocks.around(address);
    const near = evidence.blocks.nearest(address);
    const overrun = evidence.finding("out-of-bounds", `${what} is ${evidence.locate(address, near)}`, address, near);
    if (freed === undefined || freed.state === "live") return overrun;
    const stale = evidence.finding("use-after-free", `${what} is ${freed.locate(address)}`, address, freed);
    if (near === undefined) return stale;

    // The address is both in a freed block and near a live one. The kind is the likelier reading.
    const isJustPastLive = address >= near.end && address < near.end + RED_ZONE_BYTES;
    const liveOverlapsFreed = near.address < freed.end && freed.address < near.end;
    const liveCameAfterFree = near.serial >= freed.freedBefore;
    // A block that has moved in since the free is the one that the code has in mind, not the old one.
    if (liveCameAfterFree && (isJustPastLive || liveOverlapsFreed))
      return evidence.withAlternative(overrun, address, freed);
    return isJustPastLive ? evidence.withAlternative(stale, address, near) : stale;
  }

  /** The bug behind an access that starts in the live block at `physical`, and is longer than that. */
  overlong(what: string, block: Block, physical: PhysicalAddress, outside: PhysicalAddress): Finding {
    const start = block.fromPhysical(physical);
    const end = start + outside - physical;
    // The pages of a vmalloc block are neighbours only in its own addresses.
    const edge = end < block.end ? "the end of that page, whose neighbour in RAM is not its next" : "its end";
    const summary = `${what} starts ${block.locate(start)}, and runs past ${edge}`;
    return this.evidence.finding("out-of-bounds", summary, end, block);
  }

  /** Whether all the bytes lie in one live block, are of no concern to the DMA rules, and have been written if they are to be read. */
  private isPlainlyRight(access: Access, physical: PhysicalAddress, sizeBytes: number): boolean {
    const { shadow } = this.evidence;
    const required = access === "read" ? LIVE | WRITTEN : LIVE;
    const forbidden = access === "write" ? WATCHED : DEVICE;
    if ((shadow.at(physical) & (required | forbidden)) !== required) return false;
    // If a later byte starts a block, the access has run into a neighbour.
    return shadow.firstOther(physical + 1, sizeBytes - 1, required | forbidden | START, required) === NONE;
  }

  private requireWrittenInFrame(address: Address, physical: PhysicalAddress, sizeBytes: number): void {
    const { evidence } = this;
    const first = evidence.shadow.firstOther(physical, sizeBytes, WRITTEN, WRITTEN);
    if (first === NONE) return;
    const unwritten = address + first - physical;
    const place = evidence.variableAt(unwritten)?.locate(unwritten) ?? "in a function's frame on the stack";
    const summary = `${describeAccess(address, sizeBytes, false)} finds a byte that nobody wrote, ${place}`;
    const cure = "Give all of the variable a value first. Only memset is sure to reach a struct's padding.";
    evidence.reports.throw({ kind: "uninitialized-read", summary, address: unwritten, cure });
  }

  /** Finds out what is wrong with an access, if anything is. */
  private examine(access: Access, address: Address, physical: PhysicalAddress, sizeBytes: number): void {
    const { evidence } = this;
    const { shadow, blocks } = evidence;
    const what = describeAccess(address, sizeBytes, access === "write");
    const block = blocks.liveAt(physical);
    if (block === undefined) {
      // A vmalloc block is known by its virtual address, and every other by its physical one.
      const isVirtual = address >= VMALLOC_START && address < VMALLOC_END;
      this.examineUnallocated(what, access, isVirtual ? this.ownAddress(address, physical) : physical, sizeBytes);
      return;
    }

    const inBlock = (byte: PhysicalAddress): Address => block.fromPhysical(physical) + (byte - physical);
    const outside = shadow.firstOther(physical + 1, sizeBytes - 1, LIVE | START, LIVE);
    if (outside !== NONE) evidence.reports.throw(this.overlong(what, block, physical, outside));
    this.ownership.onCpuAccess(what, block, { start: physical, end: physical + sizeBytes }, access === "write");
    const firstUnwritten = access === "read" ? shadow.firstOther(physical, sizeBytes, WRITTEN, WRITTEN) : NONE;
    if (firstUnwritten === NONE) return;
    const unwritten = inBlock(firstUnwritten);
    evidence.fail(
      "uninitialized-read",
      `${what} finds a byte that nobody wrote, ${block.locate(unwritten)}`,
      unwritten,
      block,
    );
  }

  /** A `vmap` may show a page of a vmalloc block that has been freed. This gives the byte's address in that block. */
  private ownAddress(address: Address, physical: PhysicalAddress): Address {
    const { blocks } = this.evidence;
    if (blocks.nearest(address) !== undefined) return address;
    const owner = blocks.newest(({ frames }) => frames?.includes(physical >> PAGE_SHIFT) ?? false);
    return owner?.fromPhysical(physical) ?? address;
  }

  /** An access that starts in no live block is judged by the part of the memory map that it lies in. */
  private examineUnallocated(what: string, access: Access, address: Address, sizeBytes: number): void {
    const { evidence } = this;
    const region = evidence.places.regionAt(address);
    const end = address + sizeBytes;
    if (region === undefined || MANAGED_REGIONS.includes(region.kind)) {
      this.examineManaged(what, address, end);
      return;
    }
    if (region.kind === "table" && access === "write") {
      evidence.fail("heap-corruption", `${what} is in the kernel's ${region.name}`, address);
    } else if (region.kind === "bounce") {
      const summary = `${what} is in a bounce buffer: the CPU must use the buffer's own address, not its bus address`;
      const cure = "Keep the buffer's pointer beside its bus address, and give the bus address only to the device.";
      evidence.reports.throw({ kind: "dma-ownership", summary, address, cure });
    } else if (region.kind === "boot-stack" || region.kind === "unused") {
      // The unused end of the image lies just above the boot stack, within reach of its buffers.
      this.checkStack(what, address, region);
    }
    // The rest of the image, and ROM, are open to all. What lies beyond this region may not be.
    if (end > region.end) this.examineUnallocated(what, access, region.end, end - region.end);
  }

  /** Outside its live blocks, an allocator's memory is open only where it is a live process's stack. */
  private examineManaged(what: string, address: Address, end: Address): void {
    const { blocks, reports } = this.evidence;
    const stack = blocks.around(address);
    if (stack?.kind !== "stack" || stack.state !== "live") reports.throw(this.stray(what, address));
    else if (end > stack.end) reports.throw(this.stray(`the end of the ${what}`, stack.end));
    else this.checkStack(what, address, { start: stack.address, end: stack.end });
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
