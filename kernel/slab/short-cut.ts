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

export function isUsualRequest(sizeBytes: number, gfp: Gfp): boolean {
  if (!isInt32(sizeBytes) || sizeBytes <= 0) return false;
  return gfp === GFP_KERNEL || (isInt32(gfp) && (gfp & UNUSUAL_BITS) === __GFP_KSWAPD_RECLAIM);
}

export function isUsualPointer(address: Address): boolean {
  return isInt32(address) && address > ZERO_SIZE_PTR;
}

function isInt32(value: number): boolean {
  return typeof value === "number" && (value | 0) === value;
}
