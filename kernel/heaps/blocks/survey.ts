import { NULL } from "../../../hal/units.js";
import type { Extent, Heap, HeapBlock, HeapStats } from "../heap.js";
import type { Allocations } from "./allocations.js";
import type { Handles } from "./handles.js";

export function freeBlocks({ manager }: Allocations): Extent[] {
  const blocks: Extent[] = [];
  manager.eachFree((address, length) => blocks.push({ address, length }));
  return blocks;
}

export function allBlocks({ arena, manager, ledger }: Allocations, handles: Handles): HeapBlock[] {
  const blocks: HeapBlock[] = [];
  const byPayload = handles.byPayload();
  manager.eachBlock((address, length, isUsed) => {
    const payload = isUsed ? address + arena.headerBytes : NULL;
    const handle = byPayload.get(payload) ?? NULL;
    const pinned = handle !== NULL && handles.isPinned(handle);
    const state = isUsed ? "used" : "free";
    blocks.push({ address, length, state, payload, requestedBytes: ledger.sizeAt(payload), handle, pinned });
  });
  return blocks;
}

export function measure(allocations: Allocations, handles: Handles, heap: Pick<Heap, "kind" | "start">): HeapStats {
  const { arena, manager, searches } = allocations;
  const { reach } = arena;
  const { liveBlocks, liveBytes, peakLiveBytes } = allocations.ledger;
  let freeBytes = 0;
  let largestFreeBlock = 0;
  manager.eachFree((_, length) => {
    freeBytes += length;
    largestFreeBlock = Math.max(largestFreeBlock, length);
  });
  const tagBytes = liveBlocks * arena.tagBytes;
  const roomBytes = arena.end - arena.start - freeBytes - tagBytes;
  const besideBytes = manager.usedBesideBytes(reach - arena.start) + handles.usedBytes;
  const peakFootprintBytes = reach - heap.start + besideBytes;
  return {
    liveBlocks,
    liveBytes,
    freeBytes,
    largestFreeBlock,
    internalFragmentation: share(roomBytes - liveBytes, roomBytes),
    externalFragmentation: heap.kind === "pool" ? 0 : share(freeBytes - largestFreeBlock, freeBytes),
    metadataBytes: tagBytes + besideBytes,
    peakLiveBytes,
    peakFootprintBytes,
    utilization: share(peakLiveBytes, peakFootprintBytes),
    searches,
    blocksSearched: arena.searched,
  };
}

function share(part: number, whole: number): number {
  return whole === 0 ? 0 : part / whole;
}
