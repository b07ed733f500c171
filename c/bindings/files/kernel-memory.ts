// The structs that the kernel makes for a driver to see, and their fields.
import { type Address, NULL, WORD_BYTES } from "../../../hal/units.js";
import type { CodeHost } from "../../../kernel/boot/host.js";
import { GFP_KERNEL } from "../../../kernel/core/gfp.js";
import type { Tenant } from "../../../kernel/core/observer.js";

/** The largest `loff_t`. */
export const MAX_OFFSET = 2n ** 63n - 1n;

/** Zeroed, and never a leak. Gives `NULL` only if memory has really run out. */
export function allocateRecord({ core }: CodeHost, sizeBytes: number, label: string): Address {
  const record = core.objects.kmalloc(sizeBytes, GFP_KERNEL);
  if (record === NULL) return NULL;
  core.gate.observer?.allocated("record", record, sizeBytes, "written", { label, isKernels: true });
  core.transfers.fill(record, 0, sizeBytes);
  return record;
}

export function freeRecord({ core }: CodeHost, record: Address): void {
  core.gate.observer?.freed(record);
  core.objects.kfree(record);
}

/** Has the checker refuse a free of the block that holds this address. Returns what ends that. */
export function occupy({ core, modules }: CodeHost, address: Address, tenant: Tenant): () => void {
  const { gate, machine } = core;
  // A module's own variables go only with the module, and what it leaves registered there is reported as its leak.
  if (gate.observer === null || modules.at(address) !== undefined) return () => {};
  return gate.observer.occupied(machine.mmu.translate(address, 1, false), tenant);
}

export function loadWord({ core }: CodeHost, address: Address): number {
  return core.transfers.load(address, WORD_BYTES);
}

export function storeWord({ core }: CodeHost, address: Address, word: number): void {
  core.transfers.store(address, WORD_BYTES, word >>> 0);
}

/** The low and the high word of a `loff_t`. */
export function wordsOfOffset(offset: number): [number, number] {
  const bits = BigInt(offset) > MAX_OFFSET ? MAX_OFFSET : BigInt(offset);
  return [Number(BigInt.asUintN(32, bits)), Number(BigInt.asUintN(32, bits >> 32n))];
}

export function loadOffset(host: CodeHost, address: Address): number {
  return loadWord(host, address) + (loadWord(host, address + WORD_BYTES) | 0) * 2 ** 32;
}

export function storeOffset(host: CodeHost, address: Address, offset: number): void {
  const [low, high] = wordsOfOffset(offset);
  storeWord(host, address, low);
  storeWord(host, address + WORD_BYTES, high);
}
