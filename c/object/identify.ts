// Tells an object for the board from the other files that people may give in its place.
import { InputError } from "../../hal/input-error.js";
import { Cursor } from "./cursor.js";

const HOW_TO_BUILD =
  "Give the C source, or build it with: clang --target=riscv32-unknown-none-elf -march=rv32im -mabi=ilp32 -g -c";

const RISCV = 243;
const MACHINES: Readonly<Record<number, string>> = { 3: "x86", 8: "MIPS", 40: "Arm", 62: "x86-64", 183: "64-bit Arm" };
const RELOCATABLE = 1;
const FILE_TYPES: Readonly<Record<number, string>> = {
  2: "a linked executable",
  3: "a shared library",
  4: "a core dump",
};
const FLAGS_FIELD = 36;
const FLAG = { compressed: 0x1, hardFloat: 0x6, embedded: 0x8 };

export function requireBoardObject(path: string, file: Uint8Array): void {
  const objection = objectionTo(path, file);
  if (objection !== undefined) throw new InputError(`${path} ${objection}. ${HOW_TO_BUILD}`);
}

function objectionTo(path: string, file: Uint8Array): string | undefined {
  const magic = String.fromCharCode(...file.subarray(0, 8));
  if (file.length === 0) return "is empty";
  if (magic === "!<arch>\n" || magic === "!<thin>\n") return "is an archive, not one object file";
  if (magic.startsWith("BC\xc0\xde")) return "is LLVM bitcode, as -flto makes, not machine code";
  if (!magic.startsWith("\x7fELF")) return "is not an ELF object file";

  const header = new Cursor(file, path, "its header");
  const is32Bit = header.seek(4).u8() === 1;
  const isLittleEndian = header.u8() === 1;
  const type = header.seek(16).u16();
  const machine = header.u16();
  if (!isLittleEndian) return "is big-endian, and the board is little-endian";
  if (machine !== RISCV) return `is for ${MACHINES[machine] ?? `machine ${machine}`}, and the board is 32-bit RISC-V`;
  if (!is32Bit) return "is for 64-bit RISC-V, and the board is 32-bit";
  if (type !== RELOCATABLE) return `is ${FILE_TYPES[type] ?? `an ELF file of type ${type}`}, not an object file`;

  const flags = header.seek(FLAGS_FIELD).u32();
  if (flags & FLAG.hardFloat) return "uses a hard-float ABI, and the board has no floating-point registers";
  if (flags & FLAG.compressed) return "uses compressed instructions, which the board does not have";
  if (flags & FLAG.embedded) return "uses the RV32E calling convention, which the board does not follow";
  return undefined;
}
