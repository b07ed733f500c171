// Judges a process's access by its address alone, for a pointer whose origin is not known.
import { describeAccess } from "../../../hal/fault.js";
import { type Address, contains, PAGE_SIZE } from "../../../hal/units.js";
import type { Evidence } from "../../../kernel/debug/evidence.js";
import type { HeapBlocks } from "./heap-blocks.js";

export function checkByAddress(
  evidence: Evidence,
  heap: HeapBlocks,
  address: Address,
  sizeBytes: number,
  isWrite: boolean,
): void {
  // Under a relocation register, the MMU lets address 0 through.
  if (address < PAGE_SIZE) {
    const summary = `${describeAccess(address, sizeBytes, isWrite)}: the pointer is NULL, perhaps plus an offset`;
    evidence.fail("null-dereference", summary, address);
  }
  if (!contains(heap.range, address)) return;
  const holder = heap.at(address);
  if (holder?.state === "live" && address + sizeBytes <= holder.end) return;

  const what = describeAccess(address, sizeBytes, isWrite);
  if (holder?.state === "freed")
    evidence.fail("use-after-free", `${what} is ${holder.locate(address)}`, address, holder);
  const block = holder ?? heap.near(address);
  const place = block?.locate(address) ?? "in a part of the heap that malloc has not given out";
  const summary = block?.holds(address) ? `${what} starts ${place}, and runs past its end` : `${what} is ${place}`;
  evidence.fail("out-of-bounds", summary, address, block);
}
