import type { Address } from "../../../hal/units.js";
import { Tracepoints } from "../../core/tracepoints.js";
import type { HeapEvent } from "../events.js";

/** The number of the list of a manager that has only one. */
export const ONLY_LIST = 0;

/**
 * One heap's tracepoints, with a short form for the events that the managers emit. Each only asks whether anyone
 * listens, and leaves the rest to another method, so it is small enough for V8 to inline.
 */
export class HeapTrace extends Tracepoints<HeapEvent> {
  split(block: Address, upper: Address, end: Address): void {
    if (this.emit !== null) this.emitPair("block-split", block, upper, end);
  }

  merged(block: Address, upper: Address, end: Address): void {
    if (this.emit !== null) this.emitPair("blocks-merged", block, upper, end);
  }

  listed(block: Address, before: Address, list: number): void {
    if (this.emit !== null) this.emitListed(block, before, list);
  }

  /** A split or merge in which either part is empty is none, and emits nothing. */
  private emitPair(type: "block-split" | "blocks-merged", block: Address, upper: Address, end: Address): void {
    if (block < upper && upper < end) this.emit?.({ type, block, upper, end });
  }

  private emitListed(block: Address, before: Address, list: number): void {
    this.emit?.({ type: "block-listed", block, list, before });
  }
}
