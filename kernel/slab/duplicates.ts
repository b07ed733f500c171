import type { Memory } from "../../hal/memory.js";
import { type Address, NULL } from "../../hal/units.js";
import type { Transfers } from "../access/transfers.js";
import type { Gate } from "../core/gate.js";
import type { Gfp } from "../core/gfp.js";
import { takeKmallocBlock } from "./kmalloc-calls.js";
import type { ObjectAllocator } from "./object-allocator.js";

/** Copies in new `kmalloc` blocks, which `kfree` frees. Each call returns `NULL` if there is no memory. */
export interface DuplicateCalls {
  /** Copies `sizeBytes` from `source`. */
  kmemdup(source: Address, sizeBytes: number, gfp: Gfp): Address;
  /** Copies the C string at `source`, with the zero that ends it. `NULL` gives `NULL`. */
  kstrdup(source: Address, gfp: Gfp): Address;
}

export function duplicateCalls(
  gate: Gate,
  objects: ObjectAllocator,
  ram: Memory,
  transfers: Transfers,
): DuplicateCalls {
  function duplicate(call: string, source: Address, sizeBytes: number, gfp: Gfp): Address {
    // A bad source is refused before there is a block to leak.
    transfers.check("copy", source, sizeBytes);
    const copy = takeKmallocBlock(gate, objects, ram, call, sizeBytes, gfp);
    if (copy !== NULL) transfers.copy(copy, source, sizeBytes);
    return copy;
  }

  return {
    kmemdup(source, sizeBytes, gfp) {
      gate.enterAllocating("kmemdup", gfp, "size", sizeBytes);
      gate.requireCount("kmemdup", "source", source);
      return duplicate("kmemdup", source, sizeBytes, gfp);
    },
    kstrdup(source, gfp) {
      gate.enterAllocating("kstrdup", gfp, "size", 0);
      if (typeof source === "string") gate.refuse("kstrdup", "source", "the address of a C string in RAM", source);
      gate.requireCount("kstrdup", "source", source);
      if (source === NULL) return NULL;
      let length = 0;
      while (transfers.load(source + length, 1) !== 0) length++;
      return duplicate("kstrdup", source, length + 1, gfp);
    },
  };
}
