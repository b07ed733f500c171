import { toBytes } from "../../hal/bytes.js";
import { hex, hexRange } from "../../hal/format.js";
import type { Memory } from "../../hal/memory.js";
import { type Address, PAGE_SIZE, type Range } from "../../hal/units.js";
import { throwBug } from "../core/reports.js";
import type { HeapAccess } from "./heap.js";
import { refuseArgument, requireCount } from "./host.js";

/** Loads and stores for a heap with RAM of its own. Only the region is guarded, so an overrun does real damage. */
export function regionAccess(ram: Memory, region: Range): HeapAccess {
  const { view } = ram.claimAll();

  function inside(call: string, address: Address, sizeBytes: number): Address {
    requireCount(throwBug, call, "address", address);
    if (address >= region.start && address + sizeBytes <= region.end) return address;
    const kind = address < Math.min(region.start, PAGE_SIZE) ? "null-dereference" : "out-of-bounds";
    const summary = `${call}: a ${sizeBytes}-byte access at ${hex(address)} is not inside the heap, ${hexRange(region)}`;
    return throwBug(kind, summary, address);
  }

  function whole(call: string, value: number): number {
    return Number.isInteger(value) ? value : refuseArgument(throwBug, call, "value", "a whole number", value);
  }

  return {
    read8: (address) => view.getUint8(inside("read8", address, 1)),
    read16: (address) => view.getUint16(inside("read16", address, 2), true),
    read32: (address) => view.getUint32(inside("read32", address, 4), true),
    write8: (address, value) => view.setUint8(inside("write8", address, 1), whole("write8", value)),
    write16: (address, value) => view.setUint16(inside("write16", address, 2), whole("write16", value), true),
    write32: (address, value) => view.setUint32(inside("write32", address, 4), whole("write32", value), true),
    readBytes(address, sizeBytes) {
      requireCount(throwBug, "readBytes", "size", sizeBytes);
      return ram.read(inside("readBytes", address, sizeBytes), sizeBytes);
    },
    writeBytes(address, given) {
      const bytes = toBytes("writeBytes", given, ({ kind, summary }) => throwBug(kind, summary));
      ram.write(inside("writeBytes", address, bytes.length), bytes);
    },
  };
}
