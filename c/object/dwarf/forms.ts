// The ways in which DWARF encodes a value.
import type { Cursor } from "../cursor.js";
import type { DebugSections } from "./sections.js";

/** Strings and addresses that lie in other sections are looked up only if they are wanted. */
export type Value =
  | { readonly is: "constant" | "offset" | "address" | "address-index" | "string-index"; readonly number: number }
  /** To another entry: by its offset in the unit, or in the whole section. */
  | { readonly is: "unit-reference" | "section-reference"; readonly number: number }
  /** An offset in the section of this name. */
  | { readonly is: "str" | "line_str"; readonly number: number }
  | { readonly is: "text"; readonly text: string }
  | { readonly is: "block"; readonly block: Cursor }
  | { readonly is: "unused" };

type Reader = (cursor: Cursor) => Value;
type NumberReader = (cursor: Cursor) => number;

export const IMPLICIT_CONSTANT = 0x21;
const INDIRECT = 0x16;

const uleb: NumberReader = (cursor) => cursor.uleb();
const sleb: NumberReader = (cursor) => cursor.sleb();

function fixed(sizeBytes: number): NumberReader {
  return (cursor) => cursor.unsigned(sizeBytes);
}

function numeric(is: Extract<Value, { number: number }>["is"], read: NumberReader): Reader {
  return (cursor) => ({ is, number: read(cursor) });
}

function block(readLength: NumberReader): Reader {
  return (cursor) => ({ is: "block", block: cursor.slice(readLength(cursor)) });
}

function unused(read: NumberReader): Reader {
  return (cursor) => {
    read(cursor);
    return { is: "unused" };
  };
}

const FORMS = new Map<number, Reader>([
  [0x01, numeric("address", fixed(4))], // addr
  [0x03, block(fixed(2))], // block2
  [0x04, block(fixed(4))], // block4
  [0x05, numeric("constant", fixed(2))], // data2
  [0x06, numeric("constant", fixed(4))], // data4
  [0x07, numeric("constant", fixed(8))], // data8
  [0x08, (cursor) => ({ is: "text", text: cursor.string() })], // string
  [0x09, block(uleb)], // block
  [0x0a, block(fixed(1))], // block1
  [0x0b, numeric("constant", fixed(1))], // data1
  [0x0c, numeric("constant", fixed(1))], // flag
  [0x0d, numeric("constant", sleb)], // sdata
  [0x0e, numeric("str", fixed(4))], // strp
  [0x0f, numeric("constant", uleb)], // udata
  [0x10, numeric("section-reference", fixed(4))], // ref_addr
  [0x11, numeric("unit-reference", fixed(1))], // ref1
  [0x12, numeric("unit-reference", fixed(2))], // ref2
  [0x13, numeric("unit-reference", fixed(4))], // ref4
  [0x14, numeric("unit-reference", fixed(8))], // ref8
  [0x15, numeric("unit-reference", uleb)], // ref_udata
  [0x17, numeric("offset", fixed(4))], // sec_offset
  [0x18, block(uleb)], // exprloc
  [0x19, numeric("constant", () => 1)], // flag_present
  [0x1a, numeric("string-index", uleb)], // strx
  [0x1b, numeric("address-index", uleb)], // addrx
  [0x1c, unused(fixed(4))], // ref_sup4
  [0x1d, unused(fixed(4))], // strp_sup
  [0x1e, unused(fixed(16))], // data16
  [0x1f, numeric("line_str", fixed(4))], // line_strp
  [0x20, unused(fixed(8))], // ref_sig8
  [0x22, unused(uleb)], // loclistx
  [0x23, unused(uleb)], // rnglistx
  [0x24, unused(fixed(8))], // ref_sup8
  [0x25, numeric("string-index", fixed(1))], // strx1
  [0x26, numeric("string-index", fixed(2))], // strx2
  [0x27, numeric("string-index", fixed(3))], // strx3
  [0x28, numeric("string-index", fixed(4))], // strx4
  [0x29, numeric("address-index", fixed(1))], // addrx1
  [0x2a, numeric("address-index", fixed(2))], // addrx2
  [0x2b, numeric("address-index", fixed(3))], // addrx3
  [0x2c, numeric("address-index", fixed(4))], // addrx4
]);

export function readValue(cursor: Cursor, form: number): Value {
  const actual = form === INDIRECT ? cursor.uleb() : form;
  const read = FORMS.get(actual) ?? cursor.fail(`has a value of the unknown form ${actual}`);
  return read(cursor);
}

export function textOf(sections: DebugSections, value: Value | undefined): string | undefined {
  if (value?.is === "text") return value.text;
  if (value?.is === "str" || value?.is === "line_str") return sections.open(value.is).seek(value.number).string();
  return undefined;
}
