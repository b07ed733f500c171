// The JavaScript for each instruction. translator.ts declares the variables that it uses:
//
//     r10, o10             the value of register 10, and its origin
//     x, origins           the processor's own copies of those, which are behind until the routine ends
//     unwritten            a bit for each register that has unwritten bits; a block that names one is not run
//     cut, watcher, hart   the ShortCut, the activation, and its processor
//     words, states        RAM and its shadow, by the word
//     nearStart, nearEnd   the part of the stack that needs no check; `shift` makes its addresses physical
//     fuel                 how many instructions may run, counted from the start of this block
//     block                the block to run next
//     pc, done             on the way out: where to go on, and how many of this block's instructions have run
import { INSTRUCTION_BYTES, isBranch, isLoad, isStore, Op } from "../../../hal/riscv/instructions.js";
import { S0, SP } from "../../run/convention.js";
import type { Decoded } from "../text.js";
import { ALL_WRITTEN, WRITTEN_AND_NOTED } from "../values/word-states.js";

export const NO_BLOCK = -1;
/** Each `| 0` here and below tells V8 to keep a variable as a bare integer. */
export const TAKE_NEAR =
  "nearStart = cut.nearStart | 0; nearEnd = cut.nearEnd | 0; shift = cut.shift | 0; notes = cut.notes;";

/** Whether an access is by way of the frame pointer or the stack pointer. */
export function isLocal({ rs1 }: Decoded): boolean {
  return rs1 === S0 || rs1 === SP;
}

/** The rare ones: a fence, a trap, a result that is thrown away, and any change of the stack pointer but a sum. */
export function isLeftToProcessor({ op, rd }: Decoded): boolean {
  if (op >= Op.Fence) return true;
  if (isBranch(op) || isStore(op)) return false;
  if (op === Op.Jal || op === Op.Jalr) return rd === SP;
  return rd === 0 || (rd === SP && op !== Op.Add);
}

/** `compute` and `isTaken` of hal/riscv/hart.ts, as text. V8 would put only so many calls of those in line. */
// biome-ignore format: a table
const EXPRESSIONS: Partial<Record<Op, (a: string, b: string) => string>> = {
  [Op.Add]:  (a, b) => `(${a} + ${b}) | 0`,
  [Op.Sub]:  (a, b) => `(${a} - ${b}) | 0`,
  [Op.Sll]:  (a, b) => `${a} << ${b}`,
  [Op.Srl]:  (a, b) => `(${a} >>> ${b}) | 0`,
  [Op.Sra]:  (a, b) => `${a} >> ${b}`,
  [Op.Xor]:  (a, b) => `${a} ^ ${b}`,
  [Op.Or]:   (a, b) => `${a} | ${b}`,
  [Op.And]:  (a, b) => `${a} & ${b}`,
  [Op.Mul]:  (a, b) => `Math.imul(${a}, ${b})`,
  [Op.Beq]:  (a, b) => `${a} === ${b}`,
  [Op.Bne]:  (a, b) => `${a} !== ${b}`,
  [Op.Blt]:  (a, b) => `${a} < ${b}`,
  [Op.Bge]:  (a, b) => `${a} >= ${b}`,
  [Op.Bltu]: (a, b) => `${a} >>> 0 < ${b} >>> 0`,
  [Op.Bgeu]: (a, b) => `${a} >>> 0 >= ${b} >>> 0`,
};

function expression(op: Op, a: string, b: string): string {
  return EXPRESSIONS[op]?.(a, b) ?? `compute(${op}, ${a}, ${b}) | 0`;
}

function value(register: number): string {
  return register === 0 ? "0" : `r${register}`;
}

export class BlockWriter {
  /** The first instruction of the block that is being written, and the one that it has got to. */
  private first = 0;
  private index = 0;

  constructor(
    private readonly code: readonly Decoded[],
    private readonly start: number,
    private readonly blocks: Int16Array,
    private readonly isChecked: boolean,
  ) {}

