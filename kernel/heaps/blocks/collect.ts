// Conservative mark and sweep. Nothing says which words are pointers, so any word of a reached block whose value
// lies inside a live payload is taken for one. That may keep garbage, but never frees a block that is in use.
import { type Address, WORD_BYTES } from "../../../hal/units.js";
import type { BlockTally } from "../heap.js";
import type { Allocations } from "./allocations.js";

/** The heap must have been verified: this believes its metadata. */
export function collect(allocations: Allocations, roots: readonly Address[]): BlockTally {
  const { ledger } = allocations;
  const { liveBlocks, liveBytes } = ledger;
  const garbage = unreached(allocations, roots);
  for (const payload of garbage) allocations.checkUnmapped("collect", payload);
  if (!allocations.isOrdered) for (const payload of garbage) allocations.release("collect", payload);
  else while (garbage.has(allocations.nextInTurn())) allocations.release("collect", allocations.nextInTurn());
  return { blocks: liveBlocks - ledger.liveBlocks, bytes: liveBytes - ledger.liveBytes };
}

/** The mark phase. It keeps its own stack, so a long chain of blocks cannot overflow the real one. */
function unreached({ arena, manager, ledger }: Allocations, roots: readonly Address[]): Set<Address> {
  const payloads: Address[] = [];
  manager.eachBlock((block, _, isUsed) => {
    if (isUsed) payloads.push(block + arena.headerBytes);
  });
  const unmarked = new Set(payloads);
  const pending: Address[] = [];

  function mark(pointer: number): void {
    const payload = lastAtOrBelow(payloads, pointer);
    const isInside = payload !== undefined && pointer < payload + ledger.sizeAt(payload);
    if (isInside && unmarked.delete(payload)) pending.push(payload);
  }

  for (const root of roots) mark(root);
  for (let payload = pending.pop(); payload !== undefined; payload = pending.pop()) {
    const lastWord = payload + ledger.sizeAt(payload) - WORD_BYTES;
    for (let word = payload; word <= lastWord; word += WORD_BYTES) mark(arena.ram.view.getUint32(word, true));
  }
  return unmarked;
}

function lastAtOrBelow(sorted: readonly number[], value: number): number | undefined {
  let low = 0;
  for (let high = sorted.length; low < high; ) {
    const middle = (low + high) >> 1;
    if (sorted[middle] <= value) low = middle + 1;
    else high = middle;
  }
  return low === 0 ? undefined : sorted[low - 1];
}
