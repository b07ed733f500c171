// The free blocks that an exercise starts from. They are made as a program would make them: fill memory, and free some.
import { formatValue } from "../../hal/format.js";
import { MiB, roundUp } from "../../hal/units.js";
import { InputError } from "../../kernel/index.js";
import { type Amount, parseAmount } from "./amount.js";
import { byAddress, type Extent, endOf, type Grant, type Memory, powerOfTwoFrom } from "./memory.js";

export interface Hole {
  readonly size: Amount;
  readonly address?: Amount;
}

/** What a manager's free blocks can be. */
export interface BlockRules {
  readonly smallestBytes: number;
  /** Every size is a multiple of this. */
  readonly strideBytes: number;
  readonly isBuddy: boolean;
}

/** Reads `100,500,200`, or with addresses `4096@0x84F800,8192@0x850F70`. */
export function parseHoles(text: string): Hole[] {
  const parts = text
    .replace(/\s*@\s*/g, "@")
    .split(/[,;]|\s+(?=\d)/)
    .filter((part) => part.trim() !== "");
  if (parts.length === 0) throw new InputError("give the holes' sizes, as in 100,500,200.");
  return parts.map((part) => {
    const [size, address, ...more] = part.split("@").map(parseAmount);
    if (more.length > 0) throw new InputError(`write a hole as size or size@address, not as ${formatValue(part)}.`);
    if (size.value === 0) throw new InputError("a hole cannot be empty. Commas go between holes, not thousands.");
    return { size, address };
  });
}

/** Holes of `100,500` beside requests such as `212K` are meant in K: as bytes, they could serve none of them. */
export function inUnitOfRequests(holes: Hole[], requests: readonly Amount[], roomBytes: number): Hole[] {
  const arePlain = holes.every(({ size, address }) => size.unitBytes === 1 && address === undefined);
  const isOutOfScale = ({ value, unitBytes }: Amount): boolean =>
    unitBytes > 1 && holes.every(({ size }) => size.value < value);
  if (!arePlain || requests.length === 0 || !requests.every(isOutOfScale)) return holes;
  const unitBytes = Math.min(...requests.map((request) => request.unitBytes));
  if (holes.reduce((sum, { size }) => sum + size.value * unitBytes, 0) > roomBytes) return holes;
  return holes.map(({ size }) => ({ size: { ...size, value: size.value * unitBytes, unitBytes } }));
}

/** Reads a bitmap, in which 1 is a unit in use. */
export function parseMap(text: string, unitBytes: number): { holes: Extent[]; size: number } {
  const bits = text.replace(/[\s_]/g, "");
  if (!/^[01]+$/.test(bits)) throw new InputError(`a map is made of 1 (used) and 0 (free); got ${formatValue(text)}.`);
  const holes = [...bits.matchAll(/0+/g)].map((run) => ({
    address: run.index * unitBytes,
    size: run[0].length * unitBytes,
  }));
  return { holes, size: bits.length * unitBytes };
}

/** A hole with no address follows the one before, after a used block: the least that the manager and the units allow. */
export function placeHoles(
  holes: readonly Hole[],
  { smallestBytes, strideBytes, isBuddy }: BlockRules,
  start: number,
): Extent[] {
  const gapBytes = roundUp(Math.min(MiB, ...holes.map(({ size }) => size.unitBytes)), smallestBytes);
  let next = 0;
  const placed = holes.map(({ size: asked, address: given }) => {
    const size = Math.max(roundUp(asked.value, strideBytes), smallestBytes);
    const address = given === undefined ? roundUp(next, isBuddy ? size : 1) : given.value - start;
    next = address + size + gapBytes;
    return { address, size };
  });
  placed.sort(byAddress);
  if (placed[0].address < 0) throw new InputError("a hole lies below the start of memory.");
  if (placed.some((hole, index) => index > 0 && hole.address < endOf(placed[index - 1]))) {
    throw new InputError("two of the holes overlap.");
  }
  return placed;
}

/** Returns the used blocks around the holes, or null if the manager cannot have such holes. */
export function makeHoles(memory: Memory, holes: Extent[], isBuddy: boolean, isLifo: boolean): Grant[] | null {
  const others: Grant[] = [];
  const fillers: Grant[] = [];
  let next = 0;
  function fill(end: number, grants: Grant[]): boolean {
    while (next < end) {
      const size = isBuddy ? largestBuddyBlock(next, end) : end - next;
      const grant = memory.allocate(Math.max(size - memory.headerBytes - memory.footerBytes, 1));
      if (grant === null) return false;
      grants.push(grant);
      next += size;
    }
    return true;
  }
  const isFull = holes.every((hole) => fill(hole.address, others) && fill(endOf(hole), fillers));
  if (!isFull || !fill(memory.size, others)) return null;
  // Either way, the free list ends up in address order.
  for (const filler of isLifo ? fillers.toReversed() : fillers) filler.free();
  const made = memory.freeBlocks().sort(byAddress);
  const isMade = ({ address, size }: Extent, index: number): boolean =>
    made[index].address === address && made[index].size === size;
  return made.length === holes.length && holes.every(isMade) ? others : null;
}

function largestBuddyBlock(address: number, end: number): number {
  let size = powerOfTwoFrom(end - address);
  while (address % size !== 0 || address + size > end) size /= 2;
  return size;
}
