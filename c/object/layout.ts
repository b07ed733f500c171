// Gives every section, stub and common symbol its place in the image.
import { InputError } from "../../hal/input-error.js";
import { MiB, type Range, roundUp, WORD_BYTES } from "../../hal/units.js";
import type { ElfSymbol, ObjectFile, Section } from "./elf.js";
import { kindOf } from "./relocation-kinds.js";
import { lastAtOrBefore } from "./search.js";
import type { SymbolTable } from "./symbols.js";

/** What follows each variable, so that a small overrun reaches nothing else. */
const GAP_BYTES = 16;
const LARGEST_IMAGE_MIB = 256;
/** The compiler's own sections. Any other name is the programmer's, and may be a table of records. */
const ORDINARY_SECTION = /^\.(text|s?rodata|s?data|s?bss)(\.|$)/;
const CONSTRUCTOR_SECTION = /^\.(preinit_array|init_array|fini_array|ctors|dtors)(\.|$)/;

/** A stretch of a section that stays together. Most sections are one piece; a section of strings has one for each. */
export interface Piece {
  /** Where it starts in its section. */
  readonly from: number;
  /** Where it starts in the image. */
  readonly offset: number;
  readonly sizeBytes: number;
}

/** The sections of one name. */
type Group = readonly Section[];

export class Layout {
  readonly textBytes: number;
  readonly readOnlyBytes: number;
  /** All that follows is zeros. */
  readonly filledBytes: number;
  readonly sizeBytes: number;
  readonly returnStub: number;
  readonly stubs = new Map<string, number>();
  /** The global offset table, for position-independent code: a word for the address of each of these symbols. */
  readonly slots = new Map<ElfSymbol, number>();
  readonly pieces = new Map<Section, readonly Piece[]>();
  readonly ranges = new Map<string, Range>();
  private readonly commons = new Map<ElfSymbol, number>();
  private readonly cuts: ReadonlyMap<Section, ReadonlySet<number>>;
  private end = 0;

  constructor(objects: readonly ObjectFile[], { definitions, imports }: SymbolTable, partAlignment: number) {
    this.cuts = findCuts(objects);
    const parts = sortIntoParts(objects);

    this.placeAll(parts.text);
    for (const name of imports) this.stubs.set(name, this.reserve(WORD_BYTES, WORD_BYTES));
    this.returnStub = this.reserve(WORD_BYTES, WORD_BYTES);
    this.textBytes = this.reserve(0, partAlignment);

    for (const symbol of symbolsWithSlots(objects)) this.slots.set(symbol, this.reserve(WORD_BYTES, WORD_BYTES));
    this.placeAll(parts.constants);
    this.readOnlyBytes = this.reserve(0, partAlignment);

    this.placeAll(parts.data);
    this.filledBytes = this.end;
    this.placeAll(parts.zeros);
    for (const symbol of definitions.values()) {
      if (symbol.home !== "common") continue;
      this.commons.set(symbol, this.reserve(symbol.sizeBytes + GAP_BYTES, Math.max(symbol.value, 1)));
    }
    this.sizeBytes = this.reserve(0, GAP_BYTES);
  }

  /** Where a position in a section has gone. Undefined if the section is not loaded. */
  offsetIn(section: Section, position: number): number | undefined {
    const pieces = this.pieces.get(section);
    if (pieces === undefined) return undefined;
    const piece = lastAtOrBefore(pieces, position, ({ from }) => from) ?? pieces[0];
    return piece.offset + position - piece.from;
  }

  /** Where a symbol's address plus `addend` is. Undefined if the symbol is not in the image. */
  offsetOf(symbol: ElfSymbol, addend = 0): number | undefined {
    const { home, kind, value } = symbol;
    // A section's own symbol tells the item by the addend. Any other symbol is the item, wherever the addend leads.
    if (typeof home === "object" && kind === "section") return this.offsetIn(home, value + addend);
    const start = typeof home === "object" ? this.offsetIn(home, value) : this.commons.get(symbol);
    return start === undefined ? undefined : start + addend;
  }

