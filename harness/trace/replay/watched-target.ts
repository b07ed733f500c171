// Tells a listener of each call on a user's heap, so that the heap can be drawn from its blocks alone.
import { hex } from "../../../hal/format.js";
import type { Address } from "../../../hal/units.js";
import { NO_BLOCK, type ReplayTarget, type UserTarget } from "../targets/target.js";

export interface HeapWatcher {
  /** `text` is the call as its author would write it. If no `returned` follows, the heap broke in it. */
  calling(text: string, block?: Address): void;
  returned(outcome: CallOutcome): void;
}

export interface CallOutcome {
  readonly result?: string;
  /** Where the heap ends now. */
  readonly end: Address;
  readonly freed?: Address;
  readonly taken?: { readonly address: Address; readonly size: number };
}

export function watchedTarget(target: UserTarget, watcher: HeapWatcher): ReplayTarget {
  const { names } = target;
  const end = (): Address => target.start + target.peakFootprintBytes();
  function gave(address: Address, size: number, freed?: Address): Address {
    const change =
      address === NO_BLOCK ? { result: "no room" } : { result: hex(address), freed, taken: { address, size } };
    watcher.returned({ ...change, end: end() });
    return address;
  }
  return {
    ...target,
    alloc(sizeBytes, gfp) {
      watcher.calling(`${names.alloc}(${sizeBytes})`);
      return gave(target.alloc(sizeBytes, gfp), sizeBytes);
    },
    realloc(address, oldSizeBytes, sizeBytes, gfp) {
      watcher.calling(`${names.realloc}(${hex(address)}, ${sizeBytes})`, address);
      return gave(target.realloc(address, oldSizeBytes, sizeBytes, gfp), sizeBytes, address);
    },
    free(address, sizeBytes) {
      watcher.calling(`${names.free}(${hex(address)})`, address);
      target.free(address, sizeBytes);
      watcher.returned({ freed: address, end: end() });
    },
  };
}
