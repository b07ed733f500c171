import type { Device } from "./device.js";
import { hex } from "./format.js";
import type { BusAddress } from "./units.js";

/** A device's read or write of memory. */
export interface Transfer {
  readonly dev: Device;
  readonly dma: BusAddress;
  readonly sizeBytes: number;
  readonly isWrite: boolean;
}

/** An operation that the hardware refuses. */
export interface Fault {
  readonly kind:
    | "null-dereference"
    | "page-fault"
    | "protection-fault"
    | "dma-unreachable"
    | "out-of-bounds"
    | "deadlock"
    | "bad-argument";
  readonly summary: string;
  readonly address?: number;
  /** The CPU access that faulted, if it was one. */
  readonly access?: { readonly sizeBytes: number; readonly isWrite: boolean };
  /** The transfer that the bus refused, for `dma-unreachable`. */
  readonly transfer?: Transfer;
  /** What to do about it, where the kind's usual cure does not fit. */
  readonly cure?: string;
}

/** As in `4-byte write at 0x400000`. */
export function describeAccess(address: number, sizeBytes: number, isWrite: boolean): string {
  return `${sizeBytes}-byte ${isWrite ? "write" : "read"} at ${hex(address)}`;
}

/** Where the hardware sends its faults. The faulting operation never resumes. */
export type Trap = (fault: Fault) => never;

/** Where the hardware sends a mistake that does not stop it. */
export type Complain = (fault: Fault) => void;

/** True for a whole number that is not negative: what an address, a size or a count must be. */
export function isCount(value: unknown): value is number {
  return Number.isInteger(value) && (value as number) >= 0;
}