  private reserve(sizeBytes: number, alignment: number): number {
    const start = roundUp(this.end, alignment);
    this.end = start + sizeBytes;
    if (this.end > LARGEST_IMAGE_MIB * MiB) {
      throw new InputError(
        `The code and its variables take more than ${LARGEST_IMAGE_MIB} MiB. Make the arrays smaller.`,
      );
    }
    return start;
  }

  private placeAll(groups: readonly Group[]): void {
    for (const group of groups) {
      const [{ name, isCode, alignment }] = group;
      const isTable = !ORDINARY_SECTION.test(name);
      const start = this.reserve(0, Math.max(alignment, WORD_BYTES));
      for (const section of group) this.place(section, isTable || isCode ? 0 : GAP_BYTES);
      this.ranges.set(name, { start, end: this.end });
      if (isTable && !isCode) this.reserve(GAP_BYTES, 1);
    }
  }

  private place(section: Section, gapBytes: number): void {
    const alignment = Math.max(section.alignment, section.isCode ? WORD_BYTES : 1);
    const cuts = gapBytes === 0 ? [] : (this.cuts.get(section) ?? []);
    const starts = [...new Set([0, ...cuts])].sort((a, b) => a - b);
    const pieces = starts.map((from, index): Piece => {
      const sizeBytes = (starts[index + 1] ?? section.sizeBytes) - from;
      return { from, sizeBytes, offset: this.reserve(sizeBytes + gapBytes, alignment) };
    });
    this.pieces.set(section, pieces);
  }
}

/** Strings and other constants share a section even with -fdata-sections, but may be moved apart. */
function findCuts(objects: readonly ObjectFile[]): Map<Section, Set<number>> {
  const cuts = new Map<Section, Set<number>>();
  for (const { home, kind, value } of objects.flatMap(({ symbols }) => symbols)) {
    if (kind !== "variable" || typeof home !== "object" || !home.isMergeable || home.relocations.length > 0) continue;
    cuts.set(home, (cuts.get(home) ?? new Set<number>()).add(value));
  }
  return cuts;
}

function sortIntoParts(objects: readonly ObjectFile[]): Record<"text" | "constants" | "data" | "zeros", Group[]> {
  const groups = new Map<string, Section[]>();
  for (const { path, sections } of objects) {
    for (const section of sections.filter(({ isLoaded }) => isLoaded)) {
      requireLoadable(path, section);
      if (!groups.has(section.name)) groups.set(section.name, []);
      groups.get(section.name)?.push(section);
    }
  }
  const parts: ReturnType<typeof sortIntoParts> = { text: [], constants: [], data: [], zeros: [] };
  for (const group of groups.values()) {
    if (group.some(({ isCode }) => isCode)) parts.text.push(group);
    else if (group.every(isConstant)) parts.constants.push(group);
    else if (group.some(({ bytes }) => bytes !== null)) parts.data.push(group);
    else parts.zeros.push(group);
  }
  return parts;
}

/** Position-independent code marks constants that hold addresses as writable, for its loader's sake alone. */
function isConstant({ name, isWritable }: Section): boolean {
  return !isWritable || /^\.data\.rel\.ro(\.|$)/.test(name);
}

function requireLoadable(path: string, { name, isThreadLocal }: Section): void {
  if (isThreadLocal) throw new InputError(`${path} uses thread-local variables, which kmemu does not provide.`);
  if (CONSTRUCTOR_SECTION.test(name)) {
    throw new InputError(
      `${path} has constructor or destructor functions, which kmemu does not run. Call them yourself.`,
    );
  }
}

function symbolsWithSlots(objects: readonly ObjectFile[]): Set<ElfSymbol> {
  const symbols = new Set<ElfSymbol>();
  for (const { path, sections } of objects) {
    for (const section of sections.filter(({ isLoaded }) => isLoaded)) {
      for (const relocation of section.relocations) {
        if (kindOf(path, section, relocation)?.value === "slot") symbols.add(relocation.symbol);
      }
    }
  }
  return symbols;
}
