import { hex, plural } from "../../../hal/format.js";
import { type Address, NULL } from "../../../hal/units.js";
import { sortsBefore } from "../parts/list-order.js";
import type { Allocations } from "./allocations.js";
import type { Handles } from "./handles.js";

/** Checks the blocks, the free list, the handles and the ledger against each other. */
export function verifyHeap(allocations: Allocations, handles: Handles): void {
  verifyFreeList(allocations, verifyBlocks(allocations, handles));
}

function fail({ host }: Allocations, what: string, address: Address): never {
  return host.raise("heap-corruption", `in ${host.owner.label}, the block at ${hex(address)} ${what}`, address);
}

/** Returns the lengths of the free blocks, by address. */
function verifyBlocks(allocations: Allocations, handles: Handles): Map<Address, number> {
  const { arena, manager, ledger, host } = allocations;
  const free = new Map<Address, number>();
  const byPayload = handles.byPayload();
  let covered = arena.start;
  let usedBlocks = 0;
  let isBelowFree = false;
  manager.eachBlock((block, length, isUsed) => {
    const payload = block + arena.headerBytes;
    const sizeBytes = ledger.sizeAt(payload);
    if (block !== covered) fail(allocations, `does not start where the one below ends, at ${hex(covered)}`, block);
    if (isUsed !== sizeBytes > 0) fail(allocations, `is wrongly marked as ${isUsed ? "used" : "free"}`, block);
    if (isUsed) {
      if (length - arena.tagBytes < sizeBytes) fail(allocations, `is too short for its ${sizeBytes} bytes`, block);
      if (!ledger.isPlain(payload) && !byPayload.has(payload)) fail(allocations, "has lost its handle", block);
      usedBlocks++;
    } else {
      if (isBelowFree && manager.rules?.coalesce === "eager") fail(allocations, "should have been merged", block);
      free.set(block, length);
    }
    isBelowFree = !isUsed;
    covered = block + length;
  });
  if (covered !== arena.end) fail(allocations, "is missing", covered);
  if (usedBlocks !== ledger.liveBlocks) {
    const lost = plural(ledger.liveBlocks - usedBlocks, "live block");
    host.raise("heap-corruption", `${host.owner.label} has lost ${lost}: a length has been overwritten`);
  }
  return free;
}

function verifyFreeList(allocations: Allocations, unlisted: Map<Address, number>): void {
  const { manager } = allocations;
  const order = manager.rules?.order;
  let previous = NULL;
  let previousLength = 0;
  manager.eachFree((block, length) => {
    if (unlisted.get(block) !== length) fail(allocations, "is on the free list, but is no free block", block);
    if ((order === "address" || order === "size") && sortsBefore(order, block, length, previous, previousLength)) {
      fail(allocations, `is out of ${order} order on the free list`, block);
    }
    unlisted.delete(block);
    previous = block;
    previousLength = length;
  });
  for (const block of unlisted.keys()) fail(allocations, "is free, but not on the free list", block);
}
