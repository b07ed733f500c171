// The host may refuse a large buffer, under `ulimit -v` or in a small container. This is where that is put into words.
import { formatBytes } from "./format.js";
import { InputError } from "./input-error.js";
import { MiB, roundUp } from "./units.js";

export const SMALLER_HEAP = "give the heap a lower size";

/** The host is short of memory. That is no bug of the code under test, so nothing may report it as one. */
export class HostMemoryError extends InputError {
  constructor(sizeBytes: number, cure: string) {
    const wanted = formatBytes(sizeBytes < MiB ? sizeBytes : roundUp(sizeBytes, MiB));
    super(`The host cannot give another ${wanted} of memory. Raise its limit (see ulimit -v), or ${cure}.`);
  }
}

/** Calls `allocate`, which makes buffers of about `sizeBytes`. `cure` says how the user can ask for less. */
export function fromHost<T>(sizeBytes: number, cure: string, allocate: () => T): T {
  try {
    return allocate();
  } catch (error) {
    throw error instanceof RangeError ? new HostMemoryError(sizeBytes, cure) : error;
  }
}
