// Reads a relocatable ELF object for RV32IM. It checks each index, and each range in what is to be loaded.
import { Cursor, damaged } from "./cursor.js";
import { requireBoardObject } from "./identify.js";

export interface Section {
  readonly name: string;
  readonly sizeBytes: number;
  readonly alignment: number;
  /** Null if it is all zeros, and takes no room in the file. */
  readonly bytes: Uint8Array | null;
  readonly isLoaded: boolean;
  readonly isCode: boolean;
  readonly isWritable: boolean;
  /** Its items do not depend on where the others lie. */
  readonly isMergeable: boolean;
  readonly isThreadLocal: boolean;
  readonly isCompressed: boolean;
  readonly relocations: Relocation[];
}

export interface ElfSymbol {
  readonly name: string;
  readonly binding: "local" | "global" | "weak";
  readonly kind: "variable" | "function" | "section" | "other";
  readonly home: Section | "undefined" | "absolute" | "common";
  /** An offset in its section; the number itself if it is absolute; the alignment if it is common. */
  readonly value: number;
  readonly sizeBytes: number;
}

export interface Relocation {
  readonly offset: number;
  readonly type: number;
  readonly symbol: ElfSymbol;
  readonly addend: number;
}

export interface ObjectFile {
  /** For messages: the file that the user gave. */
  readonly path: string;
  readonly sections: readonly Section[];
  readonly symbols: readonly ElfSymbol[];
}

interface SectionHeader {
  readonly nameOffset: number;
  readonly type: number;
  readonly flags: number;
  readonly sizeBytes: number;
  readonly link: number;
  readonly info: number;
  readonly alignment: number;
  readonly bytes: Uint8Array;
}

const SECTION_TABLE_FIELD = 32;
const SECTION_SIZE_FIELD = 46;
const SECTION_HEADER_BYTES = 40;
const SECTION_TYPE = { null: 0, symbols: 2, relocations: 4, zeros: 8, relocationsWithoutAddends: 9 };
const FLAG = { write: 0x1, alloc: 0x2, execute: 0x4, merge: 0x10, threadLocal: 0x400, compressed: 0x800 };
const SPECIAL_HOMES: Readonly<Record<number, ElfSymbol["home"]>> = {
  0: "undefined",
  65521: "absolute",
  65522: "common",
};
const BINDINGS = ["local", "global", "weak"] as const;
const KINDS = ["other", "variable", "function", "section"] as const;

export function readObject(path: string, file: Uint8Array): ObjectFile {
  requireBoardObject(path, file);
  const { headers, namesIndex } = readSectionHeaders(path, file);
  const stringsIn = (index: number): Cursor => {
    if (index >= headers.length) throw damaged(path, "a table of names is missing");
    return new Cursor(headers[index].bytes, path, "a table of names");
  };
  const names = stringsIn(namesIndex);
  const sections = headers.map((header) => toSection(header, names.seek(header.nameOffset).string()));

  const table = headers.find(({ type }) => type === SECTION_TYPE.symbols);
  const symbols =
    table === undefined
      ? []
      : readSymbols(new Cursor(table.bytes, path, "its symbol table"), stringsIn(table.link), sections);

  for (const { type, bytes, info } of headers) {
    if (type === SECTION_TYPE.relocationsWithoutAddends) throw damaged(path, "its relocations have no addends");
    if (type !== SECTION_TYPE.relocations) continue;
    readRelocations(new Cursor(bytes, path, "a table of relocations"), sections[info], symbols);
  }
  return { path, sections, symbols };
}

function isAlignment(value: number): boolean {
  return (value & (value - 1)) === 0;
}

function readSectionHeaders(path: string, file: Uint8Array): { headers: SectionHeader[]; namesIndex: number } {
  const table = new Cursor(file, path, "its table of sections");
  const contents = new Cursor(file, path, "a section");
  const start = table.seek(SECTION_TABLE_FIELD).u32();
  const entryBytes = table.seek(SECTION_SIZE_FIELD).u16();
  const count = table.u16();
  const namesIndex = table.u16();
  if (entryBytes !== SECTION_HEADER_BYTES) table.fail("has entries of the wrong size");

  table.seek(start);
  let totalBytes = 0;
  const headers = Array.from({ length: count }, (): SectionHeader => {
    const words = Array.from({ length: SECTION_HEADER_BYTES / 4 }, () => table.u32());
    const [nameOffset, type, flags, , offset, sizeBytes, link, info, alignment] = words;
    const isInFile = type !== SECTION_TYPE.zeros && type !== SECTION_TYPE.null;
    const bytes = isInFile ? contents.seek(offset).take(sizeBytes) : new Uint8Array();
    totalBytes += bytes.length;
    if (totalBytes > file.length) table.fail("has sections that overlap");
    if (!isAlignment(alignment)) table.fail("has an alignment that is not a power of two");
    return { nameOffset, type, flags, sizeBytes, link, info, alignment, bytes };
  });
  return { headers, namesIndex };
}

function toSection({ type, flags, sizeBytes, alignment, bytes }: SectionHeader, name: string): Section {
  const has = (flag: number): boolean => (flags & flag) !== 0;
  return {
    name,
    sizeBytes,
    alignment: Math.max(alignment, 1),
    bytes: type === SECTION_TYPE.zeros || type === SECTION_TYPE.null ? null : bytes,
    // Nothing unwinds a stack by its tables here.
    isLoaded: has(FLAG.alloc) && name !== ".eh_frame",
    isCode: has(FLAG.execute),
    isWritable: has(FLAG.write),
    isMergeable: has(FLAG.merge),
    isThreadLocal: has(FLAG.threadLocal),
    isCompressed: has(FLAG.compressed),
    relocations: [],
  };
}

function readSymbols(table: Cursor, names: Cursor, sections: readonly Section[]): ElfSymbol[] {
  const symbols: ElfSymbol[] = [];
  while (!table.isAtEnd) {
    const name = names.seek(table.u32()).string();
    const value = table.u32();
    const sizeBytes = table.u32();
    const info = table.u8();
    const index = table.skip(1).u16();
    const home = SPECIAL_HOMES[index] ?? sections[index] ?? table.fail("names a section that is not there");
    if (typeof home === "object" && home.isLoaded && value + sizeBytes > home.sizeBytes) {
      table.fail("has a symbol outside its section");
    }
    if (home === "common" && !isAlignment(value)) table.fail("has an alignment that is not a power of two");
    const binding = BINDINGS[info >> 4] ?? "global";
    symbols.push({ name, binding, kind: KINDS[info & 0xf] ?? "other", home, value, sizeBytes });
  }
  return symbols;
}

function readRelocations(table: Cursor, target: Section | undefined, symbols: readonly ElfSymbol[]): void {
  if (target === undefined) table.fail("is for a section that is not there");
  while (!table.isAtEnd) {
    const offset = table.u32();
    const type = table.u8();
    const symbol = symbols[table.unsigned(3)] ?? table.fail("names a symbol that is not there");
    const addend = table.u32() | 0;
    if (target.isLoaded && offset > (target.bytes?.length ?? -1)) table.fail("points outside its section");
    target.relocations.push({ offset, type, symbol, addend });
  }
}
