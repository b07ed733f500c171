// The linker: makes one image of several objects.
import { ECALL } from "../../hal/riscv/instructions.js";
import type { Address, Range } from "../../hal/units.js";
import { DebugIndex } from "./debug-index.js";
import type { ObjectFile } from "./elf.js";
import { applyFixups, type Fixup, FixupMaker } from "./fixups.js";
import type { CFunction, GlobalVariable, Image, Reference, SourceLine } from "./image.js";
import { Layout } from "./layout.js";
import { resolveSymbols } from "./symbols.js";
import { findReferences, findVariables } from "./variables.js";

export class LinkedImage implements Image {
  readonly textBytes: number;
  readonly readOnlyBytes: number;
  readonly sizeBytes: number;
  readonly symbols = new Map<string, number>();
  readonly imports: ReadonlyMap<string, number>;
  readonly returnStub: number;
  readonly variables: readonly GlobalVariable[];
  readonly references: readonly Reference[];
  private readonly ranges: ReadonlyMap<string, Range>;
  private readonly unrelocated: Uint8Array;
  private readonly fixups: readonly Fixup[];
  private readonly debug: DebugIndex;

  /** Text, constants and data each start at a multiple of `partAlignment`. */
  constructor(objects: readonly ObjectFile[], partAlignment: number) {
    const table = resolveSymbols(objects);
    const layout = new Layout(objects, table, partAlignment);
    this.textBytes = layout.textBytes;
    this.readOnlyBytes = layout.readOnlyBytes;
    this.sizeBytes = layout.sizeBytes;
    this.imports = layout.stubs;
    this.returnStub = layout.returnStub;
    this.ranges = layout.ranges;
    for (const [name, symbol] of table.definitions) {
      const offset = layout.offsetOf(symbol);
      if (offset !== undefined) this.symbols.set(name, offset);
    }

    const maker = new FixupMaker(table, layout);
    this.fixups = [...objects.flatMap((object) => maker.forObject(object)), ...maker.forSlots()];
    this.variables = findVariables(objects, table, layout);
    this.references = findReferences(this.fixups, this.variables, layout);
    this.unrelocated = fill(layout);
    this.debug = new DebugIndex(objects, layout);
  }

  section(name: string): Range {
    return this.ranges.get(name) ?? { start: 0, end: 0 };
  }

  relocate(base: Address, resolve: (name: string) => Address | undefined): Uint8Array {
    const addresses = new Map<string, Address>();
    const addressOf = (name: string): Address => {
      let address = addresses.get(name);
      if (address === undefined) {
        const stub = this.imports.get(name);
        // Only a weak symbol has no stub.
        address = resolve(name) ?? (stub === undefined ? 0 : base + stub);
        addresses.set(name, address);
      }
      return address;
    };
    const bytes = new Uint8Array(this.sizeBytes);
    bytes.set(this.unrelocated);
    applyFixups(bytes, this.fixups, base, addressOf);
    return bytes;
  }

  functionAt(offset: number): CFunction | undefined {
    return this.debug.functionAt(offset);
  }

  lineAt(offset: number): SourceLine | undefined {
    return this.debug.lineAt(offset);
  }

  /** The offset of the first place that uses one of these imports. */
  firstUseOf(names: readonly string[]): number | undefined {
    return this.fixups.find(({ target: { from } }) => typeof from === "object" && names.includes(from.name))?.offset;
  }

  /** Debug information is read when it is first needed. This reads it now, so that damage is not found in mid-run. */
  readDebugInformation(): void {
    this.debug.readAll();
  }
}

function fill(layout: Layout): Uint8Array {
  const image = new Uint8Array(layout.filledBytes);
  for (const [{ bytes }, pieces] of layout.pieces) {
    if (bytes === null) continue;
    for (const { from, offset, sizeBytes } of pieces) image.set(bytes.subarray(from, from + sizeBytes), offset);
  }
  const view = new DataView(image.buffer);
  for (const stub of [...layout.stubs.values(), layout.returnStub]) view.setUint32(stub, ECALL, true);
  return image;
}
