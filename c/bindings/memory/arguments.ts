// What the bindings of memory share in taking their arguments.
import { type Address, WORD_BYTES } from "../../../hal/units.js";
import type { HostCall } from "../binding.js";

const MAX_SIZE = 0xffffffff;

/** The size of an array. One that would wrap is as large as can be, so that its allocation fails. */
export function arrayBytes(count: number, sizeBytes: number): number {
  return Math.min(count * sizeBytes, MAX_SIZE);
}

/** Reads an array of pointers. */
export function readWords(c: HostCall, array: Address, count: number): number[] {
  c.reach(array, count * WORD_BYTES, "read");
  const words: number[] = [];
  while (words.length < count) words.push(c.host.core.transfers.load(array + words.length * WORD_BYTES, WORD_BYTES));
  return words;
}

export function writeWords(c: HostCall, array: Address, words: readonly number[]): void {
  c.reach(array, words.length * WORD_BYTES, "write");
  for (const [index, word] of words.entries())
    c.host.core.transfers.store(array + index * WORD_BYTES, WORD_BYTES, word);
}

export function read64(c: HostCall, address: Address): bigint {
  const [low, high] = readWords(c, address, 2);
  return (BigInt(high) << 32n) | BigInt(low);
}

export function write64(c: HostCall, address: Address, value: bigint): void {
  writeWords(c, address, [Number(BigInt.asUintN(32, value)), Number(BigInt.asUintN(32, value >> 32n))]);
}
