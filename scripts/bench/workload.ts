import { readdirSync } from "node:fs";
import { CALL_ALLOC, CALL_FREE } from "../../harness/trace/calls.js";
import { loadTrace } from "../../harness/trace/read.js";

const FOLDER = "traces/programs";
const CHURN_CALLS = 400_000;

export const TRACES = readdirSync(FOLDER)
  .filter((file) => file.endsWith(".rep.gz"))
  .map((file) => file.replace(".rep.gz", ""));

export function tracePath(name: string): string {
  return `${FOLDER}/${name}.rep.gz`;
}

/** Pairs of a slot and a size. Size 0 frees the slot's block; any other allocates one. It ends with nothing live. */
export type Workload = Int32Array;

/** The npm package `malloc` has no realloc, so every peer gets one as a free and an allocation. */
export async function loadWorkload(name: string): Promise<Workload> {
  const { calls } = await loadTrace(tracePath(name));
  const pairs: number[] = [];
  for (let index = 0; index < calls.length; index++) {
    if (calls.kinds[index] !== CALL_ALLOC) pairs.push(calls.slots[index], 0);
    if (calls.kinds[index] !== CALL_FREE) pairs.push(calls.slots[index], Math.max(calls.sizes[index], 1));
  }
  return Int32Array.from(pairs);
}

/** Fills `live` slots with small blocks, replaces random ones, and frees them all. The number of calls is fixed. */
export function churnWorkload(live: number): Workload {
  const pairs: number[] = [];
  let state = 1;
  const below = (limit: number): number => {
    state = (Math.imul(state, 1664525) + 1013904223) | 0;
    return (state >>> 8) % limit;
  };
  for (let slot = 0; slot < live; slot++) pairs.push(slot, 8 + below(248));
  while (pairs.length / 2 < CHURN_CALLS - live) {
    const slot = below(live);
    pairs.push(slot, 0, slot, 8 + below(248));
  }
  for (let slot = 0; slot < live; slot++) pairs.push(slot, 0);
  return Int32Array.from(pairs);
}

export interface Peer {
  alloc(sizeBytes: number): number;
  free(address: number): void;
}

/** Returns a function that plays the whole workload once. */
export function player(workload: Workload, { alloc, free }: Peer): () => void {
  const addresses = new Int32Array(workload.length / 2);
  return () => {
    for (let index = 0; index < workload.length; index += 2) {
      const slot = workload[index];
      const sizeBytes = workload[index + 1];
      if (sizeBytes === 0) free(addresses[slot]);
      else {
        const address = alloc(sizeBytes);
        if (address <= 0) throw new Error(`an allocation of ${sizeBytes} bytes failed`);
        addresses[slot] = address;
      }
    }
  };
}
