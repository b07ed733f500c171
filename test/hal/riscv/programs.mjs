// Seeded RV32IM programs: one for each instruction, over edge values, and some of random instructions.
// Each stores the result of every instruction that it tries, so that no later one can hide a wrong value.
//
//   START | code | ... DATA | scratch, for loads and stores | results |
//
// A program ends by asking Linux to write all its data out. A processor with no Linux stops at that `ecall`.
import { createHash } from "node:crypto";

export const START = 0x500000;
export const DATA = START + 0x10000;
const SCRATCH_BYTES = 256;
const RANDOM_PROGRAMS = 40;
const RANDOM_LENGTH = 500;

const range = (from, to) => Array.from({ length: to - from + 1 }, (_, index) => from + index);

// Two registers are set aside: one points at the middle of the scratch bytes, and one at the next result.
const SCRATCH = 30;
const RESULTS = 31;
/** The others, but for the stack pointer, which the board guards against overflow. */
const FREE_REGISTERS = [0, 1, ...range(3, SCRATCH - 1)];

// biome-ignore format: a table
const EDGES = [
  0, 1, 2, 3, 7, 31, 32, 33, 0x7f, 0x80, 0xff, 0x7fff, 0x8000, 0xffff, 0x10000, 0x55555555, 0x7fffffff,
  0x80000000, 0x80000001, 0xaaaaaaaa, 0xffff0000, 0xffff8000, 0xfffffff9, 0xfffffffe, 0xffffffff,
];
const IMMEDIATES = [0, 1, 2, 31, 32, 0x555, 2047, -2048, -2047, -32, -2, -1];
const UPPER_IMMEDIATES = [0, 1, 0x7ffff, 0x80000, 0xfffff, 0x12345];

// For each instruction, its funct3, and its funct7 if it has one.
// biome-ignore format: a table
const REGISTER_OPS = {
  add: [0, 0], sub: [0, 32], sll: [1, 0], slt: [2, 0], sltu: [3, 0], xor: [4, 0], srl: [5, 0], sra: [5, 32], or: [6, 0], and: [7, 0],
  mul: [0, 1], mulh: [1, 1], mulhsu: [2, 1], mulhu: [3, 1], div: [4, 1], divu: [5, 1], rem: [6, 1], remu: [7, 1],
};
const IMMEDIATE_OPS = { addi: 0, slti: 2, sltiu: 3, xori: 4, ori: 6, andi: 7 };
const SHIFTS = { slli: [1, 0], srli: [5, 0], srai: [5, 32] };
const LOADS = { lb: 0, lh: 1, lw: 2, lbu: 4, lhu: 5 };
const STORES = { sb: 0, sh: 1, sw: 2 };
const BRANCHES = { beq: 0, bne: 1, blt: 4, bge: 5, bltu: 6, bgeu: 7 };
const UPPER_OPCODES = { lui: 0x37, auipc: 0x17 };
const FENCE = 0x0ff0000f;
const ECALL = 0x73;

const bits = (value, high, low) => (value >> low) & ((1 << (high - low + 1)) - 1);
const typeR = (opcode, [funct3, funct7], rd, rs1, rs2) =>
  (funct7 << 25) | (rs2 << 20) | (rs1 << 15) | (funct3 << 12) | (rd << 7) | opcode;
const typeI = (opcode, funct3, rd, rs1, immediate) => typeR(opcode, [funct3, 0], rd, rs1, 0) | (immediate << 20);
const addi = (rd, rs1, immediate) => typeI(0x13, IMMEDIATE_OPS.addi, rd, rs1, immediate);
const upper = (name, rd, immediate) => (immediate << 12) | (rd << 7) | UPPER_OPCODES[name];
const store = (name, rs2, rs1, offset) =>
  typeR(0x23, [STORES[name], bits(offset, 11, 5)], bits(offset, 4, 0), rs1, rs2);

