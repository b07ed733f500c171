import { hex } from "../../hal/format.js";
import type { Memory } from "../../hal/memory.js";
import { type Address, NULL } from "../../hal/units.js";
import type { Gate } from "../core/gate.js";
import { __GFP_HIGHMEM, __GFP_ZERO, type Gfp } from "../core/gfp.js";
import { ANY_SIZE } from "../core/observer.js";
import { orderFor } from "../page/allocator.js";
import { Cache } from "./cache.js";
import { ZERO_SIZE_PTR } from "./limits.js";
import type { ObjectAllocator } from "./object-allocator.js";

/** General-purpose allocation. Each call that allocates returns `NULL` if there is no memory. */
export interface KmallocCalls {
  /** Takes physically contiguous low memory, aligned to at least 8 bytes. */
  kmalloc(sizeBytes: number, gfp: Gfp): Address;
  /** `kmalloc`, zeroed. */
  kzalloc(sizeBytes: number, gfp: Gfp): Address;
  /** `kmalloc` for an array. Fails if the product overflows. */
  kmalloc_array(count: number, sizeBytes: number, gfp: Gfp): Address;
  /** `kmalloc_array`, zeroed. */
  kcalloc(count: number, sizeBytes: number, gfp: Gfp): Address;
  /** Resizes a block, moving it if it must. If that fails, the old block is untouched. */
  krealloc(address: Address, sizeBytes: number, gfp: Gfp): Address;
  /** Frees a block from any of the calls above. `NULL` and `ZERO_SIZE_PTR` are ignored. */
  kfree(address: Address): void;
  /** Zeroes all of a block, then frees it. */
  kfree_sensitive(address: Address): void;
  /** The block's real size. From now on the caller may use all of it. */
  ksize(address: Address): number;
}

/** With the checker, refuses the flag that Linux's slab allocators warn of. */
export function refuseHighMemory(gate: Gate, call: string, gfp: Gfp): void {
  if ((gfp & __GFP_HIGHMEM) === 0 || gate.observer === null) return;
  gate.reports.throw({
    kind: "bad-argument",
    summary: `${call}: the flags include __GFP_HIGHMEM, but a slab allocator has only low memory`,
    cure: "Leave __GFP_HIGHMEM out (GFP_HIGHUSER has it), or take pages with alloc_pages and kmap them.",
  });
}

/** `kmalloc`, for a call that has passed the gate already. */
export function takeKmallocBlock(
  gate: Gate,
  objects: ObjectAllocator,
  ram: Memory,
  call: string,
  sizeBytes: number,
  gfp: Gfp,
  kind: "kmalloc" | "managed" = "kmalloc",
): Address {
  if (sizeBytes === 0) return ZERO_SIZE_PTR;
  refuseHighMemory(gate, call, gfp);
  const order = sizeBytes > objects.maxSmallBytes ? orderFor(sizeBytes) : 0;
  const address = gate.injectsFault(call, order, gfp) ? NULL : objects.kmalloc(sizeBytes, gfp);
  if (address === NULL) return NULL;
  const zeroed = (gfp & __GFP_ZERO) !== 0;
  if (zeroed) ram.fill(address, 0, objects.ksize(address));
  gate.observer?.allocated(kind, address, sizeBytes, zeroed ? "written" : "unwritten");
  if (zeroed) gate.observer?.slackZeroed(address);
  return address;
}

