// The flags of `kmemu run` that are for C. This file imports nothing of c/, which is loaded only when it is needed.
import { InvalidArgumentError, Option } from "commander";

const BINDINGS = ["absolute", "load-time", "run-time"] as const;

export interface CFlags {
  readonly include?: string[];
  readonly define?: Record<string, string>;
  readonly param?: Record<string, string>;
  readonly user?: string[];
  readonly binding?: (typeof BINDINGS)[number];
  /** What follows `--`. */
  readonly args?: string[];
}

export function cOptions(): Option[] {
  return [
    new Option("-I, --include <dir>", "for C: a folder of headers").argParser(addPath),
    new Option("-D, --define <name[=value]>", "for C: a macro").argParser(addSetting),
    new Option("--param <name=value>", "for a module: a parameter").argParser(addSetting),
    new Option("--user <file>", "for a module: a source of the C program that uses it; may be repeated").argParser(
      addPath,
    ),
    new Option("--binding <time>", "for a C program: run it in a partition, and not paged").choices(BINDINGS),
  ];
}

function addPath(path: string, earlier: string[] = []): string[] {
  return [...earlier, path];
}

/** With no `=`, the value is 1, as it is for a compiler's macro and for insmod's `bool`. */
function addSetting(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const [name, ...value] = text.split("=");
  if (name === "") throw new InvalidArgumentError("Write NAME=VALUE.");
  return { ...earlier, [name]: value.length === 0 ? "1" : value.join("=") };
}

/** The operands are the files, and then whatever follows `--`, which is for a C program. */
export function splitOperands(
  operands: readonly string[],
  argv: readonly string[],
): [files: string[], args?: string[]] {
  const args = argv.includes("--") ? argv.slice(argv.indexOf("--") + 1) : [];
  const files = operands.slice(0, Math.max(operands.length - args.length, 0));
  return args.length > 0 && files.some(isCFile) ? [files, args] : [[...operands]];
}

export function isCFile(path: string): boolean {
  return /\.[co]$/i.test(path);
}