function branch(name, rs1, rs2, offset) {
  const high = (bits(offset, 12, 12) << 6) | bits(offset, 10, 5);
  return typeR(0x63, [BRANCHES[name], high], (bits(offset, 4, 1) << 1) | bits(offset, 11, 11), rs1, rs2);
}

function jal(rd, offset) {
  const high = (bits(offset, 20, 20) << 31) | (bits(offset, 10, 1) << 21) | (bits(offset, 11, 11) << 20);
  return high | (bits(offset, 19, 12) << 12) | (rd << 7) | 0x6f;
}

export function digest(bytes) {
  return createHash("sha256").update(bytes).digest("hex").slice(0, 16);
}

class Program {
  words = [];
  dataBytes = SCRATCH_BYTES;

  /** The name is the seed. */
  constructor(name) {
    this.name = name;
    this.pool = createHash("shake256", { outputLength: 1 << 15 })
      .update(name)
      .digest();
    this.drawn = 0;
    for (const register of FREE_REGISTERS) this.set(register, this.value());
    this.set(SCRATCH, DATA + SCRATCH_BYTES / 2);
    this.set(RESULTS, DATA + SCRATCH_BYTES);
    for (let offset = -SCRATCH_BYTES / 2; offset < SCRATCH_BYTES / 2; offset += 4) {
      this.set(5, this.below(2 ** 32));
      this.emit(store("sw", 5, SCRATCH, offset));
    }
  }

  below(limit) {
    return this.pool.readUInt32LE(4 * this.drawn++) % limit;
  }

  pick(list) {
    return list[this.below(list.length)];
  }

  value() {
    return this.below(2) === 0 ? this.pick(EDGES) : this.below(2 ** 32);
  }

  emit(...words) {
    this.words.push(...words);
  }

  set(rd, value) {
    this.emit(upper("lui", rd, (value + 0x800) >>> 12), addi(rd, rd, value & 0xfff));
  }

  keep(register) {
    this.emit(store("sw", register, RESULTS, 0), addi(RESULTS, RESULTS, 4));
    this.dataBytes += 4;
  }

  /** Instructions that leave a trace in `rd` if they run. */
  filler(rd, count) {
    for (let index = 0; index < count; index++) this.emit(addi(rd, rd, 1));
  }

  /** Tries one instruction. `operand` is its immediate, or how many instructions it jumps over. */
  attempt(name, rd, rs1, rs2, operand) {
    if (name in REGISTER_OPS) this.emit(typeR(0x33, REGISTER_OPS[name], rd, rs1, rs2));
    else if (name in IMMEDIATE_OPS) this.emit(typeI(0x13, IMMEDIATE_OPS[name], rd, rs1, operand));
    else if (name in SHIFTS) this.emit(typeR(0x13, SHIFTS[name], rd, rs1, operand));
    else if (name in UPPER_OPCODES) this.emit(upper(name, rd, operand));
    else if (name in LOADS) this.emit(typeI(0x03, LOADS[name], rd, SCRATCH, operand));
    else if (name in STORES) {
      this.emit(store(name, rs2, SCRATCH, operand), typeI(0x03, LOADS.lw, rd, SCRATCH, operand - 1));
    } else if (name === "fence") this.emit(FENCE);
    else this.jump(name, rd, rs1, rs2, operand);
    this.keep(rd);
  }

  jump(name, rd, rs1, rs2, skipped) {
    const distance = 4 * (Math.abs(skipped) + 1);
    const transfer = (offset) => (name === "jal" ? jal(rd, offset) : branch(name, rs1, rs2, offset));
    if (name === "jalr") {
      // The lowest bit of the target must be dropped, and the base read before the link is written.
      const base = rs1 || 1;
      const offset = this.pick(IMMEDIATES);
      this.set(base, START + 4 * (this.words.length + 2) + distance - offset + this.below(2));
      this.emit(typeI(0x67, 0, rd, base, offset));
      this.filler(rd, Math.abs(skipped));
    } else if (skipped >= 0) {
      this.emit(transfer(distance));
      this.filler(rd, skipped);
    } else {
      // Backwards: over the filler to the instruction, which leads back to the filler, and from there out.
      this.emit(jal(0, distance + 4));
      this.filler(rd, -skipped);
      this.emit(jal(0, 8), transfer(-distance));
    }
  }

