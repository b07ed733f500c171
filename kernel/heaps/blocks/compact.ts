// Sliding compaction. Blocks with an unpinned handle move down; the others are islands that stay.
//
//   before   | A |   | B |      | pinned |   | C |    | D  |   |
//   after    | A | B | C |      | pinned | D  |                |
//
// A block goes to the lowest hole under an island that holds it, or else slides against the block below.
import type { Address } from "../../../hal/units.js";
import type { BlockTally, Extent } from "../heap.js";
import type { Tile } from "../parts/manager.js";
import type { Allocations } from "./allocations.js";
import type { Handles } from "./handles.js";

/** How many of the holes are kept in mind: the largest. It keeps compaction linear. */
const MAX_HOLES = 32;

interface Placement extends Extent {
  readonly from: Address;
}

/** The heap must have been verified: this believes its metadata. */
export function compact(allocations: Allocations, handles: Handles): BlockTally {
  const { arena, manager, ledger } = allocations;
  if (manager.rebuild === undefined) return { blocks: 0, bytes: 0 };
  const movable = new Map([...handles.byPayload()].filter(([, handle]) => !handles.isPinned(handle)));
  const placements = plan(allocations, (block) => movable.has(block + arena.headerBytes));
  const moves = placements
    .filter(({ from, address }) => from !== address)
    .map(({ from, address }) => [from + arena.headerBytes, address + arena.headerBytes]);

  for (const [payload] of moves) allocations.checkUnmapped("compact", payload);
  let bytes = 0;
  for (const [payload, to] of moves) {
    bytes += ledger.sizeAt(payload);
    allocations.relocate(payload, to);
    handles.point(movable.get(payload) as Address, to);
  }
  const layout = toLayout(placements, arena.start, arena.end);
  arena.trace.emit?.({ type: "laid-out", blocks: layout.map((tile) => allocations.describe(tile)) });
  manager.rebuild(layout);
  return { blocks: moves.length, bytes };
}

/** Where each used block goes, in their present order. Moved in that order, none lands on one that has yet to move. */
function plan({ arena, manager }: Allocations, isMovable: (block: Address) => boolean): Placement[] {
  const placements: Placement[] = [];
  const placeFrom = (lowest: Address, length: number): Address => manager.placeFrom?.(lowest, length) ?? lowest;
  let holes: Extent[] = [];
  let frontier = arena.start;

  function addHole(start: Address, end: Address): void {
    if (end > start) holes.push({ address: start, length: end - start });
    if (holes.length > MAX_HOLES) holes = holes.sort((a, b) => b.length - a.length).slice(0, MAX_HOLES);
  }

  /** What is left of the hole must be nothing, or enough for a free block. */
  function holds(hole: Extent, length: number): boolean {
    const rest = hole.address + hole.length - (placeFrom(hole.address, length) + length);
    return rest === 0 || rest >= arena.minBlockBytes;
  }

  manager.eachBlock((block, length, isUsed) => {
    if (!isUsed) return;
    const [hole] = isMovable(block) ? holes.filter((each) => holds(each, length)).sort(byAddress) : [];
    const lowest = hole?.address ?? frontier;
    const address = isMovable(block) ? placeFrom(lowest, length) : block;
    placements.push({ from: block, address, length });
    if (hole === undefined) frontier = address + length;
    else {
      holes.splice(holes.indexOf(hole), 1);
      addHole(address + length, hole.address + hole.length);
    }
    addHole(lowest, address);
  });
  return placements;
}

function toLayout(used: readonly Extent[], start: Address, end: Address): Tile[] {
  const layout: Tile[] = [];
  let covered = start;
  for (const { address, length } of [...used.toSorted(byAddress), { address: end, length: 0 }]) {
    if (address > covered) layout.push({ address: covered, length: address - covered, isUsed: false });
    if (length > 0) layout.push({ address, length, isUsed: true });
    covered = address + length;
  }
  return layout;
}

function byAddress(a: Extent, b: Extent): number {
  return a.address - b.address;
}
