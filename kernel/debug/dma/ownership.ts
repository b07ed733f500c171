// Whose turn it is to touch a streaming buffer. Each mapping knows which of its parts are the CPU's,
// and the shadow marks a byte as a device's for as long as any mapping of it says so.

import { subtract } from "../../../hal/physical-map.js";
import { contains, overlaps, type PhysicalAddress, type Range } from "../../../hal/units.js";
import { DEVICE, NONE, type Shadow } from "../shadow.js";
import { type Mapping, mappingsOf } from "./mapping-table.js";

export function lend(shadow: Shadow, mapping: Mapping): void {
  mapping.block.mappings = [...mapping.block.mappings, mapping];
  shadow.change(mapping.physical, mapping.range.sizeBytes, 0, DEVICE);
}

export function takeBack(shadow: Shadow, mapping: Mapping): void {
  mapping.block.mappings = mapping.block.mappings.filter((other) => other !== mapping);
  release(shadow, mapping, extentOf(mapping));
}

export function handToCpu(shadow: Shadow, mapping: Mapping, part: Range): void {
  mapping.cpuParts = [...mapping.cpuParts, ...subtract(part, mapping.cpuParts)].sort((a, b) => a.start - b.start);
  release(shadow, mapping, part);
}

export function handToDevice(shadow: Shadow, mapping: Mapping, part: Range): void {
  mapping.cpuParts = mapping.cpuParts.flatMap((held) => subtract(held, [part]));
  shadow.change(part.start, part.end - part.start, 0, DEVICE);
}

/** Whether the byte is the device's under this mapping. */
export function ownsByte(mapping: Mapping, byte: PhysicalAddress): boolean {
  return contains(extentOf(mapping), byte) && firstCpuByte(mapping, byte, 1) === NONE;
}

/** The first of these bytes that the mapping has handed to the CPU, or NONE. */
export function firstCpuByte({ cpuParts }: Mapping, start: PhysicalAddress, sizeBytes: number): PhysicalAddress {
  for (const part of cpuParts) {
    if (part.start < start + sizeBytes && start < part.end) return Math.max(part.start, start);
  }
  return NONE;
}

/** Gives the CPU all of `part` that no other mapping of the block keeps from it. */
function release(shadow: Shadow, mapping: Mapping, part: Range): void {
  shadow.change(part.start, part.end - part.start, DEVICE, 0);
  for (const other of mappingsOf(mapping.block)) {
    if (other === mapping || !overlaps(extentOf(other), part)) continue;
    for (const { start, end } of subtract(extentOf(other), other.cpuParts))
      shadow.change(start, end - start, 0, DEVICE);
  }
}

function extentOf({ physical, range }: Mapping): Range {
  return { start: physical, end: physical + range.sizeBytes };
}
