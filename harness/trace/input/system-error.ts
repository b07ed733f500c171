import { lstatSync } from "node:fs";
import { getSystemErrorMap } from "node:util";

/** Why the system refused a file, in words and with no error code. Undefined for any other kind of error. */
export function systemCause(error: unknown): string | undefined {
  if (!(error instanceof Error && "syscall" in error)) return undefined;
  const { code, errno = 0, path } = error as NodeJS.ErrnoException;
  if (code === "EISDIR") return "it is a directory";
  if (code === "ENOENT" && path !== undefined && isLink(path)) return "it is a link to a file that does not exist";
  return getSystemErrorMap().get(errno)?.[1] ?? error.message;
}

export function isLink(path: string): boolean {
  try {
    return lstatSync(path).isSymbolicLink();
  } catch {
    return false;
  }
}
