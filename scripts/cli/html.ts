// The option --html, which `boot`, `run` and `replay` share.
import { closeSync, existsSync, openSync, realpathSync, rmSync, statSync, writeFileSync } from "node:fs";
import { Option } from "commander";
import { systemCause } from "../../harness/trace/input/system-error.js";
import { InputError } from "../../kernel/core/errors.js";
import type { Recording } from "../../viewer/recording.js";

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: "its folder does not exist",
  ENOTDIR: "its folder does not exist",
  EISDIR: "it is a folder",
  EACCES: "permission denied",
  EPERM: "permission denied",
  EROFS: "the disk is read-only",
  ENOSPC: "the disk is full",
};

export function htmlOption(): Option {
  return new Option("--html <file>", "write a page that shows memory at each call").argParser(checkWritable);
}

/** Refuses a page that would replace the command's own input. */
export function protectInput(page: string | undefined, input: string | undefined): void {
  if (page !== undefined && input !== undefined && isSameFile(page, input)) {
    throw new InputError(`cannot write ${page}: it is the command's input.`);
  }
}

/** By any path or link. */
function isSameFile(onePath: string, otherPath: string): boolean {
  if (!existsSync(onePath) || !existsSync(otherPath)) return false;
  const [one, other] = [onePath, otherPath].map((path) => statSync(path, { bigint: true }));
  return one.dev === other.dev && one.ino === other.ino;
}

/** Says so on standard error, since standard output may be JSON. */
export function writePage(path: string, recording: Pick<Recording, "toHtml">): void {
  const html = recording.toHtml();
  writing(path, () => writeFileSync(path, html));
  console.error(`Wrote ${path}: open it in a browser.`);
}

/** Finds out before the run, and leaves the file as it was. */
function checkWritable(path: string): string {
  const existed = existsSync(path);
  writing(path, () => closeSync(openSync(path, "a")));
  // If the path is a link, what has just been made is its target.
  if (!existed) rmSync(realpathSync(path));
  return path;
}

/** Runs `write`, and puts a failure of the system into words. */
export function writing<T>(path: string, write: () => T): T {
  try {
    return write();
  } catch (error) {
    const { code = "" } = error as NodeJS.ErrnoException;
    throw new InputError(`cannot write ${path}: ${CAUSES[code] ?? systemCause(error)}.`);
  }
}
