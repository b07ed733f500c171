// The commonest cases of slub.ts once more, small enough for V8 to inline whole into a caller. Nothing here is needed
// to understand SLUB: whenever there is more to do, or somebody listens to the tracepoints, slub.ts does the work.

import type { Cpu } from "../../../hal/cpu.js";
import { type Address, NULL, PAGE_SHIFT, type Pfn, type WordIndex } from "../../../hal/units.js";
import type { Gfp } from "../../core/gfp.js";
import type { Tracer } from "../../core/tracepoints.js";
import { PageField, STRUCT_WORDS } from "../../page/mem-map.js";
import type { Cache } from "../cache.js";
import type { CacheTable } from "../cache-table.js";
import type { SlabEvent } from "../events.js";
import type { KmallocCalls } from "../kmalloc-calls.js";
import { isUsualPointer, isUsualRequest } from "../short-cut.js";
import { classIndex, MAX_CLASS_BYTES } from "../size-classes.js";
import { CpuField, freePointerOf, mayFollow, type Slub } from "./slub.js";

/** As `withShortCut`, but with the fast paths. V8 keeps a profile for each function, so SLUB has functions of its own. */
export function withSlubShortCut(general: KmallocCalls, slub: Slub, cpu: Cpu): KmallocCalls {
  const fast = new FastPaths(slub);
  return {
    ...general,
    kmalloc(sizeBytes, gfp) {
      if (!isUsualRequest(sizeBytes, gfp)) return general.kmalloc(sizeBytes, gfp);
      cpu.step();
      const object = fast.tryKmalloc(sizeBytes, gfp);
      return object !== NULL ? object : slub.kmalloc(sizeBytes, gfp);
    },
    kfree(address) {
      if (!isUsualPointer(address)) return general.kfree(address);
      cpu.step();
      if (!fast.tryFree(address)) slub.kfree(address);
    },
  };
}

class FastPaths {
  private readonly words: Int32Array;
  private readonly ramBytes: number;
  private readonly memMap: WordIndex;
  private readonly classes: readonly Cache[];
  private readonly table: CacheTable;
  private readonly trace: Tracer<SlabEvent>;
  private readonly needsLocks: boolean;

  constructor({ parts, classes }: Slub) {
    this.words = parts.ram.claimAll().words;
    this.ramBytes = parts.ram.sizeBytes;
    this.memMap = parts.pages.map.wordOf(0, PageField.State);
    this.classes = classes;
    this.table = parts.table;
    this.trace = parts.trace;
    this.needsLocks = parts.rules.cpus > 1;
  }

  /** Takes this CPU's next free object. Gives NULL, and changes nothing, if there is more to do. */
  tryKmalloc(sizeBytes: number, gfp: Gfp): Address {
    if (sizeBytes > MAX_CLASS_BYTES || this.trace.emit !== null) return NULL;
    const { words } = this;
    const cache = this.classes[classIndex(sizeBytes, gfp)];
    const object = words[cache.cpuRecord + CpuField.Free];
    const next = words[freePointerOf(cache, object)];
    if (object === NULL || !mayFollow(cache, object, next)) return NULL;
    words[cache.cpuRecord + CpuField.Free] = next;
    return object;
  }

  /** A free that needs no lock and moves no slab. Gives false, and changes nothing, for any other. */
  tryFree(object: Address): boolean {
    if (object >= this.ramBytes || this.trace.emit !== null) return false;
    const { words } = this;
    const page = this.structOf(object >> PAGE_SHIFT);
    const cache = this.table.known(words[page + PageField.Cache]);
    if (cache === null) return false;
    const slab = words[page + PageField.Head];
    const struct = this.structOf(slab);
    const isActive = slab === words[cache.cpuRecord + CpuField.ActiveSlab];
    const list = isActive ? cache.cpuRecord + CpuField.Free : struct + PageField.Free;
    const first = words[list];
    if (first === object) return false;
    if (!isActive) {
      const inUse = words[struct + PageField.Count] - 1;
      if (first === NULL || inUse <= 0 || this.needsLocks) return false;
      words[struct + PageField.Count] = inUse;
    }
    words[freePointerOf(cache, object)] = first;
    words[list] = object;
    return true;
  }

  private structOf(pfn: Pfn): WordIndex {
    return this.memMap + pfn * STRUCT_WORDS;
  }
}
