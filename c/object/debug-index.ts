import type { ObjectFile } from "./elf.js";
import type { CFunction, SourceLine } from "./image.js";
import type { Layout } from "./layout.js";

export class DebugIndex {
  private readonly functions: CFunction[];
  constructor(objects: readonly ObjectFile[], layout: Layout) {
    this.functions = objects
      .flatMap(({ symbols }) => symbols)
      .filter(({ kind }) => kind === "function")
      .map((symbol) => {
        const start = layout.offsetOf(symbol) ?? -symbol.sizeBytes;
        return { name: symbol.name, code: { start, end: start + symbol.sizeBytes }, frameRegister: 8, locals: [] };
      });
  }
  functionAt(offset: number): CFunction | undefined {
    return this.functions.find(({ code }) => offset >= code.start && offset < code.end);
  }
  lineAt(_offset: number): SourceLine | undefined {
    return undefined;
  }
  readAll(): void {}
}
