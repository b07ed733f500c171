// Arrays whose length the trace decides, so that the host may refuse them.
import { fromHost } from "../../hal/host-memory.js";

/** An array of zeros. */
export function newArray(length: number): Int32Array {
  return fromHost(length * Int32Array.BYTES_PER_ELEMENT, "use a shorter trace", () => new Int32Array(length));
}

/** A copy of `array`, cut short or padded with zeros. */
export function resized(array: Int32Array, length: number): Int32Array {
  const copy = newArray(length);
  copy.set(array.subarray(0, length));
  return copy;
}
