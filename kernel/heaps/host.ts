import { isCount } from "../../hal/fault.js";
import { formatValue } from "../../hal/format.js";
import type { Memory } from "../../hal/memory.js";
import type { Address } from "../../hal/units.js";
import type { Observer, Resource } from "../core/observer.js";
import type { Raise } from "../core/reports.js";
import type { HeapAccess } from "./heap.js";

/** Where a heap lives: in RAM of its own, or in a kernel's. */
export interface Host {
  readonly ram: Memory;
  readonly access: HeapAccess;
  readonly raise: Raise;
  readonly observer: Observer | null;
  /** What the observer knows the heap as. */
  readonly owner: Resource;
  /** Every public call starts with this. It throws if the heap may not be used. */
  enter(call: string): void;
  /** Whether this allocating call is to fail on purpose. */
  injectsFault(call: string): boolean;
  /** Finds RAM for the handle table, or returns NULL. A heap asks when it is first asked for a handle. */
  takeHandleTable(sizeBytes: number): Address;
}

export function requireCount(raise: Raise, call: string, name: string, value: unknown): void {
  if (!isCount(value)) refuseArgument(raise, call, name, "a whole number, 0 or more", value);
}

export function refuseArgument(raise: Raise, call: string, name: string, wanted: string, value: unknown): never {
  raise("bad-argument", `${call}: ${name} must be ${wanted}; got ${formatValue(value)}`);
}
