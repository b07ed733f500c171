// Finds clang, and runs it: always with a list of arguments, never through a shell.
import { type SpawnSyncReturns, spawnSync } from "node:child_process";
import { createRequire } from "node:module";
import { basename, dirname, join, resolve } from "node:path";
import { InputError } from "../../hal/input-error.js";
import { KERNEL_HEADERS } from "./own-files.js";

export interface Clang {
  readonly command: string;
  /** What every run starts with. */
  readonly firstArguments: readonly string[];
}

export interface Outcome {
  readonly succeeded: boolean;
  readonly output: Buffer;
  readonly messages: string;
}

const PACKAGE = `@zigc/${process.platform}-${process.arch}`;
const HOW_TO_GET_ONE =
  "On x64 Linux, npm install --include=optional brings one. Or install clang 14 or later (apt install clang, brew install llvm), and set KMEMU_CC to its path if it is not the clang on the PATH.";
const TARGET = ["--target=riscv32-unknown-none-elf", "-march=rv32im", "-mabi=ilp32"];
/** A trailing array is open-ended only if it has no element, or one. Older versions lack the flag, and do that anyway. */
const FLEXIBLE_ARRAYS = "-fstrict-flex-arrays=1";
const TIME_LIMIT_SECONDS = 120;
const LARGEST_OUTPUT_BYTES = 2 ** 29;
/** They would let the host's headers in. */
const HOST_INCLUDE_VARIABLES = ["CPATH", "C_INCLUDE_PATH"];

const examined = new Map<string, Clang>();

export function findClang(): Clang {
  const chosen = process.env.KMEMU_CC;
  if (chosen) return examine(chosen, `KMEMU_CC is ${JSON.stringify(chosen)}, which`);
  const packaged = findPackagedZig();
  if (packaged !== undefined) return { command: packaged, firstArguments: ["clang", ...TARGET, FLEXIBLE_ARRAYS] };
  return examine("clang", `C needs a compiler. ${PACKAGE} is not installed, and clang`);
}

function findPackagedZig(): string | undefined {
  try {
    const folder = dirname(createRequire(import.meta.url).resolve(`${PACKAGE}/package.json`));
    return join(folder, "bin", process.platform === "win32" ? "zig.exe" : "zig");
  } catch {
    return undefined;
  }
}

/** Tries an unknown compiler on an empty source, to learn whether it will do and which flags it takes. */
function examine(name: string, subject: string): Clang {
  const command = basename(name) === name ? name : resolve(name);
  const known = examined.get(command);
  if (known !== undefined) return known;

  const start = /^zig(\.exe)?$/.test(basename(command)) ? ["clang", ...TARGET] : TARGET;
  let complaint = "";
  for (const firstArguments of [[...start, FLEXIBLE_ARRAYS], start]) {
    const { error, status, stdout, stderr } = spawn(command, [...firstArguments, "-x", "c", "-c", "-o", "-", "-"]);
    if (error !== undefined) throw new InputError(`${subject} cannot be run (${causeOf(error)}). ${HOW_TO_GET_ONE}`);
    if (status === 0 && stdout.length > 0) {
      const clang = { command, firstArguments };
      examined.set(command, clang);
      return clang;
    }
    complaint = stderr.toString();
  }
  throw new InputError(
    `${subject} is not a clang that can compile for RISC-V. ${HOW_TO_GET_ONE}\n${complaint}`.trimEnd(),
  );
}

/** Every path in `args` must be absolute. */
export function runClang({ command, firstArguments }: Clang, args: readonly string[]): Outcome {
  const { error, status, signal, stdout, stderr } = spawn(command, [...firstArguments, ...args]);
  if (error !== undefined)
    throw new InputError(`The compiler ${command} failed (${causeOf(error)}). ${HOW_TO_GET_ONE}`);
  const ending = signal === null ? "" : `The compiler was stopped by ${signal}.\n`;
  return { succeeded: status === 0, output: stdout, messages: `${stderr.toString()}${ending}` };
}

function spawn(command: string, args: readonly string[]): SpawnSyncReturns<Buffer> {
  return spawnSync(command, args, {
    // Clang takes the base name of "@a.c" to mean "the arguments in a.c". This folder has no source for it to find.
    cwd: KERNEL_HEADERS,
    env: Object.fromEntries(Object.entries(process.env).filter(([name]) => !HOST_INCLUDE_VARIABLES.includes(name))),
    stdio: ["ignore", "pipe", "pipe"],
    timeout: TIME_LIMIT_SECONDS * 1000,
    maxBuffer: LARGEST_OUTPUT_BYTES,
    windowsHide: true,
  });
}

function causeOf({ code, message }: NodeJS.ErrnoException): string {
  if (code === "ENOENT") return "it was not found";
  if (code === "EACCES") return "it is not an executable file";
  if (code === "ETIMEDOUT") return `it did not finish in ${TIME_LIMIT_SECONDS} seconds`;
  return message;
}
