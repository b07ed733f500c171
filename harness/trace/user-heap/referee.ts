// Holds a user's heap to the rules: bounds, alignment, no overlap, and kept contents. It believes nothing that the
// heap says of itself, and keeps its own record of the live blocks.

import { hex, hexRange, plural } from "../../../hal/format.js";
import { fromHost, SMALLER_HEAP } from "../../../hal/host-memory.js";
import type { Address } from "../../../hal/units.js";
import { MODULE_NAMES, NO_BLOCK, Stop } from "../targets/target.js";
import { Contents, INTACT } from "./contents.js";
import type { HeapMemory } from "./open.js";

interface Block {
  readonly address: Address;
  readonly sizeBytes: number;
  readonly serial: number;
}

export class BrokenRule extends Stop {
  constructor(
    readonly rule: "bounds" | "alignment" | "overlap" | "contents",
    readonly outcome: string,
    block: Address = NO_BLOCK,
    /** For `contents`: the first wrong byte of the block. */
    readonly offset?: number,
  ) {
    super(`${rule}: ${outcome}`, true, block);
  }
}

export class Referee {
  /** The highest offset that a block has reached. */
  peakFootprintBytes = 0;
  private readonly blocks = new Map<Address, Block>();
  /** A 1 for each `align` bytes that a live block touches. Blocks are aligned, so two that share one overlap. */
  private readonly taken: Uint8Array;
  private readonly contents: Contents;
  private serials = 0;

  constructor(
    private readonly memory: HeapMemory,
    private readonly names = MODULE_NAMES,
  ) {
    const units = Math.ceil(memory.size / memory.align) + 1;
    this.taken = fromHost(units, SMALLER_HEAP, () => new Uint8Array(units));
    this.contents = new Contents(memory);
  }

  get liveBlocks(): number {
    return this.blocks.size;
  }

  /** Names a byte, if it is in a live block. */
  describeByte(address: Address): { block: Address; text: string } | undefined {
    const holds = (each: Block): boolean => each.address <= address && address < each.address + each.sizeBytes;
    const block = [...this.blocks.values()].find(holds);
    return block && { block: block.address, text: `byte ${address - block.address} of ${describe(block)}` };
  }

  /** Checks and fills the block that `alloc` returned. */
  allocated(address: Address, sizeBytes: number): void {
    const block = { address, sizeBytes, serial: this.serials++ };
    this.admit(`${this.names.alloc}(${sizeBytes}) returned ${hex(address)}`, block);
    this.contents.fill(address, block.serial, 0, sizeBytes);
  }

  /** Checks a block that is about to go back to the heap, and forgets it. */
  release(address: Address): Block {
    const block = this.blocks.get(address) as Block;
    this.requireIntact(block, "an earlier call");
    this.blocks.delete(address);
    this.unitsOf(block).fill(0);
    return block;
  }

  /** Checks what `realloc` made of a released block. */
  resized(old: Block, address: Address, sizeBytes: number): void {
    const call = `${this.names.realloc}(${hex(old.address)}, ${sizeBytes})`;
    if (address === NO_BLOCK) {
      this.requireIntact(old, `${call} returned NULL, but it`);
      this.admit(call, old);
      return;
    }
    const outcome = `${call} returned ${hex(address)}`;
    const keptBytes = Math.min(old.sizeBytes, sizeBytes);
    this.admit(outcome, { address, sizeBytes, serial: old.serial });
    const offset = this.contents.findDamage(address, old.serial, keptBytes);
    if (offset !== INTACT) {
      throw new BrokenRule(
        "contents",
        `${outcome}, but lost byte ${offset} of the ${keptBytes} that it must keep`,
        NO_BLOCK,
        offset,
      );
    }
    this.contents.fill(address, old.serial, keptBytes, sizeBytes);
  }

  /** Checks the blocks that were never freed. */
  verify(): void {
    for (const block of this.blocks.values()) this.requireIntact(block, "an earlier call");
  }

  private admit(outcome: string, block: Block): void {
    const { start, size, align } = this.memory;
    const { address, sizeBytes } = block;
    const end = address + sizeBytes;
    if (address < start || end > start + size) {
      const region = hexRange({ start, end: start + size });
      throw new BrokenRule("bounds", `${outcome}, a block that is not all inside the heap, ${region}`);
    }
    if (address % align !== 0) throw new BrokenRule("alignment", `${outcome}, which is not a multiple of ${align}`);
    const units = this.unitsOf(block);
    if (units.includes(1)) {
      const overlaps = (other: Block): boolean => other.address < end && address < other.address + other.sizeBytes;
      const other = [...this.blocks.values()].find(overlaps) as Block;
      throw new BrokenRule("overlap", `${outcome}, which overlaps ${describe(other)}`, other.address);
    }
    units.fill(1);
    this.blocks.set(address, block);
    this.peakFootprintBytes = Math.max(this.peakFootprintBytes, end - start);
  }

  private requireIntact(block: Block, culprit: string): void {
    const offset = this.contents.findDamage(block.address, block.serial, block.sizeBytes);
    if (offset === INTACT) return;
    throw new BrokenRule("contents", `${culprit} changed byte ${offset} of ${describe(block)}`, block.address, offset);
  }

  private unitsOf({ address, sizeBytes }: Block): Uint8Array {
    const { start, align } = this.memory;
    const first = Math.floor((address - start) / align);
    return this.taken.subarray(first, first + Math.ceil(sizeBytes / align));
  }
}

function describe({ address, sizeBytes }: Block): string {
  return `the live block of ${plural(sizeBytes, "byte")} at ${hex(address)}`;
}
