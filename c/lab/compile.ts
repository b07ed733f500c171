// Builds a student's allocator: an mm.c, or a folder with Xinu's getmem.c and freemem.c.
import { existsSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { InputError } from "../../hal/input-error.js";
import { PAGE_SIZE } from "../../hal/units.js";
import { isSource, reading, requireFiles } from "../compiler/build.js";
import { findClang, runClang } from "../compiler/clang.js";
import { flagsForSource, flagsForTarget, GNU_INLINE } from "../compiler/flags.js";
import { isFolder } from "../compiler/options.js";
import { LAB_HEADERS } from "../compiler/own-files.js";
import { compileSources } from "../compiler/sources.js";
import type { Image } from "../object/image.js";
import { LinkedImage } from "../object/link.js";
import { type Recognized, recognizeHandout, XINU } from "./handout.js";

export interface CompiledAllocator extends Omit<Recognized, "macros"> {
  /** Optimized, as the courses build it. This is what is run and counted. */
  readonly image: Image;
  /** Builds it again without optimization, so that every store has a line, and every call a frame, of its own. */
  unoptimized(): Image;
}

/** The fault is in the student's files, and not in the command or the machine. */
export class BuildError extends InputError {}

const XINU_FILES = ["getmem.c", "freemem.c"];
const LAB_FLAGS = [
  GNU_INLINE,
  "-fno-sanitize=array-bounds",
  // As on the courses' machines.
  "-fsigned-char",
  // An endless loop must stay one.
  "-fno-finite-loops",
  "-w",
];
const OPTIMIZED = ["-O2", "-fomit-frame-pointer"];
const SIXTY_FOUR_BITS = ["--target=riscv64-unknown-none-elf", "-march=rv64im", "-mabi=lp64", "-fsyntax-only"];

/** Whether a path is for `compileAllocator`. */
export function isAllocatorInC(path: string): boolean {
  return isSource(path) || isFolder(path);
}

/** The source files that a path stands for. */
export function allocatorFiles(path: string): string[] {
  if (!isFolder(path)) return [path];
  const missing = XINU_FILES.filter((name) => !existsSync(join(path, name)));
  if (missing.length === 0) return XINU_FILES.map((name) => join(path, name));
  const advice = existsSync(join(path, "mm.c")) ? ` For the malloc lab, name the file: ${join(path, "mm.c")}` : "";
  throw new BuildError(
    `It is a directory, so it must hold Xinu's getmem.c and freemem.c; this has no ${missing.join(" or ")}.${advice}`,
  );
}

/** Throws a `BuildError` if it does not compile, or lacks a function. */
export function compileAllocator(path: string): CompiledAllocator {
  const files = allocatorFiles(path);
  requireFiles(files);
  const { handout, macros, mayNeed64Bits } = isFolder(path)
    ? { handout: XINU, macros: [], mayNeed64Bits: false }
    : recognizeHandout(reading(path, () => readFileSync(path, "latin1")));
  const flags = [
    ...flagsForTarget({ kind: "program", name: "mm" }),
    ...LAB_FLAGS,
    // A header beside the source is found before these.
    `-I${join(LAB_HEADERS, handout === XINU ? "xinu" : "handout")}`,
    ...macros.map((macro) => `-D${macro}`),
  ];
  const image = link(files, [...flags, ...OPTIMIZED]);
  const needed = handout === XINU ? ["getmem", "freemem"] : ["mm_init", "mm_malloc", "mm_free"];
  const missing = needed.filter((name) => !image.symbols.has(name));
  if (missing.length > 0) {
    const isHalf = handout !== XINU && XINU_FILES.some((name) => path.endsWith(name));
    throw new BuildError(`It does not define ${missing.join(", ")}.${isHalf ? " For Xinu, name the folder." : ""}`);
  }
  return { handout, mayNeed64Bits, image, unoptimized: () => link(files, flags) };
}

function link(files: readonly string[], flags: readonly string[]): Image {
  try {
    return new LinkedImage([...compileSources(files, flags).objects.values()], PAGE_SIZE);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new BuildError(`${whyNotBuilt(files, flags)}\n${error.message}`);
  }
}

function whyNotBuilt(files: readonly string[], flags: readonly string[]): string {
  if (XINU_FILES.some((name) => files.length === 1 && files[0].endsWith(name))) {
    return "For Xinu, name the folder that holds getmem.c and freemem.c.";
  }
  const compiles = (file: string, target: readonly string[]): boolean =>
    runClang(findClang(), [...flags, ...target, ...flagsForSource(resolve(file))]).succeeded;
  return files.some((file) => !compiles(file, ["-fsyntax-only"]) && compiles(file, SIXTY_FOUR_BITS))
    ? "It needs a 64-bit size_t: it compiles for 64 bits, but on the board size_t, long and pointers have 32."
    : "It does not build.";
}
