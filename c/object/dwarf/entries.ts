// .debug_info: for each compilation, a tree of entries that describe its functions, variables and types.
import type { Cursor } from "../cursor.js";
import { IMPLICIT_CONSTANT, readValue, textOf, type Value } from "./forms.js";
import type { DebugSections, Unit } from "./sections.js";

/** The attributes that kmemu reads. */
export const ATTRIBUTE = {
  location: 0x02,
  name: 0x03,
  byteSize: 0x0b,
  lineTable: 0x10,
  lowPc: 0x11,
  compilationFolder: 0x1b,
  upperBound: 0x2f,
  abstractOrigin: 0x31,
  count: 0x37,
  frameBase: 0x40,
  type: 0x49,
  stringOffsetsBase: 0x72,
  addressesBase: 0x73,
  allCalls: 0x7a,
  allTailCalls: 0x7c,
  gnuAllTailCalls: 0x2116,
  gnuAllCalls: 0x2117,
};

export interface Entry {
  readonly tag: number;
  readonly attributes: ReadonlyMap<number, Value>;
  readonly children: Entry[];
}

/** The shape that a number of entries share. */
interface Abbreviation {
  readonly tag: number;
  readonly hasChildren: boolean;
  readonly fields: readonly { readonly attribute: number; readonly form: number; readonly implicit?: Value }[];
}

const WANTED = new Set(Object.values(ATTRIBUTE));
const UNIT_TYPE = { compile: 1, partial: 3 };
const ADDRESS_BYTES = 4;
/** Real entries have far fewer. A field may take no bytes, so the file's size alone would not limit the work. */
const MOST_FIELDS = 64;

export class Compilation {
  /** By their offsets in the unit. The first is the root. */
  readonly entries = new Map<number, Entry>();

  constructor(
    private readonly sections: DebugSections,
    private readonly unit: Unit,
    abbreviations: ReadonlyMap<number, Abbreviation>,
  ) {
    const { cursor } = unit;
    const parents: Entry[] = [];
    while (!cursor.isAtEnd) {
      const offset = cursor.position;
      const code = cursor.uleb();
      if (code === 0) {
        parents.pop();
        continue;
      }
      const { tag, hasChildren, fields } = abbreviations.get(code) ?? cursor.fail("has an entry of an unknown shape");
      const attributes = new Map<number, Value>();
      for (const { attribute, form, implicit } of fields) {
        const value = implicit ?? readValue(cursor, form);
        if (WANTED.has(attribute)) attributes.set(attribute, value);
      }
      const entry: Entry = { tag, attributes, children: [] };
      this.entries.set(offset, entry);
      parents.at(-1)?.children.push(entry);
      if (hasChildren) parents.push(entry);
    }
  }

  get version(): number {
    return this.unit.version;
  }

  get root(): Entry | undefined {
    return this.entries.values().next().value;
  }

  /** A constant, or an offset in another section. */
  number(entry: Entry | undefined, attribute: number): number | undefined {
    const value = entry?.attributes.get(attribute);
    return value?.is === "constant" || value?.is === "offset" ? value.number : undefined;
  }

  text(entry: Entry | undefined, attribute: number): string | undefined {
    const value = entry?.attributes.get(attribute);
    if (value?.is !== "string-index") return textOf(this.sections, value);
    const offset = this.lookUp("str_offsets", ATTRIBUTE.stringOffsetsBase, value.number);
    return textOf(this.sections, { is: "str", number: offset });
  }

  address(entry: Entry, attribute: number): number | undefined {
    const value = entry.attributes.get(attribute);
    if (value?.is === "address-index") return this.lookUp("addr", ATTRIBUTE.addressesBase, value.number);
    return value?.is === "address" ? value.number : undefined;
  }

  expression(entry: Entry, attribute: number): Cursor | undefined {
    const value = entry.attributes.get(attribute);
    return value?.is === "block" ? value.block.seek(0) : undefined;
  }

  /** The entry that an attribute refers to, if it is in this compilation. */
  follow(entry: Entry, attribute: number): Entry | undefined {
    const value = entry.attributes.get(attribute);
    if (value?.is === "section-reference") return this.entries.get(value.number - this.unit.start);
    return value?.is === "unit-reference" ? this.entries.get(value.number) : undefined;
  }

  private lookUp(section: string, baseAttribute: number, index: number): number {
    const base = this.number(this.root, baseAttribute) ?? 0;
    return this.sections
      .open(section)
      .seek(base + index * ADDRESS_BYTES)
      .u32();
  }
}

export function readCompilations(sections: DebugSections): Compilation[] {
  const tables = readAbbreviationTables(sections.open("abbrev"));
  const compilations: Compilation[] = [];
  for (const unit of sections.units("info")) {
    const tableOffset = readUnitHeader(unit);
    if (tableOffset === undefined) continue;
    const table = tables.get(tableOffset) ?? unit.cursor.fail("refers to abbreviations that are not there");
    compilations.push(new Compilation(sections, unit, table));
  }
  return compilations;
}

/** Gives the offset of the unit's abbreviations, or undefined for a kind of unit that describes no code. */
function readUnitHeader({ version, cursor }: Unit): number | undefined {
  const requireAddressSize = (): void => {
    if (cursor.u8() !== ADDRESS_BYTES) cursor.fail("is not for 32-bit code");
  };
  if (version < 5) {
    const tableOffset = cursor.u32();
    requireAddressSize();
    return tableOffset;
  }
  const type = cursor.u8();
  requireAddressSize();
  return type === UNIT_TYPE.compile || type === UNIT_TYPE.partial ? cursor.u32() : undefined;
}

/** Each table by its offset, and in it each abbreviation by its code. */
function readAbbreviationTables(cursor: Cursor): Map<number, Map<number, Abbreviation>> {
  const tables = new Map<number, Map<number, Abbreviation>>();
  while (!cursor.isAtEnd) {
    const table = new Map<number, Abbreviation>();
    tables.set(cursor.position, table);
    for (let code = cursor.uleb(); code !== 0; code = cursor.uleb()) table.set(code, readAbbreviation(cursor));
  }
  return tables;
}

function readAbbreviation(cursor: Cursor): Abbreviation {
  const tag = cursor.uleb();
  const hasChildren = cursor.u8() !== 0;
  const fields: Abbreviation["fields"][number][] = [];
  while (fields.length <= MOST_FIELDS) {
    const attribute = cursor.uleb();
    const form = cursor.uleb();
    if (attribute === 0 && form === 0) return { tag, hasChildren, fields };
    const implicit: Value | undefined =
      form === IMPLICIT_CONSTANT ? { is: "constant", number: cursor.sleb() } : undefined;
    fields.push({ attribute, form, implicit });
  }
  return cursor.fail("has an entry with too many attributes");
}
