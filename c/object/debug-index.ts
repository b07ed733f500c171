// Finds the function and the source line at an offset. The debug information is read when it is first needed.
import { contains } from "../../hal/units.js";
import { ATTRIBUTE, type Compilation, readCompilations } from "./dwarf/entries.js";
import { type LineRange, readLines } from "./dwarf/lines.js";
import { type FrameDescription, readFrames } from "./dwarf/locals.js";
import { DebugSections } from "./dwarf/sections.js";
import type { ElfSymbol, ObjectFile, Section } from "./elf.js";
import type { CFunction, SourceLine } from "./image.js";
import type { Layout } from "./layout.js";
import { lastAtOrBefore } from "./search.js";

type Frame = Pick<CFunction, "frameRegister" | "locals" | "isOptimised">;

const SP = 2;
const S0 = 8;
const UNKNOWN_FRAME: Frame = { frameRegister: SP, locals: [], isOptimised: true };
/** The instructions, without their immediates. */
const ADDI_SP_SP = 0x10113;
const ADDI_S0_SP = 0x10413;
/** Enough to move sp, and to save every register that may need it. */
const LONGEST_PROLOGUE_BYTES = 64;

export class DebugIndex {
  private functions: readonly CFunction[] | undefined;
  private lines: readonly LineRange[] | undefined;

  constructor(
    private readonly objects: readonly ObjectFile[],
    private readonly layout: Layout,
  ) {}

  functionAt(offset: number): CFunction | undefined {
    const fn = lastAtOrBefore(this.allFunctions(), offset, ({ code }) => code.start);
    return fn !== undefined && contains(fn.code, offset) ? fn : undefined;
  }

  lineAt(offset: number): SourceLine | undefined {
    const range = lastAtOrBefore(this.allLines(), offset, ({ start }) => start);
    return range !== undefined && contains(range, offset) ? range.source : undefined;
  }

  readAll(): void {
    this.allFunctions();
    this.allLines();
  }

  private allFunctions(): readonly CFunction[] {
    this.functions ??= this.objects
      .flatMap((object) => functionsOf(object, this.layout))
      .sort((a, b) => a.code.start - b.code.start);
    return this.functions;
  }

  private allLines(): readonly LineRange[] {
    this.lines ??= this.objects.flatMap((object) => linesOf(object, this.layout)).sort((a, b) => a.start - b.start);
    return this.lines;
  }
}

function linesOf(object: ObjectFile, layout: Layout): LineRange[] {
  const sections = new DebugSections(object, layout);
  let owners: Map<number | undefined, Compilation> | undefined;
  return readLines(sections, (tableOffset) => {
    owners ??= new Map(readCompilations(sections).map((each) => [each.number(each.root, ATTRIBUTE.lineTable), each]));
    const owner = owners.get(tableOffset);
    return owner?.text(owner.root, ATTRIBUTE.compilationFolder) ?? "";
  });
}

function functionsOf(object: ObjectFile, layout: Layout): CFunction[] {
  const described = readCompilations(new DebugSections(object, layout)).flatMap(readFrames);
  const descriptions = new Map(described.map((description) => [description.start, description]));
  // Of several names for the same code, the first will do.
  const functions = new Map<number, CFunction>();
  for (const symbol of object.symbols) {
    const start = layout.offsetOf(symbol);
    if (symbol.kind !== "function" || symbol.sizeBytes === 0 || start === undefined || functions.has(start)) continue;
    const code = { start, end: start + symbol.sizeBytes };
    functions.set(start, { name: symbol.name, code, ...frameOf(symbol, descriptions.get(start)) });
  }
  return [...functions.values()];
}

function frameOf(fn: ElfSymbol, description: FrameDescription | undefined): Frame {
  if (description === undefined) return UNKNOWN_FRAME;
  const { base, locals, isOptimised } = description;
  if (base === SP || base === S0) return { frameRegister: base, locals, isOptimised };
  const shift = base === "caller's sp" ? callerSpFromS0(fn) : undefined;
  if (shift === undefined) return UNKNOWN_FRAME;
  const shifted = locals.map((local) => ({ ...local, frameOffset: local.frameOffset + shift }));
  return { frameRegister: S0, locals: shifted, isOptimised };
}

/**
 * GCC counts locals from the caller's sp. A prologue with a frame pointer lowers sp and then sets s0 from it:
 * to the caller's sp, or to below the saved arguments of a variadic function. This gives the difference.
 */
function callerSpFromS0({ home, value, sizeBytes }: ElfSymbol): number | undefined {
  const code = (home as Partial<Section>).bytes?.subarray(value, value + Math.min(sizeBytes, LONGEST_PROLOGUE_BYTES));
  if (code === undefined) return undefined;
  const view = new DataView(code.buffer, code.byteOffset, code.byteLength);
  let lowered = 0;
  for (let at = 0; at + 4 <= code.length; at += 4) {
    const instruction = view.getInt32(at, true);
    const [operation, immediate] = [instruction & 0xfffff, instruction >> 20];
    if (operation === ADDI_SP_SP) lowered -= immediate;
    if (operation === ADDI_S0_SP) return lowered - immediate;
  }
  return undefined;
}