export function kmallocCalls(gate: Gate, objects: ObjectAllocator, ram: Memory): KmallocCalls {
  const { observer } = gate;
  /** The blocks for which `krealloc` is finding a new place. That can run a shrinker, which must leave them alone. */
  const moving: Address[] = [];

  function allocate(call: string, sizeBytes: number, gfp: Gfp): Address {
    return takeKmallocBlock(gate, objects, ram, call, sizeBytes, gfp);
  }

  function allocateOne(call: string, sizeBytes: number, gfp: Gfp, extraFlags: Gfp): Address {
    gate.enterAllocating(call, gfp, "size", sizeBytes);
    return allocate(call, sizeBytes, gfp | extraFlags);
  }

  function allocateArray(call: string, count: number, sizeBytes: number, gfp: Gfp, extraFlags: Gfp): Address {
    gate.enterAllocating(call, gfp, "size", sizeBytes);
    gate.requireCount(call, "count", count);
    // The product is exact here, so one that would wrap in C is simply too large.
    return allocate(call, Math.min(count * sizeBytes, Number.MAX_SAFE_INTEGER), gfp | extraFlags);
  }

  function free(call: string, address: Address, isWiped = false): void {
    gate.requirePointer(call, address);
    if (address === NULL || address === ZERO_SIZE_PTR) return;
    if (moving.length > 0 && moving.includes(address)) {
      gate.raise("double-free", `${call}: krealloc is moving the block at ${hex(address)}, and will free it`, address);
    }
    const owner = observer?.freeing(call, "kmalloc", address, ANY_SIZE);
    if (isWiped) ram.fill(address, 0, objects.ksize(address));
    observer?.freed(address);
    // The quarantine must know an object's cache, to give the object back when the cache is destroyed.
    if (owner instanceof Cache) objects.free(owner, address);
    else objects.kfree(address);
  }

  function move(address: Address, usedBytes: number, sizeBytes: number, gfp: Gfp): Address {
    observer?.freeing("krealloc", "kmalloc", address, ANY_SIZE);
    let moved = NULL;
    moving.push(address);
    try {
      moved = allocate("krealloc", sizeBytes, gfp);
    } finally {
      moving.pop();
    }
    if (moved === NULL) return NULL;
    if (sizeBytes > 0) {
      ram.copy(moved, address, usedBytes);
      observer?.copied(moved, address, usedBytes);
    }
    try {
      // Without the checker, a shrinker's `kfree` takes a short cut, and is found out only now.
      if (moved === address)
        gate.raise("double-free", `krealloc: a shrinker freed the block at ${hex(address)}`, address);
      free("krealloc", address);
    } catch (error) {
      free("krealloc", moved);
      throw error;
    }
    return moved;
  }

  function zero(address: Address, sizeBytes: number): void {
    if (sizeBytes <= 0) return;
    ram.fill(address, 0, sizeBytes);
    observer?.wrote(address, sizeBytes);
  }

  return {
    kmalloc: (sizeBytes, gfp) => allocateOne("kmalloc", sizeBytes, gfp, 0),
    kzalloc: (sizeBytes, gfp) => allocateOne("kzalloc", sizeBytes, gfp, __GFP_ZERO),
    kmalloc_array: (count, sizeBytes, gfp) => allocateArray("kmalloc_array", count, sizeBytes, gfp, 0),
    kcalloc: (count, sizeBytes, gfp) => allocateArray("kcalloc", count, sizeBytes, gfp, __GFP_ZERO),
    krealloc(address, sizeBytes, gfp) {
      gate.enterAllocating("krealloc", gfp, "size", sizeBytes);
      gate.requirePointer("krealloc", address);
      if (address === NULL || address === ZERO_SIZE_PTR) return allocate("krealloc", sizeBytes, gfp);
      const askedBytes = observer?.resizing("krealloc", "kmalloc", address);
      const capacity = objects.ksize(address);
      const usedBytes = askedBytes ?? capacity;
      if (sizeBytes > 0 && sizeBytes <= capacity) {
        observer?.resized(address, sizeBytes);
        if ((gfp & __GFP_ZERO) !== 0) {
          zero(address + usedBytes, sizeBytes - usedBytes);
          // What lies past the end is kept zero, so that growing in place later finds zeroes.
          ram.fill(address + sizeBytes, 0, capacity - sizeBytes);
          observer?.slackZeroed(address);
        }
        return address;
      }
      return move(address, usedBytes, sizeBytes, gfp);
    },
    kfree(address) {
      gate.enter();
      free("kfree", address);
    },
    kfree_sensitive(address) {
      gate.enter();
      free("kfree_sensitive", address, true);
    },
    ksize(address) {
      gate.enter();
      gate.requirePointer("ksize", address);
      if (address === NULL || address === ZERO_SIZE_PTR) return 0;
      observer?.using("ksize", "kmalloc", address);
      const capacity = objects.ksize(address);
      observer?.slackOpened(address, capacity);
      return capacity;
    },
  };
}