  /** The block that starts with instruction `first`. It runs on into the next one. */
  write(first: number): string {
    const { code, blocks } = this;
    let end = first + 1;
    while (end < code.length && blocks[end] === NO_BLOCK) end++;
    let namedRegisters = 0;
    for (const { rd, rs1, rs2 } of code.slice(first, end)) namedRegisters |= (1 << rd) | (1 << rs1) | (1 << rs2);
    this.first = first;
    this.index = first;
    const lines = [`if (fuel < ${end - first} || (unwritten & ${namedRegisters}) !== 0) ${this.stop()}`];
    for (let index = first; index < end; index++) {
      this.index = index;
      lines.push(`{ let address, index, result, origin; ${this.instruction(code[index])} }`);
    }
    lines.push(end < code.length ? `fuel = (fuel - ${end - first}) | 0;` : this.goTo(end));
    return lines.join("\n");
  }

  private instruction(instruction: Decoded): string {
    const { op, rd, rs1, rs2, immediate } = instruction;
    const target = this.index + immediate / INSTRUCTION_BYTES;
    if (isLeftToProcessor(instruction)) return this.stop();
    if (isBranch(op)) return `if (${expression(op, value(rs1), value(rs2))}) ${this.goTo(target)}`;
    if (op === Op.Jal && rd === 0) return this.goTo(target);
    if (op === Op.Jal || op === Op.Jalr) return this.call(instruction);
    if (isStore(op)) return this.store(instruction);
    if (isLoad(op)) return this.load(instruction);
    return this.compute(instruction);
  }

  /** A return too. */
  private call({ op, rd, rs1, immediate }: Decoded): string {
    const target = op === Op.Jal ? (this.pc + immediate) | 0 : `(${value(rs1)} + ${immediate}) & ~1`;
    return `address = ${target};
      hart.pc = ${this.pc}; watcher.jumping(${this.decoded}, address);
      ${rd === 0 ? "" : this.set(rd, `${this.addressOf(this.index + 1)}`, "null")}
      ${this.leave("address", this.doneBefore + 1)}`;
  }

  private compute(instruction: Decoded): string {
    const { op, rd, rs1, rs2, immediate, global, frameBase } = instruction;
    const [a, b] = [value(rs1), rs2 === 0 ? `(${immediate})` : value(rs2)];
    const isUpper = op === Op.Lui || op === Op.Auipc;
    const result = isUpper ? `${((op === Op.Lui ? 0 : this.pc) + immediate) | 0}` : expression(op, a, b);
    const sources = this.isChecked ? [rs1, rs2].filter((register) => register !== 0) : [];
    // The watcher reads its operands' origins from the processor, and leaves the result's there.
    const watch = `${sources.map((n) => `x[${n}] = r${n}; origins[${n}] = o${n};`).join(" ")}
      hart.pc = ${this.pc}; watcher.computing(${this.decoded}, ${a}, ${b}, result);`;
    // The watcher marks a new frame, and so may bring a page in.
    if (rd === SP) return `result = ${result}; ${watch} x[${SP}] = r${SP} = result; ${this.afterMmu()}`;
    const makesPointer = this.isChecked && (global !== null || frameBase !== 0);
    if (makesPointer) {
      const made = `result = ${result}; ${watch} ${this.set(rd, "result", `origins[${rd}]`)}`;
      // For a far address, the watcher reads the next instruction.
      return instruction.isFarInFrame ? `${made} ${this.afterMmu()}` : made;
    }
    if (sources.length === 0) return this.set(rd, result, "null");
    const [ofA, ofB] = [this.origin(rs1), this.origin(rs2)];
    const follow = instruction.isPlain
      ? `origin = originOfResult(${op}, ${ofA}, ${ofB}, ${a}, ${b}, ${rs2 === 0}, result);`
      : `${watch} origin = origins[${rd}];`;
    return `result = ${result};
      if (${sources.map((n) => `o${n} === null`).join(" && ")}) origin = null; else { ${follow} }
      ${this.set(rd, "result", "origin")}`;
  }

  /** Ends an instruction whose watcher may have used the MMU. */
  private afterMmu(): string {
    const next = `${this.addressOf(this.index + 1)}`;
    return `if (cut.mayGoOn() === false) ${this.leave(next, this.doneBefore + 1)} ${TAKE_NEAR}`;
  }