  finish() {
    for (const register of FREE_REGISTERS) this.keep(register);
    const [A0, A1, A2, A7, WRITE, EXIT] = [10, 11, 12, 17, 64, 93];
    this.set(A1, DATA);
    this.set(A2, this.dataBytes);
    this.emit(addi(A0, 0, 1), addi(A7, 0, WRITE), ECALL, addi(A0, 0, 0), addi(A7, 0, EXIT), ECALL);
    const code = Buffer.alloc(4 * this.words.length);
    for (const [index, word] of this.words.entries()) code.writeInt32LE(word | 0, 4 * index);
    if (code.length > DATA - START) throw new RangeError(`the code of ${this.name} runs into its data`);
    return { name: this.name, code, dataBytes: this.dataBytes };
  }
}

const JUMPS = [...Object.keys(BRANCHES), "jal", "jalr"];
const INSTRUCTIONS = [REGISTER_OPS, IMMEDIATE_OPS, SHIFTS, UPPER_OPCODES, LOADS, STORES]
  .flatMap(Object.keys)
  .concat(JUMPS, "fence");

/** The edge values of an instruction's own operand. */
function operandsOf(name) {
  if (name in IMMEDIATE_OPS) return IMMEDIATES;
  if (name in SHIFTS) return range(0, 31);
  if (name in UPPER_OPCODES) return UPPER_IMMEDIATES;
  if (name in LOADS || name in STORES) return [-127, -126, -125, ...range(-9, 9), 121, 122, 123, 124];
  return JUMPS.includes(name) ? [1, -1, 0, 2, -3] : [0];
}

function edgeProgram(name) {
  const program = new Program(name);
  const hasTwoSources = name in REGISTER_OPS || name in BRANCHES;
  const operands = operandsOf(name);
  for (const first of EDGES) {
    program.set(5, first);
    if (!hasTwoSources) {
      for (const operand of operands) program.attempt(name, 7, 5, 5, operand);
      continue;
    }
    for (const second of EDGES) {
      program.set(6, second);
      program.attempt(name, 7, 5, 6, program.pick(operands));
    }
  }
  // Far enough to use each bit of a branch's offset, and the middle field of a jump's.
  const farJumps = JUMPS.includes(name) ? [1022, -1023, 341, ...(name === "jal" ? [2100, -2100] : [])] : [];
  for (const skipped of farJumps) {
    for (const rs2 of name in BRANCHES ? [0, 5] : [0]) program.attempt(name, 7, 0, rs2, skipped);
  }
  return program.finish();
}

function randomProgram(number) {
  const program = new Program(`random ${number}`);
  const register = () => program.pick(FREE_REGISTERS);
  for (let count = 0; count < RANDOM_LENGTH; count++) {
    // Left alone, the registers would soon hold little but 0 and 1.
    if (count % 2 === 0) program.set(register(), program.value());
    const name = program.pick(INSTRUCTIONS);
    let operand = program.pick(operandsOf(name));
    if (name in IMMEDIATE_OPS) operand = program.below(4096) - 2048;
    if (name in UPPER_OPCODES) operand = program.below(2 ** 20);
    program.attempt(name, register(), register(), register(), operand);
  }
  return program.finish();
}

/** Each has a `name`, its `code`, and how many `dataBytes` it writes. */
export function allPrograms() {
  return [...INSTRUCTIONS.map(edgeProgram), ...range(1, RANDOM_PROGRAMS).map(randomProgram)];
}
