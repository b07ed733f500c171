// The commonest cases of slub.ts once more, small enough for V8 to inline whole into a caller. Nothing here is needed
// to understand SLUB: whenever there is more to do, or somebody listens to the tracepoints, slub.ts does the work.

import type { Cpu } from "../../../hal/cpu.js";
import { type Address, NULL, PAGE_SHIFT, type Pfn, type WordIndex } from "../../../hal/units.js";
import type { Gfp } from "../../core/gfp.js";
import type { Locks } from "../../core/locks.js";
import type { Tracer } from "../../core/tracepoints.js";
import { PageField, STRUCT_WORDS } from "../../page/mem-map.js";
import type { PageLists } from "../../page/page-lists.js";
import type { Cache } from "../cache.js";
import type { CacheTable } from "../cache-table.js";
import type { SlabEvent } from "../events.js";
import type { KmallocCalls } from "../kmalloc-calls.js";
import { MAX_CLASS_BYTES } from "../limits.js";
import { isUsualPointer, isUsualRequest } from "../short-cut.js";
import { classIndex } from "../size-classes.js";
import { CpuField, mayFollow, type Slub } from "./slub.js";

/** As `withShortCut`, but with the fast paths. V8 keeps a profile for each function, so SLUB has functions of its own. */
export function withSlubShortCut(general: KmallocCalls, slub: Slub, cpu: Cpu, locks: Locks | null): KmallocCalls {
  const fast = new FastPaths(slub, locks);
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

/** A class, because V8 knows the types of an object's fields even after many kernels, and not those of a closure's. */
class FastPaths {
  private readonly words: Int32Array;
  private readonly ramBytes: number;
  private readonly memMap: WordIndex;
  /** V8 folds a field that never changes into the code, which it does not do for an imported constant. */
  private readonly structWords = STRUCT_WORDS;
  private readonly lists: PageLists;
  private readonly classes: readonly Cache[];
  private readonly table: CacheTable;
  private readonly trace: Tracer<SlabEvent>;

  constructor(
    { parts, classes }: Slub,
    private readonly locks: Locks | null,
  ) {
    this.words = parts.ram.claimAll().words;
    this.ramBytes = parts.ram.sizeBytes;
    this.memMap = parts.pages.map.wordOf(0, PageField.State);
    this.lists = parts.pages.lists;
    this.classes = classes;
    this.table = parts.table;
    this.trace = parts.trace;
  }

  /** Takes this CPU's next free object. Gives NULL, and changes nothing, if there is more to do. */
  tryKmalloc(sizeBytes: number, gfp: Gfp): Address {
    if (sizeBytes > MAX_CLASS_BYTES || this.trace.emit !== null) return NULL;
    const { words } = this;
    const cache = this.classes[classIndex(sizeBytes, gfp)];
    const list = cache.cpuRecord + CpuField.Free;
    const object = words[list];
    const next = words[(object + cache.freePointerOffset) >> 2];
    if (object === NULL || !mayFollow(cache, object, next)) return NULL;
    words[list] = next;
    return object;
  }

  /** Any free that leaves its slab in use. Gives false, and changes nothing, for any other. */
  tryFree(object: Address): boolean {
    if (object >= this.ramBytes || this.trace.emit !== null) return false;
    const { words, memMap } = this;
    const page = memMap + (object >> PAGE_SHIFT) * this.structWords;
    const cache = this.table.known(words[page + PageField.Cache]);
    if (cache === null) return false;
    const slab = words[page + PageField.Head];
    const slabPage = memMap + slab * this.structWords;
    const record = cache.cpuRecord;
    const isActive = slab === words[record + CpuField.ActiveSlab];
    const list = isActive ? record + CpuField.Free : slabPage + PageField.Free;
    const first = words[list];
    if (first === object) return false;
    if (!isActive) {
      if (first === NULL || this.locks !== null) return this.tryFreeToOwner(cache, slab, object);
      const inUse = words[slabPage + PageField.Count] - 1;
      if (inUse <= 0) return false;
      words[slabPage + PageField.Count] = inUse;
    }
    words[(object + cache.freePointerOffset) >> 2] = first;
    words[list] = object;
    return true;
  }

  /** The part of `tryFree` that needs the record of the slab's owner: for its lock, or for its partial list. */
  private tryFreeToOwner(cache: Cache, slab: Pfn, object: Address): boolean {
    const { words, locks } = this;
    const slabPage = this.memMap + slab * this.structWords;
    const owner = this.table.cpuRecord(cache.id, words[slabPage + PageField.Extra]);
    locks?.acquire(owner + CpuField.Lock, "partial list");
    const first = words[slabPage + PageField.Free];
    const inUse = words[slabPage + PageField.Count] - 1;
    const isPlain = first !== object && inUse > 0;
    if (isPlain) {
      words[(object + cache.freePointerOffset) >> 2] = first;
      words[slabPage + PageField.Free] = object;
      words[slabPage + PageField.Count] = inUse;
      const joinsPartial = first === NULL && slab !== words[owner + CpuField.ActiveSlab];
      if (joinsPartial) this.lists.pushBack(owner + CpuField.Partial, slab);
    }
    locks?.release(owner + CpuField.Lock);
    return isPlain;
  }
}
