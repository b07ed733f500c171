// Tells what C files are, before they are compiled: that decides which headers they get.
import { existsSync, readFileSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";

/** A `library` is kernel code with no entry. */
export type CodeKind = "kernel" | "library" | "program";

const INCLUDE = /^\s*#\s*include\s*[<"]([^>"]+)[>"]/gm;
const BYTE_ORDER_MARK = /^\u00ef\u00bb\u00bf/;
/** Strings are matched too, since one may hold what looks like the start of a comment. */
const STRING_OR_COMMENT = /"(?:\\.|[^"\\\n])*"|\/\/[^\n]*|\/\*.*?\*\//gs;

const KERNEL_ENTRY = /\b(module_(init|exit|\w*driver)|(init|cleanup)_module|\w+_initcall)\s*\(|include\s*[<"]xinu\.h/;
const SUITE = /\bkunit_test_(init_section_)?suites?\s*\(|__kunit\0/;
const MAIN = /\bmain\s*\(/;
const KERNEL_HEADER = /include\s*[<"](linux|asm|kmemu|kunit)\//;
const KERNEL_OBJECT = /(init|cleanup)_module\0|__ksymtab\0|__kmemu_xinu/;

/** The entry decides, since a file may include the kernel's headers under an `#ifdef`. */
export function kindOfCode(files: readonly string[], folders: readonly string[]): CodeKind {
  const isObject = (file: string): boolean => /\.o$/i.test(file);
  if (files.some((file) => isObject(file) && KERNEL_OBJECT.test(textOf(file)))) return "kernel";
  const code = codeWithHeaders(
    files.filter((file) => !isObject(file)),
    folders,
  );
  if (KERNEL_ENTRY.test(code)) return "kernel";
  return KERNEL_HEADER.test(code) && !MAIN.test(code) ? "library" : "program";
}

/** The first of the files that is a whole program by itself. */
export function programAmong(files: readonly string[], folders: readonly string[]): string | undefined {
  return files.find((file) => kindOfCode([file], folders) === "program" && MAIN.test(codeWithHeaders([file], folders)));
}

/** Whether the files may register a KUnit suite. One under an `#ifdef` shows only once they are compiled. */
export function namesSuite(files: readonly string[], folders: readonly string[]): boolean {
  return SUITE.test(codeWithHeaders(files, folders));
}

/** The sources and the user's own headers that they reach, without comments. */
function codeWithHeaders(sources: readonly string[], folders: readonly string[]): string {
  // A set is walked to its end as it grows, and takes no file twice.
  const reached = new Set(sources.map((file) => resolve(file)));
  let all = "";
  for (const file of reached) {
    const code = textOf(file).replace(STRING_OR_COMMENT, (text) => (text.startsWith('"') ? text : " "));
    all += `${code}\n`;
    for (const [, header] of code.matchAll(INCLUDE)) {
      const found = [dirname(file), ...folders].map((folder) => resolve(folder, header)).find(existsSync);
      if (found !== undefined) reached.add(found);
    }
  }
  return all;
}

/** Empty if the file cannot be read: the build then says why. */
function textOf(file: string): string {
  try {
    return statSync(file).isFile() ? readFileSync(file, "latin1").replace(BYTE_ORDER_MARK, "") : "";
  } catch {
    return "";
  }
}
