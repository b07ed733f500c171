import type { ImageLayout } from "../../boards/image.js";
import { isCount } from "../../hal/fault.js";
import { hex } from "../../hal/format.js";
import { type Address, NULL, WORD_BYTES } from "../../hal/units.js";
import { OK, SYSERR } from "../core/errno.js";
import { bugToSyserr, type Gate } from "../core/gate.js";
import { reportHopeless, ZERO_SIZE_CURE } from "../core/hopeless.js";
import { BLOCK_UNIT, isWholeUnits, roundUpToUnits } from "./block-unit.js";
import { logHeapFailure } from "./failure.js";
import type { Memlist } from "./memlist.js";

/** Xinu's heap. These calls never throw: they return `SYSERR`, and with `debug` a bug also adds a report. */
export interface XinuCalls {
  /** Takes the low end of the first free block that fits. Returns its address, or `SYSERR`. */
  getmem(sizeBytes: number): Address;
  /** Frees what `getmem` returned, given the same size. Returns `OK` or `SYSERR`. */
  freemem(address: Address, sizeBytes: number): number;
  /** Takes the high end of the last free block that fits. Returns the address of its highest word, or `SYSERR`. */
  getstk(sizeBytes: number): Address;
  /** Frees what `getstk` returned, given the same size. Returns `OK` or `SYSERR`. */
  freestk(address: Address, sizeBytes: number): number;
  /** Rounds up to a multiple of 8. */
  roundmb(sizeBytes: number): number;
  /** Rounds down to a multiple of 8. */
  truncmb(sizeBytes: number): number;
  /** Where Xinu's heap starts; 0 on a board that has none. */
  readonly minheap: Address;
  /** Just past the end of Xinu's heap; 0 on a board that has none. */
  readonly maxheap: Address;
  /** Just past the kernel's text. The data segment starts here, and is yours to use. */
  readonly etext: Address;
  /** Just past the kernel's data. */
  readonly edata: Address;
  /** Just past the kernel's bss. */
  readonly end: Address;
}

const POSITIVE = "a whole number, 1 or more";

export function xinuCalls(gate: Gate, memlist: Memlist, image: ImageLayout): XinuCalls {
  const { observer } = gate;
  const { heap } = memlist;

  /** Returns the block's lowest address. */
  function take(call: "getmem" | "getstk", sizeBytes: number): Address {
    gate.enter();
    if (!isCount(sizeBytes)) return gate.syserrArgument(call, "size", POSITIVE, sizeBytes);
    if (sizeBytes === 0) {
      reportHopeless(gate, call, "the size is 0", ZERO_SIZE_CURE);
      return SYSERR;
    }
    if (gate.faults !== null && gate.injectsFault(call)) return SYSERR;
    const length = roundUpToUnits(sizeBytes);
    try {
      const address = call === "getmem" ? memlist.takeLow(length) : memlist.takeHigh(length);
      if (address === NULL) {
        logHeapFailure(gate, memlist, call, length);
        return SYSERR;
      }
      // A stack is used from the top down, so the bytes that rounding adds to it are not past its end.
      observer?.allocated(call, address, call === "getmem" ? sizeBytes : length, "unwritten");
      return address;
    } catch (error) {
      return bugToSyserr(error);
    }
  }

  function give(call: "freemem" | "freestk", given: Address, sizeBytes: number): number {
    gate.enter();
    if (given === SYSERR) return gate.syserr("invalid-free", `${call}: the pointer is SYSERR, from a call that failed`);
    if (!isCount(given)) return gate.syserrArgument(call, "address", "a whole number, 0 or more", given);
    if (!isCount(sizeBytes) || sizeBytes === 0) return gate.syserrArgument(call, "size", POSITIVE, sizeBytes);
    const length = roundUpToUnits(sizeBytes);
    const address = call === "freemem" ? given : given + WORD_BYTES - length;
    try {
      observer?.freeing(call, call === "freemem" ? "getmem" : "getstk", given, length);
      const isInHeap = address >= heap.start && address + length <= heap.end && isWholeUnits(address);
      if (!isInHeap || !memlist.give(address, length)) {
        return gate.syserr("invalid-free", `${call}: ${hex(given)} is not an allocated part of the heap`, given);
      }
      observer?.freed(address);
      return OK;
    } catch (error) {
      return bugToSyserr(error);
    }
  }

  function round(call: string, sizeBytes: number, toUnit: (units: number) => number): number {
    gate.cpu.checkRunning();
    if (!isCount(sizeBytes)) return gate.syserrArgument(call, "size", "a whole number, 0 or more", sizeBytes);
    return toUnit(sizeBytes / BLOCK_UNIT) * BLOCK_UNIT;
  }

  return {
    getmem: (sizeBytes) => take("getmem", sizeBytes),
    freemem: (address, sizeBytes) => give("freemem", address, sizeBytes),
    getstk(sizeBytes) {
      const address = take("getstk", sizeBytes);
      return address === SYSERR ? SYSERR : address + roundUpToUnits(sizeBytes) - WORD_BYTES;
    },
    freestk: (address, sizeBytes) => give("freestk", address, sizeBytes),
    roundmb: (sizeBytes) => round("roundmb", sizeBytes, Math.ceil),
    truncmb: (sizeBytes) => round("truncmb", sizeBytes, Math.floor),
    minheap: heap.start,
    maxheap: heap.end,
    etext: image.text.end,
    edata: image.data.end,
    end: image.bss.end,
  };
}
