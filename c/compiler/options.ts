import { statSync } from "node:fs";
import { resolve } from "node:path";
import { formatValue } from "../../hal/format.js";
import { InputError } from "../../hal/input-error.js";

export interface CompileOptions {
  /** Folders to search for headers, before kmemu's own. */
  readonly include?: readonly string[];
  /** Macros. `true` defines one as 1, and `false` as 0. */
  readonly define?: Readonly<Record<string, string | number | boolean>>;
}

/** A name, with or without a list of parameters. */
const MACRO_NAME = /^[A-Za-z_]\w*(\([\w\s,.]*\))?$/;

function isRecord(value: unknown): boolean {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Checks the options. Each value is joined to its flag, so that none can be taken for a flag itself. */
export function flagsForOptions(options: CompileOptions): string[] {
  if (!isRecord(options)) throw new InputError(`The options must be an object; got ${formatValue(options)}.`);
  const { include = [], define = {}, ...others } = options;
  const [unknown] = Object.keys(others);
  if (unknown !== undefined) throw new InputError(`Unknown option ${unknown}. The options are include and define.`);
  if (!Array.isArray(include)) {
    throw new InputError(`include must be a list of folders, as in ["inc"]; got ${formatValue(include)}.`);
  }
  if (!isRecord(define)) {
    throw new InputError(`define must be an object, as in { DEBUG: 1 }; got ${formatValue(define)}.`);
  }
  return [...include.map(includeFlag), ...Object.entries(define).map(([name, value]) => defineFlag(name, value))];
}

export function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
}

function includeFlag(folder: unknown): string {
  if (typeof folder !== "string" || !isFolder(folder)) {
    throw new InputError(`Cannot search ${formatValue(folder)} for headers: it is not a folder.`);
  }
  return `-I${resolve(folder)}`;
}

function defineFlag(name: string, value: unknown): string {
  if (!MACRO_NAME.test(name))
    throw new InputError(`Cannot define ${formatValue(name)}: it is not the name of a macro.`);
  if (typeof value === "boolean") return `-D${name}=${value ? 1 : 0}`;
  if (Number.isFinite(value) || (typeof value === "string" && !/[\0\r\n]/.test(value))) return `-D${name}=${value}`;
  throw new InputError(`Cannot define ${name} as ${formatValue(value)}: give a number, a boolean or one line of text.`);
}
