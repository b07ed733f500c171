import {
  type Address,
  PAGE_OFFSET_MASK,
  PAGE_SHIFT,
  PAGE_SIZE,
  type Pfn,
  type PhysicalAddress,
} from "../../hal/units.js";
import type { Contents } from "../core/observer.js";
import { Block } from "./block.js";
import { BlockRecords } from "./block-records.js";
import type { Row } from "./block-rows.js";
import { DEVICE, LIVE, NOTED, type Shadow, START, WRITTEN } from "./shadow.js";
import type { Site } from "./sites.js";

const ALL_BITS = 0xff;

/** The blocks that the checker knows, kept in step with the shadow. A freed one stays until its address is reused. */
export class BlockTable {
  /** How many blocks are not freed. */
  held = 0;
  private readonly byStart = new BlockRecords();
  /** For each page, the last block that ran into it from the page before, or that owns it as a frame. */
  private readonly byPage = new Map<Pfn, Block>();

  constructor(private readonly shadow: Shadow) {}

  /** The newest block that starts at `address`, live or not. */
  startingAt(address: Address): Block | undefined {
    return this.byStart.get(address);
  }

  all(): Block[] {
    return this.byStart.all();
  }

  add(block: Block, contents: Contents): void {
    this.byStart.set(block);
    this.held++;
    // A stack's bytes are not tracked, only the buffers that alloca cuts from it.
    if (block.kind === "stack") return;
    if (contents === "kept") this.open(block);
    else {
      this.paint(block, ALL_BITS, contents === "written" ? LIVE | WRITTEN : LIVE);
      this.index(block);
    }
  }

  /** `add` for an unwritten kmalloc block that lies within one page and belongs to no module. It makes no `Block`. */
  addPlain(address: Address, sizeBytes: number, serial: number, site: Site): void {
    this.byStart.setPlain(address, sizeBytes, serial, site);
    this.held++;
    this.shadow.set(address, sizeBytes, LIVE);
    this.shadow.setByte(address, LIVE | START);
  }

  /** The row of a live block from `addPlain` that nobody has asked for since, or else NO_ROW. */
  findPlain(address: Address): Row {
    return this.byStart.findPlain(address);
  }

  closePlain(row: Row, address: Address, freedBefore: number, site: Site): void {
    this.held--;
    this.shadow.set(address, this.byStart.freePlain(row, freedBefore, site), 0);
  }

  /** Makes a block's bytes accessible, leaving them as written as they were. */
  open(block: Block): void {
    block.state = "live";
    // A pointer that a constructed object keeps to itself belongs to its new life.
    this.paint(block, DEVICE | START | NOTED, LIVE);
    this.index(block);
  }

  close(block: Block, state: "pooled" | "freed"): void {
    block.state = state;
    block.endings++;
    if (state === "freed") this.held--;
    if (block.kind === "split") {
      // Whatever takes this page next must not run on into the one after it.
      const next = this.byStart.get(block.end);
      if (next?.kind === "split" && next.state === "live") this.index(next);
    }
    if (block.kind !== "stack")
      this.paint(block, state === "pooled" || block.traits.keepsContents ? LIVE | DEVICE | START : ALL_BITS, 0);
  }

  /** Replaces a block with one for each of its pages. Only the first keeps START, so an access may still span them. */
  divide(block: Block): void {
    const { serial, module, allocatedAt } = block;
    const pieces: Block[] = [];
    for (let address = block.address; address < block.end; address += PAGE_SIZE) {
      const piece = new Block("split", address, PAGE_SIZE, serial, undefined, undefined, module, allocatedAt);
      this.byStart.set(piece);
      this.byPage.set(address >> PAGE_SHIFT, piece);
      pieces.push(piece);
    }
    this.held += pieces.length - 1;
    for (const mapping of block.mappings) mapping.followDivision(block, pieces);
  }

  forget(block: Block): void {
    this.byStart.delete(block.address);
    for (let pfn = (block.address >> PAGE_SHIFT) + 1; pfn << PAGE_SHIFT < block.end; pfn++) this.byPage.delete(pfn);
  }

