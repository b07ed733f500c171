// The commonest cases of slub.ts once more, small enough for V8 to inline whole into a caller. Nothing here is needed
// to understand SLUB: whenever there is more to do, or somebody listens to the tracepoints, slub.ts does the work.
// Each path changes nothing until it knows that it can finish, and gives the same result as slub.ts would.
//
// `| 0` after a sum spares V8 a test for overflow. `(x | 0) === x` says that x is an int32.

import type { Cpu } from "../../../hal/cpu.js";
import { type Address, NULL, PAGE_SHIFT, type WordIndex } from "../../../hal/units.js";
import { __GFP_DMA, __GFP_KSWAPD_RECLAIM, __GFP_ZERO, GFP_KERNEL, type Gfp, UNKNOWN_BITS } from "../../core/gfp.js";
import type { Locks } from "../../core/locks.js";
import type { Tracer } from "../../core/tracepoints.js";
import { NO_PFN, STRUCT_SHIFT } from "../../page/constants.js";
import { PageField } from "../../page/mem-map.js";
import { Head } from "../../page/page-lists.js";
import type { Cache } from "../cache.js";
import type { CacheTable } from "../cache-table.js";
import type { SlabEvent } from "../events.js";
import type { KmallocCalls } from "../kmalloc-calls.js";
import { MAX_CLASS_BYTES, MIN_ALIGN } from "../limits.js";
import type { ObjectAllocator } from "../object-allocator.js";
import { withShortCut } from "../short-cut.js";
import { classIndex } from "../size-classes.js";
import { CpuField, FEWEST_PARTIAL, type Slub } from "./slub.js";

/** As `withShortCut`, but with the fast paths. */
export function withSlubShortCut(
  general: KmallocCalls,
  slub: Slub & ObjectAllocator,
  cpu: Cpu,
  locks: Locks | null,
): KmallocCalls {
  const fast = new FastPaths(withShortCut(general, slub, cpu), slub, cpu, locks);
  return {
    ...general,
    kmalloc: (sizeBytes, gfp) => fast.kmalloc(sizeBytes, gfp),
    kfree: (address) => fast.kfree(address),
  };
}

/** The low bits of a cache's id are its slot, and kmalloc's caches have the first slots. */
enum Slots {
  Count = 32,
  Mask = Count - 1,
}

/** A class, because V8 knows the types of an object's fields even after many kernels, and not those of a closure's. */
class FastPaths {
  private readonly words: Int32Array;
  private readonly ramBytes: number;
  private readonly memMap: WordIndex;
  /** The cache for each size, in steps of 8. */
  private readonly bySize: Cache[] = [];
  /** kmalloc's caches, repeated to fill the slots. An id that is none of theirs finds a cache that does not have it. */
  private readonly bySlot: Cache[] = [];
  private readonly table: CacheTable;
  private readonly trace: Tracer<SlabEvent>;

  constructor(
    private readonly plain: KmallocCalls,
    { parts, classes }: Slub,
    private readonly cpu: Cpu,
    private readonly locks: Locks | null,
  ) {
    this.words = parts.ram.claimAll().words;
    this.ramBytes = parts.ram.sizeBytes;
    this.memMap = parts.pages.map.wordOf(0, PageField.State);
    for (let sizeBytes = MIN_ALIGN; sizeBytes <= MAX_CLASS_BYTES; sizeBytes += MIN_ALIGN) {
      this.bySize.push(classes[classIndex(sizeBytes, GFP_KERNEL)]);
    }
    for (let slot = 0; slot < Slots.Count; slot++) this.bySlot.push(classes[slot % classes.length]);
    this.table = parts.table;
    this.trace = parts.trace;
  }

  /** Takes this CPU's next free object. */
  kmalloc(sizeBytes: number, gfp: Gfp): Address {
    const { words, cpu } = this;
    let cache: Cache | null = null;
    if (
      typeof sizeBytes === "number" &&
      (sizeBytes | 0) === sizeBytes &&
      (sizeBytes - 1) >>> 0 < MAX_CLASS_BYTES &&
      typeof gfp === "number" &&
      ((gfp & ~(UNKNOWN_BITS | __GFP_ZERO | __GFP_DMA)) | __GFP_KSWAPD_RECLAIM) === gfp &&
      this.trace.emit === null &&
      cpu.quietSteps > 0
    ) {
      cache = this.bySize[(sizeBytes - 1) >> 3];
      const list = cache.cpuRecord + CpuField.Free;
      const object = words[list];
      const next = words[(object + cache.freePointerOffset) >> 2];
      if (object !== NULL && (((next ^ object) >>> PAGE_SHIFT) >>> cache.order === 0 || next === NULL)) {
        cpu.spend(1);
        words[list] = next;
        return object;
      }
    }
    return this.kmallocFromPartial(sizeBytes, gfp, cache);
  }

