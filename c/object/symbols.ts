// Decides which definition each name stands for, across all the objects.
import { InputError } from "../../hal/input-error.js";
import type { ElfSymbol, ObjectFile } from "./elf.js";

export class DuplicateSymbols extends InputError {}

export interface SymbolTable {
  readonly definitions: ReadonlyMap<string, ElfSymbol>;
  /** The names that some object needs and none defines, but for weak ones. */
  readonly imports: readonly string[];
}

/** A real definition beats a common one, which beats a weak one. */
const STRENGTH = { weak: 0, common: 1, strong: 2 };

function strengthOf({ binding, home }: ElfSymbol): number {
  if (home === "common") return STRENGTH.common;
  return binding === "weak" ? STRENGTH.weak : STRENGTH.strong;
}

export function resolveSymbols(objects: readonly ObjectFile[]): SymbolTable {
  const definitions = new Map<string, ElfSymbol>();
  const definers = new Map<string, string[]>();
  const needed = new Set<string>();
  for (const { path, symbols } of objects) {
    for (const symbol of symbols) {
      const { name, binding, home } = symbol;
      if (binding === "local") continue;
      if (home === "undefined") {
        if (binding === "global") needed.add(name);
        continue;
      }
      definitions.set(name, preferred(definitions.get(name), symbol));
      if (strengthOf(symbol) !== STRENGTH.strong) continue;
      if (!definers.has(name)) definers.set(name, []);
      definers.get(name)?.push(path);
    }
  }
  const duplicates = [...definers].filter(([, paths]) => paths.length > 1);
  if (duplicates.length > 0) {
    const list = duplicates.map(([name, paths]) => `  ${name}, in ${paths.join(" and ")}\n`).join("");
    throw new DuplicateSymbols(`These are defined more than once:\n${list}Keep one of each, or make them static.`);
  }
  return { definitions, imports: [...needed].filter((name) => !definitions.has(name)) };
}

function preferred(earlier: ElfSymbol | undefined, later: ElfSymbol): ElfSymbol {
  if (earlier === undefined || strengthOf(later) > strengthOf(earlier)) return later;
  if (earlier.home !== "common" || later.home !== "common") return earlier;
  // They share one place, which must be large and aligned enough for both.
  return {
    ...earlier,
    sizeBytes: Math.max(earlier.sizeBytes, later.sizeBytes),
    value: Math.max(earlier.value, later.value),
  };
}

export function definitionOf({ definitions }: SymbolTable, symbol: ElfSymbol): ElfSymbol {
  return symbol.binding === "local" ? symbol : (definitions.get(symbol.name) ?? symbol);
}
