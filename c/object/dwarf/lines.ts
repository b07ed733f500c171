// .debug_line: a program for a small state machine, which says what source line each instruction came from.
import { isAbsolute, join, normalize } from "node:path";
import type { Cursor } from "../cursor.js";
import type { SourceLine } from "../image.js";
import { readValue, textOf, type Value } from "./forms.js";
import type { DebugSections, Unit } from "./sections.js";

/** The code from `start` up to `end` came from one place. */
export interface LineRange {
  readonly start: number;
  readonly end: number;
  readonly source: SourceLine;
}

interface Header {
  readonly instructionBytes: number;
  readonly lineBase: number;
  readonly lineRange: number;
  readonly firstSpecialOpcode: number;
  /** For each standard opcode, from 1 on. */
  readonly operandCounts: Uint8Array;
  readonly files: readonly (string | undefined)[];
}

const OPCODE = {
  extended: 0,
  copy: 1,
  advancePc: 2,
  advanceLine: 3,
  setFile: 4,
  setColumn: 5,
  constAddPc: 8,
  fixedAdvancePc: 9,
};
const EXTENDED_OPCODE = { endSequence: 1, setAddress: 2 };
const CONTENT = { path: 1, folder: 2 };

/** Before DWARF 5 a table does not say where the compiler ran, so `folderFor` tells that, by the table's offset. */
export function readLines(sections: DebugSections, folderFor: (tableOffset: number) => string): LineRange[] {
  return [...sections.units("line")].flatMap((unit) => {
    const header = readHeader(sections, unit, folderFor);
    return new LineMachine(header, unit.cursor).run();
  });
}

function readHeader(sections: DebugSections, unit: Unit, folderFor: (tableOffset: number) => string): Header {
  const { version, cursor, start } = unit;
  if (version >= 5) cursor.skip(2); // the sizes of an address and a segment
  const header = cursor.slice(cursor.u32());
  const instructionBytes = header.u8();
  if (version >= 4) header.skip(1); // operations in an instruction
  header.skip(1); // whether a row starts a statement
  const lineBase = (header.u8() << 24) >> 24;
  const lineRange = header.u8();
  if (lineRange === 0) header.fail("has a range of no lines");
  const firstSpecialOpcode = header.u8();
  const operandCounts = header.take(firstSpecialOpcode - 1);
  const files = version >= 5 ? readFiles(sections, header) : readFilesBeforeVersion5(header, folderFor(start));
  return { instructionBytes, lineBase, lineRange, firstSpecialOpcode, operandCounts, files };
}

function within(folder: string | undefined, path: string): string {
  return isAbsolute(path) ? normalize(path) : join(folder ?? "", path);
}

function readFiles(sections: DebugSections, header: Cursor): string[] {
  const [home = "", ...others] = readPathTable(sections, header).map(({ path }) => path);
  const folders = [home, ...others.map((path) => within(home, path))];
  return readPathTable(sections, header).map(({ path, folder }) => within(folders[folder], path));
}

function readPathTable(sections: DebugSections, header: Cursor): { path: string; folder: number }[] {
  const columns = Array.from({ length: header.u8() }, () => ({ content: header.uleb(), form: header.uleb() }));
  const rows: { path: string; folder: number }[] = [];
  for (let left = header.uleb(); left > 0; left--) {
    const row = new Map<number, Value>(columns.map(({ content, form }) => [content, readValue(header, form)]));
    const path = textOf(sections, row.get(CONTENT.path)) ?? header.fail("has a file with no name");
    const folder = row.get(CONTENT.folder);
    rows.push({ path, folder: folder?.is === "constant" ? folder.number : 0 });
  }
  return rows;
}

function readFilesBeforeVersion5(header: Cursor, home: string): (string | undefined)[] {
  const folders = [home];
  for (let path = header.string(); path !== ""; path = header.string()) folders.push(within(home, path));
  const files: (string | undefined)[] = [undefined]; // they count from 1
  for (let path = header.string(); path !== ""; path = header.string()) {
    files.push(within(folders[header.uleb()], path));
    header.uleb(); // its time
    header.uleb(); // its size
  }
  return files;
}

class LineMachine {
  private readonly ranges: LineRange[] = [];
  private state = LineMachine.startOfSequence();
  /** The latest row, which lasts until the next. */
  private open: Omit<LineRange, "end"> | undefined;

  constructor(
    private readonly header: Header,
    private readonly program: Cursor,
  ) {}

  private static startOfSequence(): { address: number; file: number; line: number; column: number } {
    return { address: 0, file: 1, line: 1, column: 0 };
  }

  run(): LineRange[] {
    while (!this.program.isAtEnd) {
      const opcode = this.program.u8();
      if (opcode >= this.header.firstSpecialOpcode) this.special(opcode);
      else this.standard(opcode);
    }
    return this.ranges;
  }

  /** One byte that advances both the address and the line, and adds a row. */
  private special(opcode: number): void {
    const { lineBase, lineRange, firstSpecialOpcode } = this.header;
    this.advanceAs(opcode);
    this.state.line += lineBase + ((opcode - firstSpecialOpcode) % lineRange);
    this.addRow();
  }

  private advanceAs(specialOpcode: number): void {
    const { instructionBytes, lineRange, firstSpecialOpcode } = this.header;
    this.state.address += instructionBytes * Math.floor((specialOpcode - firstSpecialOpcode) / lineRange);
  }

  private standard(opcode: number): void {
    const { header, program, state } = this;
    switch (opcode) {
      case OPCODE.extended:
        this.extended(program.slice(program.uleb()));
        break;
      case OPCODE.copy:
        this.addRow();
        break;
      case OPCODE.advancePc:
        state.address += header.instructionBytes * program.uleb();
        break;
      case OPCODE.advanceLine:
        state.line += program.sleb();
        break;
      case OPCODE.setFile:
        state.file = program.uleb();
        break;
      case OPCODE.setColumn:
        state.column = program.uleb();
        break;
      case OPCODE.constAddPc:
        this.advanceAs(255);
        break;
      case OPCODE.fixedAdvancePc:
        state.address += program.u16();
        break;
      default:
        for (let left = header.operandCounts[opcode - 1]; left > 0; left--) program.uleb();
    }
  }

  private extended(instruction: Cursor): void {
    const opcode = instruction.u8();
    if (opcode === EXTENDED_OPCODE.setAddress) this.state.address = instruction.u32();
    if (opcode !== EXTENDED_OPCODE.endSequence) return;
    this.closeRow();
    this.state = LineMachine.startOfSequence();
  }

  private addRow(): void {
    const { address, line, column } = this.state;
    const file = this.header.files[this.state.file];
    // Line 0 marks code that the compiler made up. It goes with the line before.
    if (line <= 0 || file === undefined) return;
    this.closeRow();
    this.open = { start: address, source: { file, line, column } };
  }

  private closeRow(): void {
    const end = this.state.address;
    if (this.open !== undefined && this.open.start < end) this.ranges.push({ ...this.open, end });
    this.open = undefined;
  }
}