  /** A free to the active slab or, with one CPU, to a partial slab that stays in use. */
  kfree(object: Address): void {
    const { words, cpu, memMap } = this;
    let ownCache: Cache | null = null;
    if (
      typeof object === "number" &&
      (object | 0) === object &&
      object >>> 0 < this.ramBytes &&
      this.trace.emit === null &&
      cpu.quietSteps > 0
    ) {
      const page = (memMap + ((object >> PAGE_SHIFT) << STRUCT_SHIFT)) | 0;
      const id = words[(page + PageField.Cache) | 0];
      const cache = this.bySlot[id & Slots.Mask];
      if (cache.id === id) {
        ownCache = cache;
        const slab = words[(page + PageField.Head) | 0];
        const record = cache.cpuRecord;
        const pointer = (object + cache.freePointerOffset) >> 2;
        if (slab === words[(record + CpuField.ActiveSlab) | 0]) {
          const first = words[record + CpuField.Free];
          if (first !== object) {
            cpu.spend(1);
            words[pointer] = first;
            words[record + CpuField.Free] = object;
            return;
          }
        } else if (this.locks === null) {
          const struct = (memMap + (slab << STRUCT_SHIFT)) | 0;
          const first = words[(struct + PageField.Free) | 0];
          const inUse = words[(struct + PageField.Count) | 0];
          if (first !== NULL && first !== object && inUse > 1) {
            cpu.spend(1);
            words[pointer] = first;
            words[(struct + PageField.Free) | 0] = object;
            words[(struct + PageField.Count) | 0] = inUse - 1;
            return;
          }
        }
      }
    }
    this.kfreeToOwner(object, ownCache);
  }

  // All that those two cannot finish goes through these two, which are written out flat on purpose. V8 inlines no
  // function of over 460 bytes of bytecode, so rare cases cannot use up what a caller has to spend on inlining.
  // Each of the two must stay above that size, and is only just above it: after shortening one, look at its length
  // with `node --print-bytecode`, and at "after 300 kernels" in `npm run bench kmalloc`.
  // `cache` is null if the call is unusual.

  /** `refill` and `pop`, when the active slab is used up and a partial one can take its place. */
  private kmallocFromPartial(sizeBytes: number, gfp: Gfp, cache: Cache | null): Address {
    if (cache === null || this.locks !== null) return this.plain.kmalloc(sizeBytes, gfp);
    const { words, memMap } = this;
    const record = cache.cpuRecord;
    const partial = (record + CpuField.Partial) | 0;
    const slab = words[partial + Head.First];
    const active = words[(record + CpuField.ActiveSlab) | 0];
    const isUsedUp =
      words[record + CpuField.Free] === NULL &&
      (active === NO_PFN || words[memMap + (active << STRUCT_SHIFT) + PageField.Free] === NULL);
    if (!isUsedUp || slab === NO_PFN) return this.plain.kmalloc(sizeBytes, gfp);

    const struct = (memMap + (slab << STRUCT_SHIFT)) | 0;
    const object = words[(struct + PageField.Free) | 0];
    const next = words[(object + cache.freePointerOffset) >> 2];
    const second = words[(struct + PageField.Next) | 0];
    const backward = second === NO_PFN ? partial + Head.Last : memMap + (second << STRUCT_SHIFT) + PageField.Prev;
    const isFullSize = words[(struct + PageField.State) | 0] >> 8 === cache.order;
    const isLinked = words[(struct + PageField.Prev) | 0] === NO_PFN && words[backward] === slab;
    const ownsObject = words[memMap + ((object >> PAGE_SHIFT) << STRUCT_SHIFT) + PageField.Head] === slab;
    const isNextSound = ((next ^ object) >>> PAGE_SHIFT) >>> cache.order === 0 || next === NULL;
    if (!isFullSize || !isLinked || !ownsObject || !isNextSound) {
      return this.plain.kmalloc(sizeBytes, gfp);
    }

    this.cpu.spend(1);
    words[partial + Head.First] = second;
    words[backward] = NO_PFN;
    words[(partial + Head.Length) | 0] -= 1;
    words[(struct + PageField.Free) | 0] = NULL;
    words[(struct + PageField.Count) | 0] = cache.objectsPerSlab;
    words[(record + CpuField.ActiveSlab) | 0] = slab;
    words[record + CpuField.Free] = next;
    return object;
  }

  /** A free that gives no slab back, but needs the lock or the partial list of the slab's owner. */
  private kfreeToOwner(object: Address, cache: Cache | null): void {
    const { words, memMap, locks } = this;
    const slab = cache === null ? NO_PFN : words[memMap + ((object >> PAGE_SHIFT) << STRUCT_SHIFT) + PageField.Head];
    if (cache === null || slab === words[cache.cpuRecord + CpuField.ActiveSlab]) {
      this.plain.kfree(object);
      return;
    }

    const struct = (memMap + (slab << STRUCT_SHIFT)) | 0;
    const owner =
      locks === null ? cache.cpuRecord : this.table.cpuRecord(cache.id, words[(struct + PageField.Extra) | 0]);
    locks?.acquire(owner + CpuField.Lock, "partial list");
    const first = words[(struct + PageField.Free) | 0];
    const inUse = words[(struct + PageField.Count) | 0];
    const partial = (owner + CpuField.Partial) | 0;
    const isKept = inUse > 1 || (inUse === 1 && words[(partial + Head.Length) | 0] < FEWEST_PARTIAL);
    const isPlain = first !== object && isKept;
    if (isPlain) {
      this.cpu.spend(1);
      words[(object + cache.freePointerOffset) >> 2] = first;
      words[(struct + PageField.Free) | 0] = object;
      words[(struct + PageField.Count) | 0] = inUse - 1;
      const joinsPartial = first === NULL && slab !== words[(owner + CpuField.ActiveSlab) | 0];
      if (joinsPartial) {
        const last = words[(partial + Head.Last) | 0];
        words[(struct + PageField.Prev) | 0] = last;
        words[(struct + PageField.Next) | 0] = NO_PFN;
        words[last === NO_PFN ? partial + Head.First : memMap + (last << STRUCT_SHIFT) + PageField.Next] = slab;
        words[(partial + Head.Last) | 0] = slab;
        words[(partial + Head.Length) | 0] += 1;
      }
    }
    locks?.release(owner + CpuField.Lock);
    if (!isPlain) this.plain.kfree(object);
  }
}
