// Says why a buddy heap gave its answer: what was split, what merged, and why neighbours stay apart.
import type { Address, Range } from "../../hal/units.js";
import type { LaidBlock } from "../../kernel/heaps/tracing.js";
import { buddyOf } from "../buddies.js";
import type { Shape } from "../data.js";
import type { Writer } from "../text.js";

/** A longer run of splits or merges is summed up. */
const MAX_LISTED = 4;
/** A failure looks for neighbours that are not buddies only among this many blocks, since a trace can fail often. */
const MAX_SURVEYED = 1000;

/** A buddy heap as it is after a call. Its range is that of its blocks. */
export interface BuddyHeap extends Range {
  readonly minBlock: number;
  readonly blocks: ReadonlyMap<Address, LaidBlock>;
  readonly write: Writer;
  nameAt(block: Address): string | undefined;
}

const place = ({ write }: BuddyHeap, start: Address, size: number): string =>
  `${write.size(size)} at ${write.address(start)}`;

/** `source` is the free block that held the start of `taken` before the call. */
export function explainBuddyTake(heap: BuddyHeap, taken: Shape, source: Shape): string[] {
  const { write } = heap;
  const { size, asked = size } = taken;
  const rounding =
    asked === size
      ? `${write.exactSize(asked)} is a block's size exactly.`
      : `${write.exactSize(asked)} rounds up to a block of ${write.size(size)}, which wastes ${write.exactSize(size - asked)}.`;
  if (source.size === size) return [rounding, `One was free at ${write.address(taken.start)}, so nothing was split.`];
  if (source.size < size) {
    return [
      rounding,
      `None was free, so the buddies that had been left unmerged were merged, to give ${place(heap, taken.start, size)}.`,
    ];
  }
  const halves: string[] = [];
  for (let half = source.size / 2; half >= size; half /= 2) {
    const kept = taken.start - ((taken.start - heap.start) % half);
    halves.push(place(heap, buddyOf(kept, half, heap.start), half));
  }
  const times = halves.length === 1 ? "into two buddies" : `in half ${halves.length} times`;
  const left = halves.length > MAX_LISTED ? `from ${halves[0]} down to ${halves.at(-1)}` : halves.join(", ");
  return [
    rounding,
    `None was free, so the block of ${place(heap, source.start, source.size)} was split ${times}.`,
    halves.length === 1 ? `The upper buddy stays free: ${left}.` : `Each split leaves the upper buddy free: ${left}.`,
  ];
}

/** `hole` is the free block that now holds `freed`. */
export function explainBuddyFree(heap: BuddyHeap, freed: Shape, hole: Shape): string[] {
  const buddies: string[] = [];
  for (let size = freed.size; size < hole.size; size *= 2) {
    const start = freed.start - ((freed.start - heap.start) % size);
    buddies.push(place(heap, buddyOf(start, size, heap.start), size));
  }
  const sentences = [
    `Freed ${freed.name === undefined ? "" : `${freed.name}, `}the block of ${place(heap, freed.start, freed.size)}.`,
  ];
  const result = place(heap, hole.start, hole.size);
  if (buddies.length === 1) sentences.push(`Its buddy, ${buddies[0]}, was free, so they merged into ${result}.`);
  else if (buddies.length > 1) {
    const which = buddies.length > MAX_LISTED ? "" : ` (${buddies.join(", then ")})`;
    sentences.push(`It merged with ${buddies.length} free buddies in turn${which}, into ${result}.`);
  }
  return [...sentences, explainStop(heap, hole, buddies.length > 0), ...explainStrangers(heap, hole)];
}

/** The block that a failed request needed; and a sentence, if two neighbours would have done but for the buddy rule. */
export function explainBuddyFailure(heap: BuddyHeap, length: number): { blockBytes: number; apart: string[] } {
  let blockBytes = heap.minBlock;
  while (blockBytes < length) blockBytes *= 2;
  for (const lower of heap.blocks.size <= MAX_SURVEYED ? heap.blocks.values() : []) {
    const upper = heap.blocks.get(lower.block + lower.length);
    if (lower.sizeBytes > 0 || upper?.sizeBytes !== 0 || lower.length + upper.length < length) continue;
    if (lower.length === upper.length && buddyOf(lower.block, lower.length, heap.start) === upper.block) continue;
    const both = `${place(heap, lower.block, lower.length)} and ${place(heap, upper.block, upper.length)}`;
    return { blockBytes, apart: [`The free blocks of ${both} touch, but they are not buddies, so they cannot merge.`] };
  }
  return { blockBytes, apart: [] };
}

/** Why a free block merges no further. */
function explainStop(heap: BuddyHeap, { start, size }: Shape, hasMerged: boolean): string {
  if (size === heap.end - heap.start) return "That is the whole heap, which has no buddy.";
  const address = buddyOf(start, size, heap.start);
  if (address + size > heap.end) return "That block has no buddy: it would lie beyond the heap's end.";
  const subject = `${hasMerged ? "That block's" : "Its"} buddy, ${place(heap, address, size)},`;
  const outcome = hasMerged ? "so merging stops" : "so nothing merges";
  const buddy = heap.blocks.get(address);
  if (buddy?.length !== size) return `${subject} is split into smaller blocks, ${outcome}.`;
  if (buddy.sizeBytes === 0) return `${subject} is free, but a lazy heap merges only when a request needs it.`;
  const name = heap.nameAt(address);
  return `${subject} is in use${name === undefined ? "" : ` by ${name}`}, ${outcome}.`;
}

/** The free neighbour on the side away from the buddy, which it is tempting to merge with. */
function explainStrangers(heap: BuddyHeap, { start, size }: Shape): string[] {
  const isLowerHalf = buddyOf(start, size, heap.start) > start;
  const neighbour = isLowerHalf ? blockEndingAt(heap, start) : heap.blocks.get(start + size);
  if (neighbour?.sizeBytes !== 0) return [];
  return [
    `The free block of ${place(heap, neighbour.block, neighbour.length)} touches it, but they are not buddies: ` +
      "they are not halves of one block, so they stay apart.",
  ];
}

function blockEndingAt(heap: BuddyHeap, end: Address): LaidBlock | undefined {
  for (let size = heap.minBlock; end - size >= heap.start; size *= 2) {
    const block = heap.blocks.get(end - size);
    if (block?.length === size) return block;
  }
  return undefined;
}
