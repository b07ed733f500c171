// The image's variables, and the places that take their addresses. Symbols tell both, with or without debug information.
import { WORD_BYTES } from "../../hal/units.js";
import type { ElfSymbol, ObjectFile } from "./elf.js";
import type { Fixup } from "./fixups.js";
import type { GlobalVariable, Reference } from "./image.js";
import type { Layout } from "./layout.js";
import { lastAtOrBefore } from "./search.js";
import type { SymbolTable } from "./symbols.js";

const endOf = ({ offset, sizeBytes }: GlobalVariable): number => offset + sizeBytes;
const byPlace = (a: GlobalVariable, b: GlobalVariable): number => a.offset - b.offset || b.sizeBytes - a.sizeBytes;

/** Clang calls a function's static `function.name`, and GCC `name.0`. A compiler's own data begins with a dot. */
function nameInSource({ name }: ElfSymbol): string | null {
  if (name.startsWith(".")) return null;
  return name.split(".").findLast((part) => /^\D/.test(part)) ?? null;
}

/** In order of their offsets. They do not overlap, and every byte of data is in one. */
export function findVariables(objects: readonly ObjectFile[], table: SymbolTable, layout: Layout): GlobalVariable[] {
  const declared: GlobalVariable[] = [];
  for (const symbol of new Set([...objects.flatMap(({ symbols }) => symbols), ...table.definitions.values()])) {
    const offset = layout.offsetOf(symbol);
    if (symbol.kind !== "variable" || symbol.sizeBytes === 0 || offset === undefined) continue;
    declared.push({ name: nameInSource(symbol), offset, sizeBytes: symbol.sizeBytes });
  }
  const variables = withoutOverlaps(declared.sort(byPlace));
  return [...variables, ...dataWithoutSymbols(variables, layout)].sort(byPlace);
}

/** An alias, or an optimiser that merges globals, puts several symbols on the same bytes. They make one variable. */
function withoutOverlaps(sorted: readonly GlobalVariable[]): GlobalVariable[] {
  const variables: GlobalVariable[] = [];
  for (const variable of sorted) {
    const last = variables.at(-1);
    if (last === undefined || endOf(last) <= variable.offset) {
      variables.push(variable);
    } else if (endOf(variable) > endOf(last)) {
      variables[variables.length - 1] = { ...last, sizeBytes: endOf(variable) - last.offset };
    }
  }
  return variables;
}

/** Jump tables, padding, GCC's strings and the like. */
function dataWithoutSymbols(variables: readonly GlobalVariable[], layout: Layout): GlobalVariable[] {
  const stretches = [...layout.pieces.values()].flat().filter(({ offset }) => offset >= layout.textBytes);
  const found: GlobalVariable[] = [...layout.slots.values()].map((offset) => ({
    name: null,
    offset,
    sizeBytes: WORD_BYTES,
  }));
  for (const { offset: start, sizeBytes } of stretches) {
    // Walk back from the end, from one variable to the one before.
    let end = start + sizeBytes;
    while (end > start) {
      const before = lastAtOrBefore(variables, end - 1, ({ offset }) => offset);
      const offset = Math.max(start, before === undefined ? 0 : endOf(before));
      if (offset < end) found.push({ name: null, offset, sizeBytes: end - offset });
      end = before?.offset ?? start;
    }
  }
  return found;
}

export function findReferences(
  fixups: readonly Fixup[],
  variables: readonly GlobalVariable[],
  layout: Layout,
): Reference[] {
  return fixups.flatMap(({ kind, offset, target: { symbol } }) => {
    const variable = kind.completesAddress && symbol !== null ? variableFor(symbol, variables, layout) : undefined;
    return variable === undefined ? [] : [{ offset, variable }];
  });
}

/** Undefined where there is doubt: code may reach several variables from one label. */
function variableFor(
  symbol: ElfSymbol,
  variables: readonly GlobalVariable[],
  layout: Layout,
): GlobalVariable | undefined {
  const start = layout.offsetOf(symbol);
  if (start === undefined) return undefined;
  const variable = lastAtOrBefore(variables, start, ({ offset }) => offset);
  if (variable === undefined || start >= endOf(variable)) return undefined;
  if (symbol.kind === "variable") return symbol.sizeBytes > 0 ? variable : undefined;
  const fillsSection = typeof symbol.home === "object" && symbol.home.sizeBytes === variable.sizeBytes;
  return fillsSection ? variable : undefined;
}
