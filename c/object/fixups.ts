// Turns relocations into fix-ups, which need only the image's base and the addresses of its imports.
import type { Address } from "../../hal/units.js";
import { damaged } from "./cursor.js";
import type { ElfSymbol, ObjectFile, Relocation, Section } from "./elf.js";
import type { Layout } from "./layout.js";
import { ADDRESS_WORD, kindOf, type RelocationKind } from "./relocation-kinds.js";
import { definitionOf, type SymbolTable } from "./symbols.js";

interface Target {
  /** Null for a slot of the global offset table. */
  readonly symbol: ElfSymbol | null;
  /** What `distance` is counted from: the image's base, address 0, or a symbol that the image does not define. */
  readonly from: "base" | "zero" | { readonly name: string };
  readonly distance: number;
}

export interface Fixup {
  readonly kind: RelocationKind;
  readonly offset: number;
  readonly target: Target;
  /** The offset that the value is relative to, or null if the value is an address. */
  readonly relativeTo: number | null;
}

export function applyFixups(
  bytes: Uint8Array,
  fixups: readonly Fixup[],
  base: Address,
  addressOf: (name: string) => Address,
): void {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  for (const { kind, offset, target, relativeTo } of fixups) {
    let value = target.distance;
    if (target.from === "base") value += base;
    else if (target.from !== "zero") value += addressOf(target.from.name);
    if (relativeTo !== null) value -= base + relativeTo;
    kind.put(view, offset, value);
  }
}

export class FixupMaker {
  constructor(
    private readonly table: SymbolTable,
    private readonly layout: Layout,
  ) {}

  forObject({ path, sections }: ObjectFile): Fixup[] {
    return sections.filter(({ isLoaded }) => isLoaded).flatMap((section) => this.forSection(path, section));
  }

  forSlots(): Fixup[] {
    return [...this.layout.slots].map(([symbol, offset]) => ({
      kind: ADDRESS_WORD,
      offset,
      target: this.targetOf(symbol, 0),
      relativeTo: null,
    }));
  }

  private forSection(path: string, section: Section): Fixup[] {
    const fixups: Fixup[] = [];
    const secondHalves: Fixup[] = [];
    for (const relocation of section.relocations) {
      const kind = kindOf(path, section, relocation);
      if (kind === undefined) continue;
      const fixup = this.forRelocation(section, relocation, kind);
      if (!isInReach(fixup)) throw damaged(path, `a jump cannot reach ${relocation.symbol.name || "its label"}`);
      (kind.value === "paired" ? secondHalves : fixups).push(fixup);
    }
    const byOffset = new Map(fixups.map((fixup) => [fixup.offset, fixup]));
    for (const { kind, offset, target: label } of secondHalves) {
      const first = byOffset.get(label.distance);
      if (first === undefined) throw damaged(path, "half of an address has no other half");
      fixups.push({ ...first, kind, offset });
    }
    return fixups;
  }

  private forRelocation(section: Section, relocation: Relocation, kind: RelocationKind): Fixup {
    const { symbol, addend } = relocation;
    const offset = this.layout.offsetIn(section, relocation.offset) as number;
    const relativeTo = kind.value === "absolute" ? null : offset;
    // A short jump cannot leave the image, so it always goes to an import's stub.
    const stub =
      kind.reach !== undefined && symbol.home === "undefined" ? this.layout.stubs.get(symbol.name) : undefined;
    const detour = kind.value === "slot" ? this.layout.slots.get(symbol) : stub;
    const target: Target =
      detour === undefined ? this.targetOf(symbol, addend) : { symbol: null, from: "base", distance: detour + addend };
    return { kind, offset, target, relativeTo };
  }

  private targetOf(given: ElfSymbol, addend: number): Target {
    const symbol = definitionOf(this.table, given);
    const offset = this.layout.offsetOf(symbol, addend);
    if (offset !== undefined) return { symbol, from: "base", distance: offset };
    if (symbol.home === "undefined" && symbol.binding !== "local") return { symbol, from: symbol, distance: addend };
    return { symbol, from: "zero", distance: symbol.value + addend };
  }
}

function isInReach({ kind: { reach }, offset, target }: Fixup): boolean {
  if (reach === undefined) return true;
  const distance = target.distance - offset;
  return target.from === "base" && distance >= -reach && distance < reach;
}
