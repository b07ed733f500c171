// An object's debug sections, relocated so that each address in them is an offset in the image.
import { Cursor } from "../cursor.js";
import type { ObjectFile, Section } from "../elf.js";
import type { Layout } from "../layout.js";
import { kindOf } from "../relocation-kinds.js";

const SIXTY_FOUR_BIT_LENGTH = 0xffffffff;

/** One compilation's part of a section. */
export interface Unit {
  /** Where it starts in the section. */
  readonly start: number;
  readonly version: number;
  /** All of the unit, with the position just after the version. */
  readonly cursor: Cursor;
}

export class DebugSections {
  private readonly relocated = new Map<string, Uint8Array>();
  /** Compressed debug information counts as none. */
  private readonly sections: readonly Section[];

  constructor(
    private readonly object: ObjectFile,
    private readonly layout: Layout,
  ) {
    const sections = object.sections.filter(({ name }) => name.startsWith(".debug_"));
    this.sections = sections.some(({ isCompressed }) => isCompressed) ? [] : sections;
  }

  /** `open("line")` reads .debug_line. A section that is not there is empty. */
  open(shortName: string): Cursor {
    const bytes = this.relocated.get(shortName) ?? this.relocate(`.debug_${shortName}`);
    this.relocated.set(shortName, bytes);
    return new Cursor(bytes, this.object.path, `its debug information (.debug_${shortName})`);
  }

  /** It stops at a unit in 64-bit DWARF, which 32-bit code has no use for. */
  *units(shortName: "info" | "line"): Generator<Unit> {
    const section = this.open(shortName);
    while (!section.isAtEnd) {
      const start = section.position;
      const length = section.u32();
      if (length === SIXTY_FOUR_BIT_LENGTH) return;
      const cursor = section.seek(start).slice(4 + length);
      const version = cursor.skip(4).u16();
      if (version < 2 || version > 5) cursor.fail(`has the unknown version ${version}`);
      yield { start, version, cursor };
    }
  }

  private relocate(name: string): Uint8Array {
    // Where there are several of one name, the first ones hold only types, as -fdebug-types-section makes them.
    const section = this.sections.findLast((each) => each.name === name);
    if (section === undefined || section.bytes === null) return new Uint8Array();
    const bytes = new Uint8Array(section.bytes);
    const view = new DataView(bytes.buffer);
    for (const relocation of section.relocations) {
      const { symbol, addend, offset } = relocation;
      const value = this.layout.offsetOf(symbol, addend) ?? symbol.value + addend;
      kindOf(this.object.path, section, relocation)?.put(view, offset, value);
    }
    return bytes;
  }
}
