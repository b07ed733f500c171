// An RV32IM processor: 32 registers, a program counter, and what each instruction does to them.
// Every value here, addresses included, is a signed 32-bit integer.
import { INSTRUCTION_BYTES, type Instruction, Op } from "./instructions.js";

/** The processor's way to memory. Any of these may throw, and the instruction then has no effect. */
export interface Port<Decoded extends Instruction = Instruction> {
  /** `decode` of the word at `pc`. */
  fetch(pc: number): Decoded;
  /** Reads 1, 2 or 4 bytes, which need not be aligned. Higher bits of the result are ignored. */
  load(address: number, sizeBytes: number, instruction: Decoded): number;
  /** Writes the low 1, 2 or 4 bytes of `value`. */
  store(address: number, sizeBytes: number, value: number, instruction: Decoded): void;
}

/** Sees each instruction that is no load or store, just before it takes effect. It may throw too. */
export interface Watcher<Decoded extends Instruction = Instruction> {
  computing(instruction: Decoded, a: number, b: number, result: number): void;
  branching(instruction: Decoded, a: number, b: number): void;
  jumping(instruction: Decoded, target: number): void;
}

const NO_WATCHER: Watcher = { computing() {}, branching() {}, jumping() {} };

export const REGISTER_COUNT = 32;

export class Hart<Decoded extends Instruction = Instruction> {
  readonly registers = new Int32Array(REGISTER_COUNT);
  pc = 0;

  /** Runs until `pc` is at an `ecall`, an `ebreak` or an illegal instruction, and returns that. */
  run(port: Port<Decoded>, watcher: Watcher<Decoded> = NO_WATCHER): Decoded {
    for (;;) {
      const stop = this.step(port, watcher);
      if (stop !== null) return stop;
    }
  }

  /** Runs one instruction and returns null, or returns the one that `run` would stop at. */
  step(port: Port<Decoded>, watcher: Watcher<Decoded> = NO_WATCHER): Decoded | null {
    const x = this.registers;
    const { pc } = this;
    const instruction = port.fetch(pc);
    const { op, rd, immediate } = instruction;
    const a = x[instruction.rs1];
    const b = x[instruction.rs2];
    let next = (pc + INSTRUCTION_BYTES) | 0;
    let result = 0;

    if (op >= Op.Fence) {
      // One processor sees its own accesses in order, so a fence has nothing to do.
      if (op !== Op.Fence) return instruction;
    } else if (op >= Op.Add) {
      // An instruction has a second register or an immediate, and the other is 0.
      result = compute(op, a, b | immediate);
      watcher.computing(instruction, a, b | immediate, result);
    } else if (op >= Op.Sb) {
      port.store((a + immediate) | 0, accessBytes(op), b, instruction);
    } else if (op >= Op.Lb) {
      result = extend(op, port.load((a + immediate) | 0, accessBytes(op), instruction));
    } else if (op >= Op.Beq) {
      watcher.branching(instruction, a, b);
      if (isTaken(op, a, b)) next = (pc + immediate) | 0;
    } else if (op >= Op.Jal) {
      result = next;
      next = op === Op.Jal ? (pc + immediate) | 0 : (a + immediate) & ~1;
      watcher.jumping(instruction, next);
    } else {
      result = op === Op.Lui ? immediate : (pc + immediate) | 0;
      watcher.computing(instruction, 0, immediate, result);
    }

    if (rd !== 0) x[rd] = result;
    this.pc = next;
    return null;
  }
}

// biome-ignore format: a table
export function compute(op: Op, a: number, b: number): number {
  switch (op) {
    case Op.Add:  return (a + b) | 0;
    case Op.Sub:  return (a - b) | 0;
    case Op.Sll:  return a << b;
    case Op.Slt:  return a < b ? 1 : 0;
    case Op.Sltu: return a >>> 0 < b >>> 0 ? 1 : 0;
    case Op.Xor:  return a ^ b;
    case Op.Srl:  return (a >>> b) | 0;
    case Op.Sra:  return a >> b;
    case Op.Or:   return a | b;
    case Op.And:  return a & b;
    default:      return multiplyOrDivide(op, a, b);
  }
}

/** The M extension. Division never traps, whether by zero or with an overflow. */
// biome-ignore format: a table
function multiplyOrDivide(op: Op, a: number, b: number): number {
  switch (op) {
    case Op.Mul:    return Math.imul(a, b);
    case Op.Mulh:   return highWord(a, b);
    case Op.Mulhsu: return highWord(a, b >>> 0);
    case Op.Mulhu:  return highWord(a >>> 0, b >>> 0);
    case Op.Div:    return b === 0 ? -1 : (a / b) | 0;
    case Op.Divu:   return b === 0 ? -1 : ((a >>> 0) / (b >>> 0)) | 0;
    case Op.Rem:    return b === 0 ? a : (a % b) | 0;
    default:        return b === 0 ? a : ((a >>> 0) % (b >>> 0)) | 0;
  }
}

/** Bits 32 to 63 of a product. It is made from the halves of `b`, so that each part fits a double exactly. */
function highWord(a: number, b: number): number {
  const half = 0x10000;
  const [upper, lower] = [Math.floor(b / half), b & (half - 1)];
  return Math.floor((a * upper + Math.floor((a * lower) / half)) / half) | 0;
}

// biome-ignore format: a table
export function isTaken(op: Op, a: number, b: number): boolean {
  switch (op) {
    case Op.Beq:  return a === b;
    case Op.Bne:  return a !== b;
    case Op.Blt:  return a < b;
    case Op.Bge:  return a >= b;
    case Op.Bltu: return a >>> 0 < b >>> 0;
    default:      return a >>> 0 >= b >>> 0;
  }
}

export function accessBytes(op: Op): number {
  if (op === Op.Lw || op === Op.Sw) return 4;
  return op === Op.Lh || op === Op.Lhu || op === Op.Sh ? 2 : 1;
}

/** Widens what a load has read to a whole register. */
// biome-ignore format: a table
export function extend(op: Op, value: number): number {
  switch (op) {
    case Op.Lw:  return value | 0;
    case Op.Lb:  return (value << 24) >> 24;
    case Op.Lh:  return (value << 16) >> 16;
    case Op.Lbu: return value & 0xff;
    default:     return value & 0xffff;
  }
}
