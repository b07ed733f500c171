import type { Address } from "../../../hal/units.js";
import type { Extent } from "../heap.js";
import type { ListOrder } from "../options.js";
import type { Tile } from "./manager.js";

/** Whether a list sorted by address or size has this block before another. Equal sizes keep their order of arrival. */
export function sortsBefore(
  order: ListOrder,
  address: Address,
  length: number,
  otherAddress: Address,
  otherLength: number,
): boolean {
  return order === "size" ? length < otherLength : address < otherAddress;
}

/** Blocks as a new list would have them. Only the order by size rearranges them. */
export function inListOrder(order: ListOrder, blocks: readonly Extent[]): readonly Extent[] {
  return order === "size" ? blocks.toSorted((a, b) => a.length - b.length) : blocks;
}

export function freeTiles(layout: readonly Tile[]): Tile[] {
  return layout.filter((tile) => !tile.isUsed);
}
