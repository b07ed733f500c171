// The commonest cases of slab.ts once more, small enough for V8 to inline whole into a caller. Nothing here is needed
// to understand SLAB: whenever there is more to do, or somebody listens to the tracepoints, slab.ts does the work.

import type { Cpu } from "../../../hal/cpu.js";
import { type Address, NULL, PAGE_SHIFT } from "../../../hal/units.js";
import type { Gfp } from "../../core/gfp.js";
import { PageField } from "../../page/mem-map.js";
import type { KmallocCalls } from "../kmalloc-calls.js";
import { MAX_CLASS_BYTES } from "../limits.js";
import { isUsualPointer, isUsualRequest } from "../short-cut.js";
import { classIndex } from "../size-classes.js";
import type { Slab } from "./slab.js";

/** As `withShortCut`, but with the fast paths. V8 keeps a profile for each function, so SLAB has functions of its own. */
export function withSlabShortCut(general: KmallocCalls, slab: Slab, cpu: Cpu): KmallocCalls {
  const { classes } = slab;
  const { ram, pages, table, trace } = slab.parts;
  const { map } = pages;
  const { words } = ram.claimAll();
  const ramBytes = ram.sizeBytes;

  /** Takes the newest object in this CPU's array. Gives NULL, and changes nothing, if there is more to do. */
  const tryKmalloc = (sizeBytes: number, gfp: Gfp): Address => {
    if (sizeBytes > MAX_CLASS_BYTES || trace.emit !== null) return NULL;
    const array = classes[classIndex(sizeBytes, gfp)].cpuRecord;
    const count = words[array];
    if (count <= 0) return NULL;
    words[array] = count - 1;
    return words[array + count];
  };

  /** A free to an array that has room. Gives false, and changes nothing, for any other. */
  const tryFree = (object: Address): boolean => {
    if (object >= ramBytes || trace.emit !== null) return false;
    const cache = table.known(words[map.wordOf(object >> PAGE_SHIFT, PageField.Cache)]);
    if (cache === null) return false;
    const array = cache.cpuRecord;
    const count = words[array];
    const isNewestAlready = count > 0 && words[array + count] === object;
    if (isNewestAlready || count >= cache.arrayLimit) return false;
    words[array] = count + 1;
    words[array + count + 1] = object;
    return true;
  };

  return {
    ...general,
    kmalloc(sizeBytes, gfp) {
      if (!isUsualRequest(sizeBytes, gfp)) return general.kmalloc(sizeBytes, gfp);
      cpu.step();
      const object = tryKmalloc(sizeBytes, gfp);
      return object !== NULL ? object : slab.kmalloc(sizeBytes, gfp);
    },
    kfree(address) {
      if (!isUsualPointer(address)) return general.kfree(address);
      cpu.step();
      if (!tryFree(address)) slab.kfree(address);
    },
  };
}
