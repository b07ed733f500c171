// RISC-V's relocations: what each works out, and where it puts the result.
// Nothing is ever relaxed. Code that allows relaxation is also right as it stands.
import { InputError } from "../../hal/input-error.js";
import { damaged } from "./cursor.js";
import type { Relocation, Section } from "./elf.js";

/** The bits that take a relocation's value. */
interface Field {
  readonly sizeBytes: number;
  /** How far a jump can go either way, if it cannot go everywhere. */
  readonly reach?: number;
  /** Whether the whole of an address is known here. */
  readonly completesAddress?: boolean;
  put(view: DataView, at: number, value: number): void;
}

export interface RelocationKind extends Field {
  /**
   * - `absolute`: the target's address.
   * - `relative`: the distance from here to the target.
   * - `slot`: the distance from here to a word that holds the target's address.
   * - `paired`: the value of the relocation on the `auipc` that its symbol labels.
   */
  readonly value: "absolute" | "relative" | "slot" | "paired";
}

function bits(value: number, high: number, low: number): number {
  return (value >>> low) & ((1 << (high - low + 1)) - 1);
}

function immediate(mask: number, encode: (value: number) => number): Field {
  return {
    sizeBytes: 4,
    put: (view, at, value) => view.setInt32(at, (view.getInt32(at, true) & ~mask) | (encode(value) & mask), true),
  };
}

// The low 12 bits are added as a signed number, so the upper part is rounded to the nearest.
const U_TYPE = immediate(0xfffff000, (value) => value + 0x800);
const I_TYPE = { ...immediate(0xfff00000, (value) => value << 20), completesAddress: true };
const S_TYPE = {
  ...immediate(0xfe000f80, (value) => (bits(value, 11, 5) << 25) | (bits(value, 4, 0) << 7)),
  completesAddress: true,
};
const B_TYPE = {
  ...immediate(
    0xfe000f80,
    (to) => (bits(to, 12, 12) << 31) | (bits(to, 10, 5) << 25) | (bits(to, 4, 1) << 8) | (bits(to, 11, 11) << 7),
  ),
  reach: 1 << 12,
};
const J_TYPE = {
  ...immediate(
    0xfffff000,
    (to) => (bits(to, 20, 20) << 31) | (bits(to, 10, 1) << 21) | (bits(to, 11, 11) << 20) | (bits(to, 19, 12) << 12),
  ),
  reach: 1 << 20,
};
const AUIPC_AND_JALR: Field = {
  sizeBytes: 8,
  put(view, at, value) {
    U_TYPE.put(view, at, value);
    I_TYPE.put(view, at + 4, value);
  },
};

type Operation = (old: bigint, value: bigint) => bigint;
const set: Operation = (_, value) => value;
const add: Operation = (old, value) => old + value;
const subtract: Operation = (old, value) => old - value;

/** A little-endian number in the low `bitsEach` bits of each of its bytes. The other bits stay. */
function update(
  view: DataView,
  at: number,
  sizeBytes: number,
  bitsEach: number,
  change: (old: bigint) => bigint,
): void {
  const mask = (1 << bitsEach) - 1;
  let number = 0n;
  for (let index = sizeBytes - 1; index >= 0; index--) {
    number = (number << BigInt(bitsEach)) | BigInt(view.getUint8(at + index) & mask);
  }
  number = change(number);
  for (let index = 0; index < sizeBytes; index++, number >>= BigInt(bitsEach)) {
    view.setUint8(at + index, (view.getUint8(at + index) & ~mask) | Number(number & BigInt(mask)));
  }
}

function integer(width: number, operation: Operation): Field {
  const sizeBytes = Math.ceil(width / 8);
  return {
    sizeBytes,
    put: (view, at, value) => update(view, at, sizeBytes, Math.min(width, 8), (old) => operation(old, BigInt(value))),
  };
}

/** It keeps the length that the assembler gave it. */
function uleb128(operation: Operation): Field {
  const longest = 10;
  return {
    sizeBytes: 1,
    put(view, at, value) {
      const room = Math.min(longest, view.byteLength - at);
      let sizeBytes = 1;
      while (sizeBytes < room && view.getUint8(at + sizeBytes - 1) >= 0x80) sizeBytes++;
      update(view, at, sizeBytes, 7, (old) => operation(old, BigInt(value)));
    },
  };
}

