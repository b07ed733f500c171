import type { Address, Pfn, PhysicalAddress, Range } from "../../hal/units.js";
import type { DmaObserver } from "./dma-observer.js";
import type { Line, LockObserver } from "./lock-observer.js";

/** Which allocator a block came from. */
export type BlockKind =
  | "kmalloc"
  | "managed"
  | "cache"
  | "constructing"
  | "pages"
  | "exact"
  | "split"
  | "coherent"
  | "dma-pool"
  | "vmalloc"
  | "module"
  | "record"
  | "getmem"
  | "getstk"
  | "buffer"
  | "stack"
  | "task"
  | "alloca"
  | "partition"
  | "pinned"
  | "heap"
  | "malloc";

/** What a new block holds: nothing yet, bytes that may be read, or whatever its constructor and last user left. */
export type Contents = "unwritten" | "written" | "kept";

/** `"copy"` reads bytes without looking at them, so they need not have been written. */
export type Access = "read" | "write" | "copy";

/** Something that must be given back, other than a block: a cache, a pool, a handler, a timer. */
export interface Resource {
  /** Completes the sentence "... was never released", as in `cache "inode"`. */
  readonly label: string;
  /** True for an owner whose blocks the kernel gives back by itself, so that they are never leaks. */
  readonly isKernels?: boolean;
  /** What to do about its leak, where the usual cure does not fit. */
  readonly leakCure?: string;
}

/** Something that relies on a block, and would be left dangling by its free. */
export interface Tenant {
  /** An `"object"` lies in the block. The others map one of its pages, and all but the last hold a reference to that. */
  readonly role: "object" | "vmap" | "user-mapping" | "frame-mapping";
  /** Completes "the block, which ...", as in `is still mapped by vmap`. */
  readonly label: string;
  readonly cure: string;
  /** For one that relies on the block only at times: the line since which it has, or null if it does not now. */
  readonly inUseSince?: () => Line | null;
}

/** A mempool takes an element into its reserve, hands it out, or gives it back to its allocator. */
export type PoolMove = "in" | "out" | "drop";

/** Is told where in RAM some memory has come to lie. */
export type Arrival = (physical: PhysicalAddress) => void;

/** Stands for the size in a free call that takes none. */
export const ANY_SIZE = -1;

/**
 * All that diagnostics learn about the kernel. The allocators know nothing of it: the public calls report
 * here, and only if an observer is present. A method that is told before the fact may throw to refuse it.
 */
export interface Observer {
  readonly locks: LockObserver;
  readonly dma: DmaObserver;

  /** A block was handed out. `frames` are the pages behind a block that is not in low memory. */
  allocated(
    kind: BlockKind,
    address: Address,
    sizeBytes: number,
    contents: Contents,
    owner?: Resource,
    frames?: readonly Pfn[],
  ): void;
  /** `call` is about to rely on a live block at `address`. */
  using(call: string, kind: BlockKind, address: Address): void;
  /** `call` is about to resize a live block, which may move it. Returns how many bytes its caller asked for. */
  resizing(call: string, kind: BlockKind, address: Address): number;
  /** The bytes that it gains are unwritten. */
  resized(address: Address, sizeBytes: number): void;
  /** The slack of a live block, from its end to the end of its slot, has been zeroed. */
  slackZeroed(address: Address): void;
  /** A live block's owner may now use its slack, which holds what it held. */
  slackOpened(address: Address, capacityBytes: number): void;
  /** `call` is about to free what it takes for a block of this kind, size and owner. Returns its true owner. */
  freeing(call: string, kind: BlockKind, address: Address, sizeBytes: number, owner?: Resource): Resource | undefined;
  /** `call` is about to drop a reference to a block of pages, which is not its last. */
  unreferencing(call: string, address: Address, referencesLeft: number): void;
  /** `call` is about to turn a block of pages into single ones. */
  splitting(call: string, address: Address): void;
  /** `tenant` now relies on the live block that holds this byte. Returns what ends that. */
  occupied(physical: PhysicalAddress, tenant: Tenant): () => void;
  /** `call` is about to copy between a process and the kernel's memory at `address`. */
  exposing(call: string, address: Address): void;
  freed(address: Address): void;
  /** A heap takes over a range of its caller's block. Returns what ends the loan. */
  lent(range: Range): () => void;
  pooled(move: PoolMove, element: number, pool: Resource): void;

  /** The CPU is about to make an access. */
  accessing(access: Access, address: Address, physical: PhysicalAddress, sizeBytes: number): void;
  wrote(physical: PhysicalAddress, sizeBytes: number): void;
  copied(to: PhysicalAddress, from: PhysicalAddress, sizeBytes: number): void;
  /** A process's memory is about to leave this place in RAM. Returns what says where it has come back, if it does. */
  displacing(physical: PhysicalAddress, sizeBytes: number): Arrival | undefined;

  acquired(resource: Resource, isWait?: boolean): void;
  /** `call` is about to release a resource, which must then own no live block. */
  releasing(call: string, resource: Resource): void;
  released(resource: Resource): void;
  /** `owner`, a task or a module, is finished: what it should have given back and has not is reported. */
  ended(scope: "task" | "module", owner: object): void;
}
