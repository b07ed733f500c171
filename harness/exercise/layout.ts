// An exercise's memory as a row of blocks, and what they add up to.
import { byAddress, type Extent, endOf } from "./memory.js";

export interface Block extends Extent {
  /** `other` is in use, but not by the exercise. `spare` is the manager's, such as the unused part of a slab. */
  readonly state: "used" | "free" | "other" | "spare";
  readonly name?: string;
  readonly askedSize?: number;
}

/** In bytes. */
export interface Totals {
  readonly asked: number;
  readonly used: number;
  readonly other: number;
  readonly spare: number;
  readonly free: number;
  readonly largestFree: number;
  /** Internal fragmentation: padding and tags. */
  readonly wasteInside: number;
  /** External fragmentation: what is free, but outside the largest free block. */
  readonly wasteBetween: number;
}

/** Puts blocks in address order. Whatever they leave uncovered is spare. */
export function layOut(blocks: readonly Block[], whole: Extent): Block[] {
  const row: Block[] = [];
  let next = whole.address;
  function spareUpTo(end: number): void {
    if (end > next) row.push({ address: next, size: end - next, state: "spare" });
  }
  for (const block of blocks.toSorted(byAddress)) {
    spareUpTo(block.address);
    row.push(block);
    next = endOf(block);
  }
  spareUpTo(endOf(whole));
  return row;
}

/** Makes one block of free blocks that touch. */
export function joinFree(row: readonly Block[]): Block[] {
  const joined: Block[] = [];
  for (const block of row) {
    const last = joined.at(-1);
    if (last?.state === "free" && block.state === "free")
      joined[joined.length - 1] = { ...last, size: last.size + block.size };
    else joined.push(block);
  }
  return joined;
}

/** In a pool any free block serves any request, so nothing is lost between them. */
export function addUp(blocks: readonly Block[], isPool: boolean): Totals {
  const sums = { asked: 0, used: 0, other: 0, spare: 0, free: 0, largestFree: 0 };
  for (const { state, size, askedSize = 0 } of blocks) {
    sums[state] += size;
    sums.asked += askedSize;
    if (state === "free") sums.largestFree = Math.max(sums.largestFree, size);
  }
  return { ...sums, wasteInside: sums.used - sums.asked, wasteBetween: isPool ? 0 : sums.free - sums.largestFree };
}
