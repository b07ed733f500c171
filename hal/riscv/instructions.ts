// The instructions of RV32IM, and how each is encoded.
//
//        31       25 24   20 19   15 14    12 11        7 6      0
//   R   |  funct7   |  rs2  |  rs1  | funct3 |    rd     | opcode |
//   I   |     immediate     |  rs1  | funct3 |    rd     | opcode |
//   S B | immediate |  rs2  |  rs1  | funct3 | immediate | opcode |
//   U J |             immediate              |    rd     | opcode |

export const INSTRUCTION_BYTES = 4;

/**
 * An operation with an immediate, such as `addi`, is the same `Op` as its twin on two registers.
 * The processor tells the families apart by their order.
 */
// biome-ignore format: one row for each family
export enum Op {
  Lui, Auipc, Jal, Jalr,
  Beq, Bne, Blt, Bge, Bltu, Bgeu,
  Lb, Lh, Lw, Lbu, Lhu, Sb, Sh, Sw,
  Add, Sub, Sll, Slt, Sltu, Xor, Srl, Sra, Or, And,
  Mul, Mulh, Mulhsu, Mulhu, Div, Divu, Rem, Remu,
  Fence, Ecall, Ebreak, Illegal,
}

export function isBranch(op: Op): boolean {
  return op >= Op.Beq && op <= Op.Bgeu;
}

export function isLoad(op: Op): boolean {
  return op >= Op.Lb && op <= Op.Lhu;
}

export function isStore(op: Op): boolean {
  return op >= Op.Sb && op <= Op.Sw;
}

/** A field that its format lacks is 0, which as a register is the one that always holds 0. */
export interface Instruction {
  /** As it lies in memory, signed. */
  readonly word: number;
  readonly op: Op;
  readonly rd: number;
  readonly rs1: number;
  readonly rs2: number;
  readonly immediate: number;
}

/** `shift` is I with a `funct7`, and `bare` has no operands. */
type Format = "R" | "I" | "shift" | "S" | "B" | "U" | "J" | "bare";
type Encoding = readonly [op: Op, format: Format, opcode: number, funct3?: number, funct7?: number];

const ENCODINGS: readonly Encoding[] = [
  [Op.Lui, "U", 0b0110111],
  [Op.Auipc, "U", 0b0010111],
  [Op.Jal, "J", 0b1101111],
  [Op.Jalr, "I", 0b1100111, 0b000],
  [Op.Beq, "B", 0b1100011, 0b000],
  [Op.Bne, "B", 0b1100011, 0b001],
  [Op.Blt, "B", 0b1100011, 0b100],
  [Op.Bge, "B", 0b1100011, 0b101],
  [Op.Bltu, "B", 0b1100011, 0b110],
  [Op.Bgeu, "B", 0b1100011, 0b111],
  [Op.Lb, "I", 0b0000011, 0b000],
  [Op.Lh, "I", 0b0000011, 0b001],
  [Op.Lw, "I", 0b0000011, 0b010],
  [Op.Lbu, "I", 0b0000011, 0b100],
  [Op.Lhu, "I", 0b0000011, 0b101],
  [Op.Sb, "S", 0b0100011, 0b000],
  [Op.Sh, "S", 0b0100011, 0b001],
  [Op.Sw, "S", 0b0100011, 0b010],
  [Op.Add, "I", 0b0010011, 0b000],
  [Op.Slt, "I", 0b0010011, 0b010],
  [Op.Sltu, "I", 0b0010011, 0b011],
  [Op.Xor, "I", 0b0010011, 0b100],
  [Op.Or, "I", 0b0010011, 0b110],
  [Op.And, "I", 0b0010011, 0b111],
  [Op.Sll, "shift", 0b0010011, 0b001, 0b0000000],
  [Op.Srl, "shift", 0b0010011, 0b101, 0b0000000],
  [Op.Sra, "shift", 0b0010011, 0b101, 0b0100000],
  [Op.Add, "R", 0b0110011, 0b000, 0b0000000],
  [Op.Sub, "R", 0b0110011, 0b000, 0b0100000],
  [Op.Sll, "R", 0b0110011, 0b001, 0b0000000],
  [Op.Slt, "R", 0b0110011, 0b010, 0b0000000],
  [Op.Sltu, "R", 0b0110011, 0b011, 0b0000000],
  [Op.Xor, "R", 0b0110011, 0b100, 0b0000000],
  [Op.Srl, "R", 0b0110011, 0b101, 0b0000000],
  [Op.Sra, "R", 0b0110011, 0b101, 0b0100000],
  [Op.Or, "R", 0b0110011, 0b110, 0b0000000],
  [Op.And, "R", 0b0110011, 0b111, 0b0000000],
  [Op.Mul, "R", 0b0110011, 0b000, 0b0000001],
  [Op.Mulh, "R", 0b0110011, 0b001, 0b0000001],
  [Op.Mulhsu, "R", 0b0110011, 0b010, 0b0000001],
  [Op.Mulhu, "R", 0b0110011, 0b011, 0b0000001],
  [Op.Div, "R", 0b0110011, 0b100, 0b0000001],
  [Op.Divu, "R", 0b0110011, 0b101, 0b0000001],
  [Op.Rem, "R", 0b0110011, 0b110, 0b0000001],
  [Op.Remu, "R", 0b0110011, 0b111, 0b0000001],
  [Op.Fence, "bare", 0b0001111, 0b000],
];

export const ECALL = 0x00000073;
const EBREAK = 0x00100073;
/** What `unimp` assembles to. It is sure to stay illegal, so compilers use it as a trap. */
export const UNIMP = 0xc0001073 | 0;

/** Any word that is no instruction of RV32IM gives `Op.Illegal`. */
export function decode(given: number): Instruction {
  const word = given | 0;
  const bits = (high: number, low: number): number => (word >>> low) & ((1 << (high - low + 1)) - 1);
  const make = (op: Op, rd = 0, rs1 = 0, rs2 = 0, immediate = 0): Instruction => ({
    word,
    op,
    rd,
    rs1,
    rs2,
    immediate,
  });
  if (word === ECALL) return make(Op.Ecall);
  if (word === EBREAK) return make(Op.Ebreak);
  const encoding = ENCODINGS.find(
    ([, , opcode, funct3 = bits(14, 12), funct7 = bits(31, 25)]) =>
      opcode === bits(6, 0) && funct3 === bits(14, 12) && funct7 === bits(31, 25),
  );
  if (encoding === undefined) return make(Op.Illegal);

  const [op, format] = encoding;
  const [rd, rs1, rs2] = [bits(11, 7), bits(19, 15), bits(24, 20)];
  const sign = word >> 31;
  switch (format) {
    case "R":
      return make(op, rd, rs1, rs2);
    case "I":
      return make(op, rd, rs1, 0, word >> 20);
    case "shift":
      return make(op, rd, rs1, 0, bits(24, 20));
    case "S":
      return make(op, 0, rs1, rs2, (sign << 11) | (bits(30, 25) << 5) | bits(11, 7));
    case "B":
      return make(op, 0, rs1, rs2, (sign << 12) | (bits(7, 7) << 11) | (bits(30, 25) << 5) | (bits(11, 8) << 1));
    case "U":
      return make(op, rd, 0, 0, bits(31, 12) << 12);
    case "J":
      return make(op, rd, 0, 0, (sign << 20) | (bits(19, 12) << 12) | (bits(20, 20) << 11) | (bits(30, 21) << 1));
    case "bare":
      return make(op);
  }
}
