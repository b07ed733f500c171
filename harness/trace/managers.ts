// Every memory manager that a trace can be replayed on, and the text that names one:
//
//   slub                        one of the kernel's allocators
//   list:fit=best,order=size    a kind of heap, with options for createHeap
//   my-heap.ts:size=1M          a user's module, with options for its region
//   mm.c:size=1M, my-xinu/      a student's allocator in C, with the same options

import { existsSync } from "node:fs";
import { allocatorFiles, BuildError, compileAllocator, isAllocatorInC } from "../../c/lab/compile.js";
import { isCount } from "../../hal/fault.js";
import { formatValue } from "../../hal/format.js";
import { isPowerOfTwo, KiB, MiB, PAGE_SIZE } from "../../hal/units.js";
import { refuseOption, requireKnown } from "../../kernel/core/options.js";
import { createHeap, type HeapKind, type HeapOptions, heapKinds, InputError } from "../../kernel/index.js";
import type { CHeap } from "./c-heap/target.js";
import { isLink } from "./input/system-error.js";
import { type TargetName, targetNames } from "./targets/kernel-targets.js";
import { MAX_REGION_BYTES, type ModuleExports } from "./user-heap/open.js";
import type { HeapModule } from "./user-heap/target.js";

export type KernelManager = { readonly type: "kernel"; readonly name: TargetName };
export type HeapManager = { readonly type: "heap"; readonly name: string; readonly options: HeapOptions };
export type ModuleManager = HeapModule & { readonly type: "module"; readonly path: string };
export type CManager = CHeap & { readonly type: "c"; readonly files: readonly string[] };
export type Manager = KernelManager | HeapManager | ModuleManager | CManager;

export type ModuleLoader = (path: string) => Promise<ModuleExports>;
type Options = Record<string, string | number>;

export const managerNames: readonly string[] = [...targetNames, ...heapKinds];

/** The host commits only the pages that are written, so a large region costs nothing. */
const REGION_BYTES = 256 * MiB;
/** A table heap's own default would run out long before such a region does. */
const TABLE_BLOCKS = 2 ** 20;
const MODULE_ALIGN = 8;
const UNITS: Readonly<Record<string, number>> = { k: KiB, m: MiB, g: 1024 * MiB };

/** Throws an `InputError` for a name or an option that cannot be used. */
export function parseManager(text: string, loadModule: ModuleLoader): Manager {
  // A colon before a slash is part of a path.
  const [, base = text, list = ""] = existsSync(text) ? [] : (/^(.+):([^:/\\]*)$/.exec(text) ?? []);
  if (!managerNames.includes(base) && !existsSync(base) && !isLink(base)) {
    const choices = `${managerNames.join(", ")}, or the path of a heap module`;
    throw new InputError(`${formatValue(base)}: no such allocator or file; use ${choices}.`);
  }
  try {
    const options = parseOptions(list);
    if (heapKinds.includes(base as HeapKind)) return heapManager(text, base as HeapKind, options);
    if (!managerNames.includes(base) && isAllocatorInC(base)) return cManager(text, base, options);
    if (!managerNames.includes(base)) return moduleManager(text, base, options, loadModule);
    if (list !== "") throw new InputError(`Only heaps take options; the board decides ${base}'s memory.`);
    return { type: "kernel", name: base as TargetName };
  } catch (error) {
    if (error instanceof BuildError) throw new BuildError(`${text}: ${error.message}`);
    throw error instanceof InputError ? new InputError(`${text}: ${error.message}`) : error;
  }
}

/** Splits `slub,list:fit=best,order=size,buddy` into its three managers. */
export function splitManagers(text: string): string[] {
  return existsSync(text) ? [text] : text.split(/,(?!\s*\w+=)/).map((part) => part.trim());
}

function parseOptions(list: string): Options {
  const pairs = (list === "" ? [] : list.split(",")).map((pair) => {
    const [, name, value] = /^\s*(\w+)=(\S+)\s*$/.exec(pair) ?? [];
    if (name === undefined) throw new InputError(`Write an option as name=value, not as ${formatValue(pair)}.`);
    const [, digits, unit] = /^(\d+|0x[\da-f]+)(?:([kmg])(?:i?b)?)?$/.exec(value.toLowerCase()) ?? [];
    return [name, digits === undefined ? value : Number(digits) * (UNITS[unit] ?? 1)];
  });
  return Object.fromEntries(pairs);
}

function heapManager(name: string, kind: HeapKind, given: Options): HeapManager {
  if ("kind" in given) throw new InputError("The kind goes before the colon.");
  const defaults = { kind, size: REGION_BYTES, ...(kind === "table" && { maxBlocks: TABLE_BLOCKS }) };
  const options = { ...defaults, ...given } as HeapOptions;
  // Making one refuses bad options before any trace is read.
  createHeap(options);
  return { type: "heap", name, options };
}

function moduleManager(name: string, path: string, given: Options, loadModule: ModuleLoader): ModuleManager {
  const { size, align } = regionOptions(given, REGION_BYTES, MODULE_ALIGN);
  return { type: "module", name, path, size, align, load: () => loadModule(path) };
}

function cManager(name: string, path: string, given: Options): CManager {
  const compiled = compileAllocator(path);
  const { size, align } = regionOptions(given, compiled.handout.heapBytes, compiled.handout.align);
  const handout = { ...compiled.handout, heapBytes: size, align };
  return { type: "c", name, files: allocatorFiles(path), compiled, handout };
}

function regionOptions(given: Options, defaultSize: number, defaultAlign: number): { size: number; align: number } {
  requireKnown("a module's options", given, ["size", "align"]);
  const { size = defaultSize, align = defaultAlign } = given;
  if (!isCount(size) || size === 0 || size > MAX_REGION_BYTES) {
    refuseOption("size", `from 1 to ${MAX_REGION_BYTES} bytes`, size);
  }
  if (!isCount(align) || !isPowerOfTwo(align) || align > PAGE_SIZE) {
    refuseOption("align", `a power of two up to ${PAGE_SIZE}`, align);
  }
  return { size, align };
}