  resize(block: Block, sizeBytes: number): void {
    const gainedBytes = sizeBytes - block.sizeBytes;
    if (gainedBytes >= 0) this.shadow.set(block.end, gainedBytes, LIVE);
    else {
      this.shadow.set(block.address + sizeBytes, -gainedBytes, 0);
      block.hasZeroedSlack = false;
    }
    block.sizeBytes = sizeBytes;
    this.index(block);
  }

  /** The live block that holds this byte of RAM. */
  liveAt(physical: PhysicalAddress): Block | undefined {
    const { shadow } = this;
    if ((shadow.at(physical) & LIVE) === 0) return undefined;
    let start = physical;
    while ((shadow.at(start) & START) === 0 && (start & PAGE_OFFSET_MASK) !== 0) start--;
    const block = (shadow.at(start) & START) !== 0 ? this.byStart.get(start) : undefined;
    return block?.state === "live" ? block : this.byPage.get(start >> PAGE_SHIFT);
  }

  /** The newest block that `accepts`. Looks at them all, so it is for reports. */
  newest(accepts: (block: Block) => boolean): Block | undefined {
    let found: Block | undefined;
    for (const block of [...this.byStart.all(), ...this.byPage.values()]) {
      if (block.serial > (found?.serial ?? -1) && accepts(block)) found = block;
    }
    return found;
  }

  /** The newest block that holds `address`, preferring one that is not freed. */
  around(address: Address): Block | undefined {
    const held = this.newest((block) => block.state !== "freed" && block.holds(address));
    if (held !== undefined && held.kind !== "stack") return held;
    // Within a live stack, a buffer that has gone out of scope says more than the stack does.
    return this.newest((block) => block.serial >= (held?.serial ?? 0) && block.holds(address));
  }

  /** The live block that lies closest to `address`, of those that an index could stray so far from. */
  nearest(address: Address): Block | undefined {
    let found: Block | undefined;
    let least = Number.POSITIVE_INFINITY;
    for (const block of this.byStart.all()) {
      if (block.state !== "live" || block.kind === "stack" || !mayStrayTo(block, address)) continue;
      const distance = block.distanceTo(address);
      // An overrun is likelier than an underrun.
      if (distance < least || (distance === least && address >= block.address)) {
        found = block;
        least = distance;
      }
    }
    return found;
  }

  private paint(block: Block, clear: number, set: number): void {
    const { address, sizeBytes, frames } = block;
    if (frames === undefined) this.paintRun(address, sizeBytes, clear, set);
    else {
      frames.forEach((pfn, index) => {
        this.paintRun(pfn << PAGE_SHIFT, Math.min(sizeBytes - index * PAGE_SIZE, PAGE_SIZE), clear, set);
      });
    }
  }

  private paintRun(start: PhysicalAddress, sizeBytes: number, clear: number, set: number): void {
    if (clear === ALL_BITS) this.shadow.set(start, sizeBytes, set);
    else this.shadow.change(start, sizeBytes, clear, set);
  }

  /** Lets `liveAt` find the block from any of its bytes. */
  private index(block: Block): void {
    if (block.frames !== undefined) {
      for (const pfn of block.frames) {
        // Frames lie side by side only by chance, so nothing may run from one into the next.
        this.shadow.change(pfn << PAGE_SHIFT, 1, 0, START);
        this.byPage.set(pfn, block);
      }
    } else if (block.sizeBytes > 0) {
      this.shadow.change(block.address, 1, 0, START);
      const lastPage = (block.end - 1) >> PAGE_SHIFT;
      for (let pfn = (block.address >> PAGE_SHIFT) + 1; pfn <= lastPage; pfn++) this.byPage.set(pfn, block);
    }
  }
}

/** A virtual block answers for its guard pages, and any other for a page or its own size on each side. */
function mayStrayTo(block: Block, address: Address): boolean {
  if (block.frames === undefined) return block.distanceTo(address) < Math.max(block.sizeBytes, PAGE_SIZE);
  return address >= block.address - PAGE_SIZE && address < block.address + (block.frames.length + 1) * PAGE_SIZE;
}
