// Looks over Xinu's free list for a length that cannot be right. Later calls copy such a length from block to block,
// so by the time that it does harm, the last store to it is an innocent one.
import { type Address, NULL, WORD_BYTES } from "../../hal/units.js";
import type { LabMachine } from "./machine.js";
import { HEAP_START } from "./memory.js";
import type { Writer } from "./provenance.js";

const MEMBLK_BYTES = 8;

export interface BadLength {
  readonly block: Address;
  readonly writer: Writer;
}

/** A free block whose length the latest call stored, and which takes in a live block or passes the heap's end. */
export function findBadLength(machine: LabMachine, footprintBytes: number): BadLength | undefined {
  const { memory, provenance } = machine;
  const wordAt = (address: Address): number => memory.load(address, WORD_BYTES);
  const seen = new Set<Address>();
  for (let block = wordAt(machine.addressOf("memlist") as Address); block !== NULL; block = wordAt(block)) {
    if (block < HEAP_START || block + MEMBLK_BYTES > memory.heapLimit || seen.has(block)) break;
    seen.add(block);
    const writer = provenance?.writerOf(block + WORD_BYTES);
    if (writer === undefined || writer.call !== provenance?.calls) continue;
    const end = block + wordAt(block + WORD_BYTES);
    const isTooLong = end > memory.heapLimit || memory.hasPayload(block, Math.min(end, HEAP_START + footprintBytes));
    if (isTooLong) return { block, writer };
  }
  return undefined;
}
