// Makes a heap from a module's exports, in whichever form the module offers one.
import { isCount } from "../../../hal/fault.js";
import { formatValue } from "../../../hal/format.js";
import { newHeapMemory } from "../../../hal/memory.js";
import { type Address, MiB, PAGE_SIZE, roundUp } from "../../../hal/units.js";
import { regionAccess } from "../../../kernel/heaps/region-access.js";
import { Stop } from "../targets/target.js";
import type { HeapRegion, UserHeap } from "./contract.js";

export type ModuleExports = Record<string, unknown>;

/** Where a heap's blocks lie, and how replay reaches their contents. */
export interface HeapMemory {
  readonly start: Address;
  readonly size: number;
  readonly align: number;
  readBytes(address: Address, sizeBytes: number): Uint8Array;
  writeBytes(address: Address, bytes: Uint8Array): void;
}

export interface OpenHeap {
  readonly heap: UserHeap;
  readonly memory: HeapMemory;
}

export const MAX_REGION_BYTES = 1024 * MiB - PAGE_SIZE;
const ADDRESS_LIMIT = 2 ** 31;
const FORM = "write: export default function (region) { return { alloc(size) { ... }, free(address) { ... } }; }";

/** Throws a `Stop` if the module does not give a heap. */
export function openHeap(exports: ModuleExports, size: number, align: number): OpenHeap {
  const region = createRegion(size, align);
  const heap = instantiate(exports, region) as Partial<UserHeap> | null | undefined;
  if (heap instanceof Promise) throw new Stop("its function is async; await at the module's top level instead", true);
  for (const name of ["alloc", "free"] as const) {
    if (typeof heap?.[name] !== "function") throw new Stop(`it gives no heap with a function ${name}; ${FORM}`, true);
  }
  return { heap: heap as UserHeap, memory: memoryOf(heap as UserHeap, region) };
}

function createRegion(size: number, align: number): HeapRegion {
  const start = PAGE_SIZE;
  const ram = newHeapMemory(roundUp(start + size, PAGE_SIZE));
  return { start, size, align, ...regionAccess(ram, { start, end: start + size }) };
}

/** A function or a class that makes the heap, or else the heap itself, which `init` tells of the region. */
function instantiate(exports: ModuleExports, region: HeapRegion): unknown {
  const offered = exports.default ?? exports.createHeap ?? exports;
  if (typeof offered === "function") {
    const isClass = /^class\b/.test(Function.prototype.toString.call(offered)) || "alloc" in (offered.prototype ?? {});
    return isClass ? Reflect.construct(offered, [region]) : offered(region);
  }
  const heap = offered as { init?: unknown };
  if (typeof heap.init === "function") heap.init(region);
  return heap;
}

/** Only a heap with loads and stores of its own is asked where it lies. */
function memoryOf(heap: UserHeap, region: HeapRegion): HeapMemory {
  const access = ownAccess(heap);
  if (access === undefined) return region;
  const { start = region.start, size = region.size } = heap;
  if (!isCount(start) || !isCount(size) || start + size > ADDRESS_LIMIT) {
    const given = `${formatValue(start)} and ${formatValue(size)}`;
    throw new Stop(`its start and size must be whole numbers that add up to 2^31 at most, not ${given}`, true);
  }
  return { start, size, align: region.align, ...access };
}

function ownAccess(heap: UserHeap): Pick<HeapMemory, "readBytes" | "writeBytes"> | undefined {
  const { readBytes, writeBytes, read8, write8 } = heap;
  if (readBytes && writeBytes) return { readBytes: readBytes.bind(heap), writeBytes: writeBytes.bind(heap) };
  if (!read8 || !write8) return undefined;
  return {
    readBytes: (address, sizeBytes) => new Uint8Array(sizeBytes).map((_, offset) => read8.call(heap, address + offset)),
    writeBytes(address, bytes) {
      for (let offset = 0; offset < bytes.length; offset++) write8.call(heap, address + offset, bytes[offset]);
    },
  };
}
