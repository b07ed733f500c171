// What an exercise needs of a memory manager. Addresses and sizes here are the exercise's: bytes, counted from 0.
import type { Heap, Kernel } from "../../kernel/index.js";

export interface Extent {
  readonly address: number;
  readonly size: number;
}

/** A block that the manager has handed out. */
export interface Grant {
  /** All of it, with any tags and padding. Compaction and resizing move it. */
  extent(): Extent;
  /** Returns false if the manager's rules forbid it now. */
  free(): boolean;
  resize?(sizeBytes: number): boolean;
  setPinned?(isPinned: boolean): void;
}

export interface Memory {
  readonly subject: Heap | Kernel;
  /** The subject's own address for the exercise's 0. */
  readonly origin: number;
  readonly size: number;
  /** What a block holds besides its payload. */
  readonly headerBytes: number;
  readonly footerBytes: number;
  allocate(sizeBytes: number): Grant | null;
  allocateStack?(sizeBytes: number): Grant | null;
  /** Returns how many blocks moved. */
  compact?(): number;
  /** In the manager's own order. */
  freeBlocks(): Extent[];
}

export function endOf({ address, size }: Extent): number {
  return address + size;
}

export function byAddress(a: Extent, b: Extent): number {
  return a.address - b.address;
}

export function powerOfTwoFrom(value: number): number {
  return 2 ** Math.ceil(Math.log2(Math.max(value, 1)));
}
