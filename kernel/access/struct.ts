import type { Device } from "../../hal/device.js";
import { isCount } from "../../hal/fault.js";
import { formatValue } from "../../hal/format.js";
import { type Address, type BusAddress, roundUp } from "../../hal/units.js";
import { SYSERR } from "../core/errno.js";
import { throwBug } from "../core/reports.js";
import type { AccessCalls } from "./calls.js";

const FIELD_TYPES = {
  u8: { sizeBytes: 1, read: "read8", write: "write8" },
  u16: { sizeBytes: 2, read: "read16", write: "write16" },
  u32: { sizeBytes: 4, read: "read32", write: "write32" },
} as const;

export type FieldType = keyof typeof FIELD_TYPES;

/** The loads and stores that fields need. */
type FieldAccess = Pick<AccessCalls, (typeof FIELD_TYPES)[FieldType]["read" | "write"]>;

/** The layout of a C struct. */
export interface Struct<Field extends string> {
  /** `sizeof`, with the padding at the end. */
  readonly size: number;
  /** `offsetof` each field. */
  readonly offsets: Readonly<Record<Field, number>>;
  /**
   * The struct at `address`, or element `index` of an array there. Each use of a field is one checked access.
   * A device model passes its device and a bus address, and each use is then one transfer.
   */
  at(by: AccessCalls | Device, address: Address, index?: number): Record<Field, number>;
}

/**
 * Lays out fields in order, each aligned to its size, as a C compiler does.
 *
 *     const Descriptor = struct({ buffer: "u32", length: "u16", status: "u8" });
 *     Descriptor.at(k, ring, 3).length = 1500;
 */
export function struct<Field extends string>(fields: Record<Field, FieldType>): Struct<Field> {
  const place = Symbol("place");
  type View = { [place]: { k: FieldAccess; address: Address } };
  const accessors = {};
  const offsets = {} as Record<Field, number>;
  let end = 0;
  let alignment = 1;
  for (const [name, type] of Object.entries(fields) as [Field, FieldType][]) {
    if (!Object.hasOwn(FIELD_TYPES, type)) {
      throwBug("bad-argument", `struct: field ${name} must be "u8", "u16" or "u32"; got ${formatValue(type)}`);
    }
    const { sizeBytes, read, write } = FIELD_TYPES[type];
    const offset = roundUp(end, sizeBytes);
    offsets[name] = offset;
    end = offset + sizeBytes;
    alignment = Math.max(alignment, sizeBytes);
    Object.defineProperty(accessors, name, {
      enumerable: true,
      get(this: View): number {
        return this[place].k[read](this[place].address + offset);
      },
      set(this: View, value: number): void {
        this[place].k[write](this[place].address + offset, value);
      },
    });
  }
  const size = roundUp(end, alignment);
  return {
    size,
    offsets,
    at(by, address, index = 0) {
      if (typeof by !== "object" || by === null || !("read8" in by || "dmaRead" in by))
        throwBug("bad-argument", `struct.at: the first argument must be a kernel or a device; got ${formatValue(by)}`);
      if (!(isCount(address) || address === SYSERR) || !Number.isInteger(index)) {
        const got = `${formatValue(address)} and ${formatValue(index)}`;
        throwBug("bad-argument", `struct.at: the address and the index must be whole numbers; got ${got}`);
      }
      const view = Object.create(accessors);
      view[place] = { k: "dmaRead" in by ? overDma(by) : by, address: address + index * size };
      return view;
    },
  };
}

/** A device's own loads and stores, little-endian like the CPU's. */
function overDma(dev: Device): FieldAccess {
  function load(dma: BusAddress, sizeBytes: number): number {
    return dev.dmaRead(dma, sizeBytes).reduceRight((value, byte) => value * 256 + byte, 0);
  }

  function store(dma: BusAddress, sizeBytes: number, value: number): void {
    if (!Number.isInteger(value))
      throwBug("bad-argument", `struct: a field's value must be a whole number; got ${formatValue(value)}`);
    dev.dmaWrite(
      dma,
      Uint8Array.from({ length: sizeBytes }, (_, index) => value >>> (8 * index)),
    );
  }

  return {
    read8: (dma) => load(dma, 1),
    read16: (dma) => load(dma, 2),
    read32: (dma) => load(dma, 4),
    write8: (dma, value) => store(dma, 1, value),
    write16: (dma, value) => store(dma, 2, value),
    write32: (dma, value) => store(dma, 4, value),
  };
}
