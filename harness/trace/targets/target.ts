import { type Address, NULL } from "../../../hal/units.js";

/** What a target returns when it has no room. It is not NULL, since a heap may start at address 0. */
export const NO_BLOCK = -1;

export function orNoBlock(address: Address): Address {
  return address === NULL ? NO_BLOCK : address;
}

export interface LiveBlock {
  readonly address: Address;
  readonly sizeBytes: number;
}

/** An allocator, as replay drives it. Sizes are at least 1, and a block comes back with the size it was given. */
export interface ReplayTarget {
  /** What results call it. */
  readonly name: string;
  /** A new block, or `NO_BLOCK`. Allocators without zones ignore `gfp`. */
  alloc(sizeBytes: number, gfp: number): Address;
  /** The block's new address; or `NO_BLOCK`, with the block left as it was. */
  realloc(address: Address, oldSizeBytes: number, sizeBytes: number, gfp: number): Address;
  free(address: Address, sizeBytes: number): void;
  /** The most memory that the allocator has held at once, metadata included. */
  peakFootprintBytes(): number;
  /** The memory that the live blocks take now, with their padding and metadata; null if the allocator cannot tell. */
  heldBytes(blocks: readonly LiveBlock[]): number | null;
  /** How many blocks it has looked at, in all, to serve requests; null if it cannot tell. */
  blocksSearched?(): number | null;
  /** For an allocator that runs on the board's processor: the mean over its calls so far. */
  instructionsPerCall?(): number;
  /** Checks what is left to check after the last call. */
  verify?(): void;
  /** For code that cannot be trusted to return: runs a short piece of work, and throws a `Stop` if it hangs. */
  guard?<T>(work: () => T): T;
  /** Set for a stack. Other targets are emptied oldest block first, as a ring needs. */
  readonly freesNewestFirst?: boolean;
}

/** What a heap's author calls its functions. */
export type CallNames = Readonly<Record<"alloc" | "realloc" | "free", string>>;

export const MODULE_NAMES: CallNames = { alloc: "alloc", realloc: "realloc", free: "free" };

/** A heap that a user wrote. Its footprint is counted from `start`. */
export interface UserTarget extends ReplayTarget {
  readonly start: Address;
  readonly names: CallNames;
}

/** What a target throws to end a replay. The replayer adds the line of the trace. */
export class Stop extends Error {
  constructor(
    message: string,
    /** Whether the allocator is at fault. If not, the trace asks for what its design rules out. */
    readonly isBug: boolean,
    /** The live block that the message ends by naming, if it does. */
    readonly block: Address = NO_BLOCK,
    /** Lines to go below the message. */
    readonly details: readonly string[] = [],
  ) {
    super(message);
  }
}