const WORD: Field = { sizeBytes: 4, put: (view, at, value) => view.setUint32(at, value, true) };

export const ADDRESS_WORD: RelocationKind = { value: "absolute", ...WORD, completesAddress: true };

const KINDS: Readonly<Record<number, RelocationKind>> = {
  1: ADDRESS_WORD, // R_RISCV_32
  2: { value: "absolute", ...integer(64, set) }, // R_RISCV_64
  16: { value: "relative", ...B_TYPE }, // R_RISCV_BRANCH
  17: { value: "relative", ...J_TYPE }, // R_RISCV_JAL
  18: { value: "relative", ...AUIPC_AND_JALR }, // R_RISCV_CALL
  19: { value: "relative", ...AUIPC_AND_JALR }, // R_RISCV_CALL_PLT
  20: { value: "slot", ...U_TYPE }, // R_RISCV_GOT_HI20
  23: { value: "relative", ...U_TYPE }, // R_RISCV_PCREL_HI20
  24: { value: "paired", ...I_TYPE }, // R_RISCV_PCREL_LO12_I
  25: { value: "paired", ...S_TYPE }, // R_RISCV_PCREL_LO12_S
  26: { value: "absolute", ...U_TYPE }, // R_RISCV_HI20
  27: { value: "absolute", ...I_TYPE }, // R_RISCV_LO12_I
  28: { value: "absolute", ...S_TYPE }, // R_RISCV_LO12_S
  33: { value: "absolute", ...integer(8, add) }, // R_RISCV_ADD8
  34: { value: "absolute", ...integer(16, add) }, // R_RISCV_ADD16
  35: { value: "absolute", ...integer(32, add) }, // R_RISCV_ADD32
  36: { value: "absolute", ...integer(64, add) }, // R_RISCV_ADD64
  37: { value: "absolute", ...integer(8, subtract) }, // R_RISCV_SUB8
  38: { value: "absolute", ...integer(16, subtract) }, // R_RISCV_SUB16
  39: { value: "absolute", ...integer(32, subtract) }, // R_RISCV_SUB32
  40: { value: "absolute", ...integer(64, subtract) }, // R_RISCV_SUB64
  41: { value: "slot", ...WORD }, // R_RISCV_GOT32_PCREL
  52: { value: "absolute", ...integer(6, subtract) }, // R_RISCV_SUB6
  53: { value: "absolute", ...integer(6, set) }, // R_RISCV_SET6
  54: { value: "absolute", ...integer(8, set) }, // R_RISCV_SET8
  55: { value: "absolute", ...integer(16, set) }, // R_RISCV_SET16
  56: { value: "absolute", ...WORD }, // R_RISCV_SET32
  57: { value: "relative", ...WORD }, // R_RISCV_32_PCREL
  59: { value: "relative", ...WORD }, // R_RISCV_PLT32
  60: { value: "absolute", ...uleb128(set) }, // R_RISCV_SET_ULEB128
  61: { value: "absolute", ...uleb128(subtract) }, // R_RISCV_SUB_ULEB128
};

/** R_RISCV_NONE, R_RISCV_ALIGN and R_RISCV_RELAX. */
const HINTS = new Set([0, 43, 51]);
/** R_RISCV_RVC_BRANCH and R_RISCV_RVC_JUMP. */
const COMPRESSED = new Set([44, 45]);
/** The TLS, TPREL and TLSDESC families. */
const THREAD_LOCAL = new Set([6, 7, 8, 9, 10, 11, 12, 21, 22, 29, 30, 31, 32, 62, 63, 64, 65]);

/** Undefined for a hint, which changes nothing. */
export function kindOf(path: string, section: Section, { type, offset }: Relocation): RelocationKind | undefined {
  if (HINTS.has(type)) return undefined;
  if (COMPRESSED.has(type))
    throw new InputError(`${path} uses compressed instructions, which the board does not have.`);
  if (THREAD_LOCAL.has(type))
    throw new InputError(`${path} uses thread-local variables, which kmemu does not provide.`);
  const kind = KINDS[type];
  if (kind === undefined) throw damaged(path, `it has a relocation of the unknown type ${type}`);
  if (offset + kind.sizeBytes > section.sizeBytes) throw damaged(path, "a relocation runs past the end of its section");
  return kind;
}
