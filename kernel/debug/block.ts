import { hex, plural } from "../../hal/format.js";
import {
  type Address,
  PAGE_OFFSET_MASK,
  PAGE_SHIFT,
  PAGE_SIZE,
  type Pfn,
  type PhysicalAddress,
} from "../../hal/units.js";
import type { DmaRange } from "../core/dma-observer.js";
import type { BlockKind, Resource } from "../core/observer.js";
import { BLOCK_KINDS, type BlockTraits } from "./block-kinds.js";
import type { Site } from "./sites.js";

/** What a block knows of a DMA mapping that covers some of it. The DMA rules keep more. */
export interface BlockMapping {
  readonly range: DmaRange;
  readonly site: Site;
  /** One of its blocks has been divided: it now covers those of the pieces that it reaches. */
  followDivision(whole: Block, pieces: readonly Block[]): void;
}

const NO_LENDERS: readonly Resource[] = [];
const NO_MAPPINGS: readonly BlockMapping[] = [];

/** Later than every serial, yet a small integer: infinity would cost each block a boxed number. */
const NEVER = 0x7fffffff;

/** What the checker remembers of one allocation, also after it is freed. */
export class Block {
  /** A `"pooled"` block lies in a mempool's reserve: allocated, but nobody's to touch. */
  state: "live" | "pooled" | "freed" = "live";
  freedAt: Site = null;
  /** How often it has been freed, or put into a mempool. A pointer from before the last time is stale. */
  endings = 0;
  /** The serial of the first block that was allocated after this one was freed. */
  freedBefore = NEVER;
  /** The streaming mappings that cover some of it. */
  mappings = NO_MAPPINGS;
  /** The mempools that it has come through. One pool may draw on another, and the outermost is last. */
  lenders = NO_LENDERS;
  /** Whether a mempool's own functions cut their elements from it. It is then no element itself. */
  isArena = false;
  /** Whether the room that its allocator left after it holds zeroes, as it does after `kzalloc`. */
  hasZeroedSlack = false;
  leakReported = false;

  constructor(
    readonly kind: BlockKind,
    readonly address: Address,
    public sizeBytes: number,
    /** Counts allocations, so that the later of two is known. */
    readonly serial: number,
    readonly owner: Resource | undefined,
    readonly frames: readonly Pfn[] | undefined,
    public module: object | null,
    public allocatedAt: Site,
  ) {}

  get end(): Address {
    return this.address + this.sizeBytes;
  }

  /** The mempool that it must go back to. */
  get lender(): Resource | undefined {
    return this.lenders.at(-1);
  }

  get traits(): BlockTraits {
    return BLOCK_KINDS[this.kind];
  }

  holds(address: Address): boolean {
    return address >= this.address && address < this.end;
  }

  /** How many bytes an address outside the block lies before it, or beyond the first byte past it. */
  distanceTo(address: Address): number {
    return address < this.address ? this.address - address : Math.max(address - this.end, 0);
  }

  /** What it is, without its size and address. */
  get noun(): string {
    const owner = this.owner ?? this.lender;
    return `${this.traits.noun}${owner === undefined ? "" : ` of ${owner.label}`}`;
  }

  /** As in `the freed 100-byte kmalloc block at 0x400000`. */
  describe(): string {
    return `the ${this.state === "live" ? "" : "freed "}${this.sizeBytes}-byte ${this.noun} at ${hex(this.address)}`;
  }

  /** As in `4 bytes past the end of the 100-byte kmalloc block at 0x400000`. */
  locate(address: Address): string {
    const offset = address - this.address;
    if (offset < 0) return `${plural(-offset, "byte")} before ${this.describe()}`;
    if (offset < this.sizeBytes) return `at offset ${offset} of ${this.describe()}`;
    const distance = offset === this.sizeBytes ? "just" : plural(offset - this.sizeBytes, "byte");
    return `at offset ${offset}, ${distance} past the end of ${this.describe()}`;
  }

  /** The block's own address for a byte of its RAM, however that byte was reached. */
  fromPhysical(physical: PhysicalAddress): Address {
    if (this.frames === undefined) return physical;
    return this.address + this.frames.indexOf(physical >> PAGE_SHIFT) * PAGE_SIZE + (physical & PAGE_OFFSET_MASK);
  }

  /** Where an address in or near the block is in RAM; -1 if that is beyond a virtual block's pages. */
  toPhysical(address: Address): PhysicalAddress {
    if (this.frames === undefined) return address;
    const pfn = this.frames[Math.floor((address - this.address) / PAGE_SIZE)];
    return pfn === undefined ? -1 : pfn * PAGE_SIZE + (address & PAGE_OFFSET_MASK);
  }
}
