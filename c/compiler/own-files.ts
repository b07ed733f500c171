import { join, sep } from "node:path";
import { fileURLToPath } from "node:url";

/** The package's c/ folder, whether this code runs from its source or from a bundle in dist/. */
const C_FOLDER = join(fileURLToPath(import.meta.url).replace(/(dist|c[\\/]compiler)[\\/][^\\/]*$/, ""), "c");

/** The headers for modules, under Linux's paths. */
export const KERNEL_HEADERS = join(C_FOLDER, "include");
/** The headers for programs in user mode. */
export const LIBC_HEADERS = join(C_FOLDER, "libc", "include");
/** The headers for a student's allocator. */
export const LAB_HEADERS = join(C_FOLDER, "lab", "include");

export function isOwnFile(path: string): boolean {
  return path.startsWith(`${C_FOLDER}${sep}`);
}
