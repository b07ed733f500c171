import type { Gate } from "../core/gate.js";
import { reportHopeless } from "../core/hopeless.js";
import type { Memlist } from "./memlist.js";

/** Logs why `call` found no block of `length` bytes in Xinu's heap. */
export function logHeapFailure(gate: Gate, { heap }: Memlist, call: string, length: number): void {
  const heapBytes = heap.end - heap.start;
  if (length <= heapBytes) {
    gate.log.print(`${call}: allocation failure: no free block of Xinu's heap holds ${length} bytes`);
    return;
  }
  const cause =
    heapBytes === 0 ? "the board has no Xinu heap" : `it needs ${length} bytes, and the whole heap has ${heapBytes}`;
  reportHopeless(gate, call, cause, "Ask for less, or use a board with a larger xinuHeap.");
}
