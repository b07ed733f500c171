import { type Address, NULL, WORD_BYTES } from "../../hal/units.js";
import type { HostCall } from "./binding.js";

/** A call, or anything else that leads to the kernel. */
type Caller = Pick<HostCall, "host">;

/** The members of a C struct that are one word each, and follow one another from `start`. */
export class Struct<const Field extends string> {
  constructor(
    protected readonly type: string,
    private readonly fields: readonly Field[],
    private readonly start = 0,
  ) {}

  /** The offset just past the last member. */
  get end(): number {
    return this.start + this.fields.length * WORD_BYTES;
  }

  /** What the headers must agree with. */
  get constants(): Record<string, number> {
    return Object.fromEntries(this.fields.map((field) => [`offsetof(${this.type}, ${field})`, this.offset(field)]));
  }

  offset(field: Field): number {
    return this.start + this.fields.indexOf(field) * WORD_BYTES;
  }

  get(c: Caller, struct: Address, field: Field): number {
    return c.host.core.transfers.load(struct + this.offset(field), WORD_BYTES);
  }

  /** As `get`, but a struct that is NULL has only zeros. */
  optional(c: Caller, struct: Address, field: Field): number {
    return struct === NULL ? 0 : this.get(c, struct, field);
  }

  set(c: Caller, struct: Address, values: Partial<Record<Field, number>>): void {
    for (const [field, value] of Object.entries(values) as [Field, number][]) {
      c.host.core.transfers.store(struct + this.offset(field), WORD_BYTES, value >>> 0);
    }
  }
}

/** The pointers of an array that ends in NULL. An array that is NULL has none. */
export function pointersAt(c: HostCall, array: Address): Address[] {
  const pointers: Address[] = [];
  while (array !== NULL) {
    const pointer = c.host.core.transfers.load(array + pointers.length * WORD_BYTES, WORD_BYTES);
    if (pointer === NULL) break;
    pointers.push(pointer);
  }
  return pointers;
}
