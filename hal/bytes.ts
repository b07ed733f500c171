import type { Trap } from "./fault.js";
import { formatValue } from "./format.js";

/** Accepts a Uint8Array, or any list of numbers that each fit a byte. */
export function toBytes(call: string, value: unknown, trap: Trap): Uint8Array {
  if (value instanceof Uint8Array) return value;
  const isList = Array.isArray(value) || (ArrayBuffer.isView(value) && !(value instanceof DataView));
  const items: unknown[] = isList ? Array.from(value as ArrayLike<unknown>) : [value];
  const wrong = items.findIndex((item) => !Number.isInteger(item) || Number(item) < -128 || Number(item) > 255);
  if (isList && wrong === -1) return Uint8Array.from(items as number[]);
  const got = isList ? `item ${wrong} is ${formatValue(items[wrong])}` : `got ${formatValue(value)}`;
  return trap({
    kind: "bad-argument",
    summary: `${call}: bytes must be a Uint8Array or an array of bytes, but ${got}`,
  });
}
