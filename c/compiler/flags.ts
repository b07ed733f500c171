// How C is compiled for the board.
import { dirname, sep } from "node:path";
import { KERNEL_HEADERS, LIBC_HEADERS } from "./own-files.js";

export interface BuildTarget {
  readonly kind: "module" | "program";
  readonly name: string;
}

/** The language, as the kernel's build has it. */
const DIALECT = ["-std=gnu11", "-fwrapv", "-fno-strict-aliasing", "-funsigned-char", "-fno-delete-null-pointer-checks"];

/** Code in which the checker sees every call, frame and variable of the source. */
const CHECKABLE_CODE = [
  "-O0",
  "-g",
  "-fno-omit-frame-pointer",
  "-fno-builtin",
  "-fdata-sections",
  "-msmall-data-limit=0",
  "-fno-common",
  "-fsanitize=array-bounds",
  "-fno-stack-protector",
  "-fno-pic",
  "-mno-relax",
];

/** GCC only warned of these, so real code has them. An undeclared function becomes an import, for the loader to list. */
const ONLY_WARNINGS = [
  "implicit-function-declaration",
  "implicit-int",
  "int-conversion",
  "incompatible-pointer-types",
  "incompatible-function-pointer-types",
  "return-type",
  "return-mismatch",
];

const MESSAGES = [
  "-fno-color-diagnostics",
  "-fno-crash-diagnostics",
  "-fmacro-backtrace-limit=1",
  "-Wno-unknown-warning-option",
  "-Wno-unused-command-line-argument",
  "-Wno-gnu",
  "-Wno-pointer-sign",
  "-Wno-address-of-packed-member",
  ...ONLY_WARNINGS.map((warning) => `-Wno-error=${warning}`),
];

/**
 * Code for 64 bits prints a size_t with %lu, or a resource with %llx, on line after line. The kernel's formatting here
 * takes each argument at its real width, so only the mistakes that are the same on every machine are warned of.
 */
const KERNEL_FORMATS = [
  "-Wno-format",
  "-Wformat-insufficient-args",
  "-Wformat-extra-args",
  "-Wformat-invalid-specifier",
];

/** With this, `inline` without `static` makes a real function, which code needs when nothing is inlined. */
export const GNU_INLINE = "-fgnu89-inline";

export function flagsForTarget({ kind, name }: BuildTarget): string[] {
  const common = [...DIALECT, ...CHECKABLE_CODE, ...MESSAGES, "-nostdinc"];
  if (kind === "program") return [...common, `-isystem${LIBC_HEADERS}`];
  const macros = ["-D__KERNEL__", "-DMODULE", `-DKBUILD_MODNAME="${name}"`, `-DKBUILD_BASENAME="${name}"`];
  return [...common, ...KERNEL_FORMATS, "-ffreestanding", `-isystem${KERNEL_HEADERS}`, ...macros];
}

/** `__FILE__` leaves out the source's folder, so that the image is the same wherever the source lies. */
export function flagsForSource(absolutePath: string): string[] {
  const folder = dirname(absolutePath);
  const shortNames = folder.includes("=") ? [] : [`-fmacro-prefix-map=${folder}${sep}=`];
  return [...shortNames, "-x", "c", absolutePath];
}
