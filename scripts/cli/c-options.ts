// The flags of `kmemu run` that are for C. This file imports nothing of c/, which is loaded only when it is needed.
import { InvalidArgumentError, Option } from "commander";

const BINDINGS = ["absolute", "load-time", "run-time"] as const;

export interface CFlags {
  readonly include?: string[];
  readonly define?: Record<string, string>;
  readonly param?: Record<string, string>;
  readonly binding?: (typeof BINDINGS)[number];
}

export function cOptions(): Option[] {
  return [
    new Option("-I, --include <dir>", "for C: a folder of headers").argParser(addFolder),
    new Option("-D, --define <name[=value]>", "for C: a macro").argParser(addSetting),
    new Option("--param <name=value>", "for a module: a parameter").argParser(addSetting),
    new Option("--binding <time>", "for a C program: run it in a partition, and not paged").choices(BINDINGS),
  ];
}

function addFolder(folder: string, earlier: string[] = []): string[] {
  return [...earlier, folder];
}

/** With no `=`, the value is 1, as it is for a compiler's macro and for insmod's `bool`. */
function addSetting(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const [name, ...value] = text.split("=");
  if (name === "") throw new InvalidArgumentError("Write NAME=VALUE.");
  return { ...earlier, [name]: value.length === 0 ? "1" : value.join("=") };
}

export function isCFile(path: string): boolean {
  return /\.[co]$/i.test(path);
}
