import type { Address } from "../../../hal/units.js";
import { Tracepoints } from "../../core/tracepoints.js";
import type { HeapEvent } from "../events.js";

/** The number of the list of a manager that has only one. */
export const ONLY_LIST = 0;

/**
 * One heap's tracepoints, with a short form for the events that the managers emit. A split or merge in which
 * either part is empty is none, and emits nothing.
 */
export class HeapTrace extends Tracepoints<HeapEvent> {
  split(block: Address, upper: Address, end: Address): void {
    if (this.emit !== null && block < upper && upper < end) this.emit({ type: "block-split", block, upper, end });
  }

  merged(block: Address, upper: Address, end: Address): void {
    if (this.emit !== null && block < upper && upper < end) this.emit({ type: "blocks-merged", block, upper, end });
  }

  listed(block: Address, before: Address, list = ONLY_LIST): void {
    this.emit?.({ type: "block-listed", block, list, before });
  }
}
