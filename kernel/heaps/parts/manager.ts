// What each kind of heap provides.
//
//   region    the memory that a heap manages
//   block     a piece of the region, free or used; its address and length include its tags
//   tag       a header or footer word
//   payload   the part of a used block that its owner gets
//   beside    RAM outside the region, for list heads, tables and maps
import type { Address } from "../../../hal/units.js";
import type { Extent } from "../heap.js";
import type { CoalescePolicy, HeapSettings, KindOptions, ListOrder } from "../options.js";
import type { Arena, BlockVisitor, Shape } from "./arena.js";

/** A manager with several free lists also gives the number of the block's list, as its `block-listed` events do. */
export type FreeVisitor = (block: Address, length: number, list?: number) => void;

/** One block of a layout, which covers the arena in address order. */
export interface Tile extends Extent {
  readonly isUsed: boolean;
}

/**
 * An allocation algorithm. It is given only lengths from `Arena.lengthFor`, and only blocks that are in use.
 * It tells `Arena.trace` of each split and merge, and of each block that it puts on a free list.
 */
export interface Manager {
  /** What `verify` may expect of the free blocks. */
  readonly rules?: { readonly order?: ListOrder; readonly coalesce: CoalescePolicy };
  /** Returns a block of at least this length, or NULL. */
  take(length: number): Address;
  give(block: Address): void;
  /** Gives a block at least this length without moving it, if it can. Shrinking always succeeds. */
  resize(block: Address, length: number): boolean;
  lengthOf(block: Address): number;
  /** Visits the free blocks in the manager's own order. */
  eachFree(visit: FreeVisitor): void;
  /** Visits every block in address order. */
  eachBlock(visit: BlockVisitor): void;
  /** How much of the RAM beside the region has been used, given how far into the arena blocks have reached. */
  usedBesideBytes(reachBytes: number): number;
  /** The only block that may be freed now, for a manager that has such a rule; NULL if it is empty. */
  nextToFree?(): Address;
  /** Replaces all the metadata with that of a new layout. A manager without it is never compacted. */
  rebuild?(layout: readonly Tile[]): void;
  /** The first address from `lowest` on where a block of this length may lie, if not every one will do. */
  placeFrom?(lowest: Address, length: number): Address;
}

/** A kind of heap, before it has any memory. */
export interface Design {
  readonly options: readonly (keyof KindOptions)[];
  readonly minAlign: number;
  /** Whether it keeps its free blocks in an order of its own, or finds them by address. */
  readonly hasFreeList: boolean;
  shape(settings: HeapSettings): Shape;
  /** The most RAM that it can need beside the region. */
  besideBytes(settings: HeapSettings): number;
  /** Sets up an empty heap, whatever the RAM holds. */
  create(arena: Arena, settings: HeapSettings): Manager;
}

/** The layout of an empty heap. */
export function allFree({ start, end }: Arena): Tile[] {
  return [{ address: start, length: end - start, isUsed: false }];
}

/** For a manager whose own order of free blocks is their address order. */
export function eachFreeByAddress(manager: Manager, visit: FreeVisitor): void {
  manager.eachBlock((block, length, isUsed) => {
    if (!isUsed) visit(block, length);
  });
}
