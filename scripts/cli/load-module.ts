import { statSync } from "node:fs";
import { mkdtemp, realpath, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { formatText, isInstance } from "../../hal/format.js";
import { HostMemoryError } from "../../hal/host-memory.js";
import { systemCause } from "../../harness/trace/input/system-error.js";
import type { ModuleExports } from "../../harness/trace/user-heap/open.js";
import { InputError } from "../../kernel/core/errors.js";
import { userFrames } from "../../kernel/debug/sites.js";
import { bundle, OWN_ENTRIES } from "./bundle.js";
import { readRequiredText } from "./text-file.js";

/** Compiles and imports a user's TypeScript or JavaScript file. Stack traces name the file's own lines. */
export async function loadModule(path: string): Promise<ModuleExports> {
  checkModuleFile(path);
  const folder = await makeTemporaryFolder();
  process.setSourceMapsEnabled(true);
  try {
    const { url, isCommonJs } = await bundle(path, folder);
    const { namespace } = await import(url).catch((error: unknown) => {
      if (isInstance(error, HostMemoryError)) throw error;
      throw new InputError(`${path} failed as it loaded: ${describeFailure(error, folder)}`);
    });
    return isCommonJs ? fromCommonJs(namespace.default) : namespace;
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** Throws an `InputError` of one line if the file cannot be a module at all. */
export function checkModuleFile(path: string): void {
  readRequiredText(path, "TypeScript or JavaScript");
  if (!statSync(path).isFile()) throw new InputError(`${path}: is not a file.`);
}

/** An object holds the exports, `default` among them. A function is the default, with the others as its properties. */
function fromCommonJs(moduleExports: unknown): ModuleExports {
  if (typeof moduleExports === "object" && moduleExports !== null) return moduleExports as ModuleExports;
  return Object.assign({ default: moduleExports }, moduleExports);
}

async function makeTemporaryFolder(): Promise<string> {
  try {
    return await realpath(await mkdtemp(join(tmpdir(), "kmemu-")));
  } catch (error) {
    throw new InputError(`cannot write in ${tmpdir()}: ${systemCause(error)}; set TMPDIR to another folder.`);
  }
}

/** Leaves out the bundle's own frames, and calls kmemu by its name where Node gives its URL. */
function describeFailure(error: unknown, folder: string): string {
  let cause = formatText(error);
  for (const [name, url] of Object.entries(OWN_ENTRIES)) cause = cause.replace(url, name);
  const frames = isInstance(error, Error) ? userFrames(error) : [];
  return [cause, ...frames.filter((frame) => !frame.includes(basename(folder)))].join("\n  at ");
}
