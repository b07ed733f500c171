import type { Cpu } from "../../../hal/cpu.js";
import { __GFP_KSWAPD_RECLAIM, __GFP_ZERO, UNKNOWN_BITS } from "../../core/gfp.js";
import { type KmallocCalls, ZERO_SIZE_PTR } from "../kmalloc-calls.js";
import type { Slub } from "./slub.js";

/** Of these bits, ordinary flags have exactly `__GFP_KSWAPD_RECLAIM`. */
const UNUSUAL_BITS = UNKNOWN_BITS | __GFP_ZERO | __GFP_KSWAPD_RECLAIM;

/**
 * A short cut from `kmalloc` and `kfree` to SLUB, for a kernel that nobody watches. V8 keeps one profile for
 * each function in the source, so these stay fast whatever other kernels the process has booted.
 */
export function withSlubShortCut(general: KmallocCalls, slub: Slub, cpu: Cpu): KmallocCalls {
  return {
    ...general,
    kmalloc(sizeBytes, gfp) {
      const isUsual =
        isInt32(sizeBytes) && sizeBytes > 0 && isInt32(gfp) && (gfp & UNUSUAL_BITS) === __GFP_KSWAPD_RECLAIM;
      if (!isUsual) return general.kmalloc(sizeBytes, gfp);
      cpu.step();
      return slub.tryKmalloc(sizeBytes, gfp) || slub.kmalloc(sizeBytes, gfp);
    },
    kfree(address) {
      if (!(isInt32(address) && address > ZERO_SIZE_PTR)) return general.kfree(address);
      cpu.step();
      if (!slub.tryFree(address)) slub.kfree(address);
    },
  };
}

function isInt32(value: number): boolean {
  return typeof value === "number" && (value | 0) === value;
}
