import { NULL } from "../../hal/units.js";
import type { Gate } from "../core/gate.js";
import { __GFP_HIGHMEM } from "../core/gfp.js";
import type { KmallocCalls } from "../slab/kmalloc-calls.js";
import type { ObjectAllocator } from "../slab/object-allocator.js";
import { isUsualPointer, isUsualRequest } from "../slab/short-cut.js";
import { NO_ROW } from "./block-rows.js";
import type { Checker } from "./checker.js";
import { callDepth, captureSite } from "./sites.js";

/**
 * For a kernel with the checker and no injected faults: ordinary calls skip the rules that cannot concern them.
 *
 * They also take their own call stacks. The host charges for each frame that it walks, so the cheapest place to
 * start is the public call itself.
 */
export function withCheckedShortCut(
  general: KmallocCalls,
  objects: ObjectAllocator,
  gate: Gate,
  checker: Checker,
): KmallocCalls {
  const { cpu } = gate;
  const { blocks, keepsStacks } = checker;
  return {
    ...general,
    kmalloc(sizeBytes, gfp) {
      if (!isUsualRequest(sizeBytes, gfp) || (gfp & __GFP_HIGHMEM) !== 0) return general.kmalloc(sizeBytes, gfp);
      gate.enterAllocating("kmalloc", gfp, "size", sizeBytes);
      const address = objects.kmalloc(sizeBytes, gfp);
      if (address !== NULL)
        checker.allocatedByKmalloc(address, sizeBytes, keepsStacks ? captureSite(callDepth()) : null);
      return address;
    },
    kfree(address) {
      // Mapping a block, or putting a tenant in it or it in a mempool, turns its row into a `Block`. So the free of a
      // block that is still plain breaks no rule, unless the step runs a handler first.
      const row = isUsualPointer(address) && cpu.quietSteps > 0 ? blocks.findPlain(address) : NO_ROW;
      if (row === NO_ROW) return general.kfree(address);
      cpu.step();
      checker.freedPlain(row, address, keepsStacks ? captureSite(callDepth()) : null);
      objects.kfree(address);
    },
  };
}