  /** A whole word near the stack pointer is read in line, if it is a written number or a pointer. */
  private load(instruction: Decoded): string {
    const { op, rd, rs1, immediate } = instruction;
    const loaded = op === Op.Lw ? "cut.value | 0" : `extend(${op}, cut.value) | 0`;
    const address = `address = (${value(rs1)} + ${immediate}) | 0;`;
    const anywhere = `if (cut.load(${this.decoded}, address, ${this.origin(rs1)}) === true) { ${this.set(rd, loaded, "cut.origin")} }
      else ${this.stop()}`;
    if (op !== Op.Lw || !isLocal(instruction)) return `${address} ${anywhere}`;
    const marks = `(result = states[index] & ${WRITTEN_AND_NOTED})`;
    const isPointer = `result === ${WRITTEN_AND_NOTED} && (origin = notes.pointerOrigin(index << 2, words[index])) !== null`;
    const isWritten = this.isChecked ? ` && (origin = null, ${marks} === ${ALL_WRITTEN} || (${isPointer}))` : "";
    return `${address} index = (address + shift) >> 2;
      if (${this.isNear(rs1)}${isWritten}) { ${this.set(rd, "words[index]", "origin")} }
      else ${anywhere}`;
  }

  private store(instruction: Decoded): string {
    const { op, rs1, rs2, immediate } = instruction;
    const address = `address = (${value(rs1)} + ${immediate}) | 0;`;
    const stored = `${value(rs2)}, ${this.origin(rs2)}`;
    const anywhere = `if (cut.store(${this.decoded}, address, ${this.origin(rs1)}, ${stored}) === false) ${this.stop()}`;
    if (op !== Op.Sw || !isLocal(instruction)) return `${address} ${anywhere}`;
    const changesMarks = `${this.origin(rs2)} !== null || (states[index] & ${WRITTEN_AND_NOTED}) !== ${ALL_WRITTEN}`;
    return `${address} index = (address + shift) >> 2;
      if (${this.isNear(rs1)}) {
        ram.setWord(index, ${value(rs2)});
        ${this.isChecked ? `if (${changesMarks}) cut.markNear(index << 2, ${stored});` : ""}
      } else ${anywhere}`;
  }

  /** A base register with an origin has bounds of its own, which `cut` must check. */
  private isNear(base: number): string {
    const isBare = this.isChecked ? ` && o${base} === null` : "";
    return `address >= nearStart && address < nearEnd && (address & 3) === 0${isBare}`;
  }

  /** The watcher looks at the frame pointer, so that one is always kept up to date. */
  private set(register: number, result: string, origin: string): string {
    const isSeen = register === S0;
    const setValue = `${isSeen ? `x[${S0}] = ` : ""}r${register} = ${result};`;
    return this.isChecked ? `${setValue} ${isSeen ? `origins[${S0}] = ` : ""}o${register} = ${origin};` : setValue;
  }

  private origin(register: number): string {
    return this.isChecked && register !== 0 ? `o${register}` : "null";
  }

  /** Goes on at another instruction, once this one has run. */
  private goTo(index: number): string {
    const done = this.doneBefore + 1;
    const block = this.blocks[index] ?? NO_BLOCK;
    if (block === NO_BLOCK) return this.leave(`${this.addressOf(index)}`, done);
    const jump = index > this.index ? `break before${block};` : `block = ${block}; continue running;`;
    return `{ fuel = (fuel - ${done}) | 0; ${jump} }`;
  }

  /** Leaves this instruction to the processor. */
  private stop(): string {
    return this.leave(`${this.pc}`, this.doneBefore);
  }

  /** All ways out share their last steps: V8 would drop its machine code at the first use of each that did more. */
  private leave(pc: string, done: number): string {
    return `{ pc = ${pc}; done = ${done}; break running; }`;
  }

  private addressOf(index: number): number {
    return (this.start + index * INSTRUCTION_BYTES) | 0;
  }

  private get pc(): number {
    return this.addressOf(this.index);
  }

  private get doneBefore(): number {
    return this.index - this.first;
  }

  private get decoded(): string {
    return `code[${this.index}]`;
  }
}
