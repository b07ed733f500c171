import { readFileSync, statSync } from "node:fs";
import { extname, resolve } from "node:path";
import { InputError } from "../../hal/input-error.js";
import { PAGE_SIZE } from "../../hal/units.js";
import { type ObjectFile, readObject } from "../object/elf.js";
import type { Image } from "../object/image.js";
import { LinkedImage } from "../object/link.js";
import { DuplicateSymbols } from "../object/symbols.js";
import { type BuildTarget, flagsForTarget, GNU_INLINE } from "./flags.js";
import { type CompileOptions, flagsForOptions } from "./options.js";
import { compileSources } from "./sources.js";

export type { CompileOptions };

export interface Built {
  readonly image: Image;
  /** What the compiler said, as it said it. Empty if it had nothing to say. */
  readonly warnings: string;
}

/** The compiler's helpers for floating point, such as __adddf3, __fixsfsi and __mulsc3. */
const SOFT_FLOAT = /^__([a-z]+[hsdt][fc][23]|fix(uns)?[hsdt]f[sdt]i|float(un)?[sdt]i[hsdt]f)$/;

/** Compiles `.c` files, reads `.o` files, and links them all. Throws an `InputError` for whatever stops that. */
export function build(files: readonly string[], target: BuildTarget, options: CompileOptions): Built {
  const flags = [...flagsForTarget(target), ...flagsForOptions(options)];
  requireFiles(files);
  try {
    return buildWith(files, target, [...flags, GNU_INLINE]);
  } catch (error) {
    if (!(error instanceof DuplicateSymbols) || target.kind === "module") throw error;
    // A program's files may share an inline function through a header, as standard C allows.
    return buildWith(files, target, flags);
  }
}

function buildWith(files: readonly string[], { kind, name }: BuildTarget, flags: readonly string[]): Built {
  const { objects, warnings } = compileSources(files.filter(isSource), flags);
  const image = new LinkedImage(
    files.map((path) => objects.get(path) ?? readObjectFile(path)),
    PAGE_SIZE,
  );
  if (!files.every(isSource)) image.readDebugInformation();
  if (kind === "module") refuseFloatingPoint(name, image);
  return { image, warnings };
}

export function isSource(path: string): boolean {
  return extname(path).toLowerCase() === ".c";
}

export function reading<T>(path: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw new InputError(`Cannot read ${path}: ${code === "ENOENT" ? "there is no such file" : message}.`);
  }
}

export function requireFiles(files: readonly string[]): void {
  const seen = new Set<string>();
  for (const path of files) {
    if (!reading(path, () => statSync(path)).isFile()) throw new InputError(`Cannot read ${path}: it is not a file.`);
    if (seen.has(resolve(path))) throw new InputError(`${path} is given twice.`);
    seen.add(resolve(path));
  }
}

function readObjectFile(path: string): ObjectFile {
  return readObject(
    path,
    reading(path, () => readFileSync(path)),
  );
}

function refuseFloatingPoint(name: string, image: LinkedImage): void {
  const helpers = [...image.imports.keys()].filter((symbol) => SOFT_FLOAT.test(symbol));
  if (helpers.length === 0) return;
  const offset = image.firstUseOf(helpers);
  const source = offset === undefined ? undefined : image.lineAt(offset);
  const place = source === undefined ? "" : `${source.file}:${source.line}: `;
  throw new InputError(
    `${place}module ${name} uses floating point, which kernel code may not (it needs ${helpers.sort().join(", ")}). Use integers, scaled if need be.`,
  );
}
