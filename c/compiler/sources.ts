// Compiles source files to objects. The objects come through a pipe, so nothing is written to disk.
import { existsSync } from "node:fs";
import { isAbsolute, join, resolve } from "node:path";
import { InputError } from "../../hal/input-error.js";
import { type ObjectFile, readObject } from "../object/elf.js";
import { type Clang, findClang, runClang } from "./clang.js";
import { flagsForSource } from "./flags.js";
import { frameworksOfHeaders } from "./frameworks.js";
import { KERNEL_HEADERS, LIBC_HEADERS } from "./own-files.js";

export interface CompiledSources {
  /** By the path that was given. */
  readonly objects: ReadonlyMap<string, ObjectFile>;
  readonly warnings: string;
}

export function compileSources(paths: readonly string[], flags: readonly string[]): CompiledSources {
  const objects = new Map<string, ObjectFile>();
  if (paths.length === 0) return { objects, warnings: "" };
  const clang = findClang();
  const headers: string[] = [];
  let said = "";
  for (const path of paths) {
    const args = [...flags, ...flagsForSource(resolve(path))];
    const { succeeded, output, messages } = runClang(clang, [...args, "-c", "-o", "-"]);
    said += messages;
    if (succeeded) objects.set(path, readObject(path, output));
    else headers.push(...findHeaders(clang, args));
  }
  if (objects.size === paths.length) return { objects, warnings: said };
  const missing = headers.filter((header) => !isAbsolute(header));
  const notes = frameworksOfHeaders(missing, headers);
  throw new InputError([describeFailure(said.trimEnd(), missing), ...notes].join("\n"));
}

/**
 * A compile stops at the first missing header, but a list of dependencies for make goes on.
 * It has each header that was found by its absolute path, and each that was not as the source spells it.
 */
function findHeaders(clang: Clang, args: readonly string[]): string[] {
  const rule = runClang(clang, [...args, "-M", "-MG", "-MT", "object"]).output.toString();
  const words = rule.replace(/\\\r?\n/g, " ").match(/(\\ |\S)+/g) ?? [];
  return words.slice(1).map((word) => word.replace(/\\([ #])/g, "$1").replaceAll("$$", "$"));
}

function describeFailure(said: string, missingHeaders: readonly string[]): string {
  if (missingHeaders.length === 0) return said || "The compiler failed, and did not say why.";
  const names = [...new Set(missingHeaders)].sort().join(", ");
  const isAnyIn = (folder: string): boolean => missingHeaders.some((header) => existsSync(join(folder, header)));
  return [
    said,
    `kmemu does not provide these headers: ${names}`,
    ...(isAnyIn(LIBC_HEADERS) ? ["The C library's headers are for programs: kernel code cannot use them."] : []),
    ...(isAnyIn(KERNEL_HEADERS) ? ["The kernel's headers are for modules: a program cannot use them."] : []),
    "If one is your own, add its folder with -I or the include option. See docs/c.md for what there is.",
  ].join("\n");
}
