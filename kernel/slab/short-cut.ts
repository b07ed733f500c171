import type { Cpu } from "../../hal/cpu.js";
import type { Address } from "../../hal/units.js";
import { __GFP_KSWAPD_RECLAIM, __GFP_ZERO, GFP_KERNEL, type Gfp, UNKNOWN_BITS } from "../core/gfp.js";
import type { KmallocCalls } from "./kmalloc-calls.js";
import { ZERO_SIZE_PTR } from "./limits.js";
import type { ObjectAllocator } from "./object-allocator.js";

/** Of these bits, ordinary flags have exactly `__GFP_KSWAPD_RECLAIM`. */
const UNUSUAL_BITS = UNKNOWN_BITS | __GFP_ZERO | __GFP_KSWAPD_RECLAIM;

/** For a kernel with no checker and no injected faults: ordinary calls go straight to the back end. */
export function withShortCut(general: KmallocCalls, backend: ObjectAllocator, cpu: Cpu): KmallocCalls {
  return {
    ...general,
    kmalloc(sizeBytes, gfp) {
      if (!isUsualRequest(sizeBytes, gfp)) return general.kmalloc(sizeBytes, gfp);
      cpu.step();
      return backend.kmalloc(sizeBytes, gfp);
    },
    kfree(address) {
      if (!isUsualPointer(address)) return general.kfree(address);
      cpu.step();
      backend.kfree(address);
    },
  };
}

// These two are written out flat, as V8 inlines only so much into one caller. `(x | 0) === x` says that x is an int32.

export function isUsualRequest(sizeBytes: number, gfp: Gfp): boolean {
  const isUsualSize = typeof sizeBytes === "number" && (sizeBytes | 0) === sizeBytes && sizeBytes > 0;
  return isUsualSize && (gfp === GFP_KERNEL || areUsualFlags(gfp));
}

export function isUsualPointer(address: Address): boolean {
  return typeof address === "number" && (address | 0) === address && address > ZERO_SIZE_PTR;
}

function areUsualFlags(gfp: Gfp): boolean {
  return typeof gfp === "number" && (gfp | 0) === gfp && (gfp & UNUSUAL_BITS) === __GFP_KSWAPD_RECLAIM;
}
