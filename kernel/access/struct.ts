import { isCount } from "../../hal/fault.js";
import { formatValue } from "../../hal/format.js";
import { type Address, roundUp } from "../../hal/units.js";
import { SYSERR } from "../core/errno.js";
import { throwBug } from "../core/reports.js";
import type { AccessCalls } from "./calls.js";

const FIELD_TYPES = {
  u8: { sizeBytes: 1, read: "read8", write: "write8" },
  u16: { sizeBytes: 2, read: "read16", write: "write16" },
  u32: { sizeBytes: 4, read: "read32", write: "write32" },
} as const;

export type FieldType = keyof typeof FIELD_TYPES;

/** The layout of a C struct. */
export interface Struct<Field extends string> {
  /** `sizeof`, with the padding at the end. */
  readonly size: number;
  /** `offsetof` each field. */
  readonly offsets: Readonly<Record<Field, number>>;
  /** The struct at `address`, or element `index` of an array there. Each use of a field is one checked access. */
  at(k: AccessCalls, address: Address, index?: number): Record<Field, number>;
}

/**
 * Lays out fields in order, each aligned to its size, as a C compiler does.
 *
 *     const Descriptor = struct({ buffer: "u32", length: "u16", status: "u8" });
 *     Descriptor.at(k, ring, 3).length = 1500;
 */
export function struct<Field extends string>(fields: Record<Field, FieldType>): Struct<Field> {
  const place = Symbol("place");
  type View = { [place]: { k: AccessCalls; address: Address } };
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
    at(k, address, index = 0) {
      if (!(isCount(address) || address === SYSERR) || !Number.isInteger(index)) {
        const got = `${formatValue(address)} and ${formatValue(index)}`;
        throwBug("bad-argument", `struct.at: the address and the index must be whole numbers; got ${got}`);
      }
      const view = Object.create(accessors);
      view[place] = { k, address: address + index * size };
      return view;
    },
  };
}
