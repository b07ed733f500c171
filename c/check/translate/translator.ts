// Turns a piece of machine code into a JavaScript function, which V8 turns into the host's machine code.
//
// The function does what the processor would, for as long as nothing is special. It judges no access: at the first
// doubt it stops, with that instruction not begun, and the processor takes over. So `lw a0, -20(s0)` becomes, in short:
//
//     address = r8 - 20;
//     if (it is near the stack pointer, and written) r10 = words[(address + shift) >> 2];
//     else if (cut.load(address, ...)) r10 = cut.value;
//     else stop;
//
// Only numbers from decoded instructions get into the text, never a name or a string of the program's.
import type { Memory, ReadonlyNumbers } from "../../../hal/memory.js";
import { compute, extend } from "../../../hal/riscv/hart.js";
import { INSTRUCTION_BYTES, isBranch, isLoad, isStore, Op } from "../../../hal/riscv/instructions.js";
import type { Decoded } from "../text.js";
import { originOfResult } from "../values/arithmetic.js";
import { BlockWriter, isLeftToProcessor, isLocal, NO_BLOCK, TAKE_NEAR } from "./block-writer.js";
import type { ShortCut } from "./short-cut.js";

/** Runs at most `fuel` instructions, from the start of a block on. Moves `pc`, and returns the fuel that is left. */
export type Routine = (cut: ShortCut, block: number, fuel: number) => number;

export interface Translation {
  readonly run: Routine;
  /** For each instruction, the number of the block that starts with it, or NO_BLOCK. */
  readonly blocks: Int16Array;
}

/** What a translation is made for. V8 builds their addresses into its machine code. */
export interface Memories {
  readonly ram: Memory;
  /** Null without the checker. Nothing is then known of values. */
  readonly states: ReadonlyNumbers | null;
}

/** `code` lies at `start`. */
export function translate(code: readonly Decoded[], start: number, memories: Memories): Translation {
  const isChecked = memories.states !== null;
  const blocks = findBlocks(code);
  const writer = new BlockWriter(code, start, blocks, isChecked);
  let text = "";
  for (const [index, block] of blocks.entries()) {
    if (block !== NO_BLOCK) text += `} ${writer.write(index)}\n`;
  }
  const numbers = [...blocks].filter((block) => block !== NO_BLOCK);
  // JavaScript has no goto. Each block follows a labelled statement that holds all the earlier ones, for `break` to leave.
  const labels = numbers.toReversed().map((block) => `before${block}: {`);
  const cases = numbers.map((block) => `case ${block}: break before${block};`);
  const named = [...new Set(code.flatMap(({ rd, rs1, rs2 }) => [rd, rs1, rs2]))].filter((register) => register !== 0);
  const written = named.filter((register) => code.some(({ rd }) => rd === register));
  const take = (n: number): string => `let r${n} = x[${n}]${isChecked ? `, o${n} = origins[${n}]` : ""};`;
  const putBack = (n: number): string => `x[${n}] = r${n};${isChecked ? ` origins[${n}] = o${n};` : ""}`;
  const body = `const { code, compute, extend, originOfResult, ram, states } = given, { words } = ram;
  return function run(cut, firstBlock, allowed) {
    const { hart, x, origins, watcher } = cut, unwritten = cut.tags.unwritten | 0;
    let block = firstBlock | 0, fuel = allowed | 0, pc = 0, done = 0, nearStart, nearEnd, shift, notes;
    ${TAKE_NEAR}
    ${named.map(take).join(" ")}
    running: for (;;) { ${labels.join(" ")} switch (block) { ${cases.join(" ")} }\n${text} }
    ${written.map(putBack).join(" ")}
    hart.pc = pc;
    return fuel - done;
  };
//# sourceURL=kmemu:translated`;
  const make = new Function("given", body);
  return { run: make({ code, compute, extend, originOfResult, ...memories }) as Routine, blocks };
}

/** A block starts where a jump may lead, and after each instruction that is often left to the processor. */
function findBlocks(code: readonly Decoded[]): Int16Array {
  const starts = new Set([0]);
  code.forEach((instruction, index) => {
    const { op, immediate } = instruction;
    const isRelative = op === Op.Jal || isBranch(op);
    if (isRelative) starts.add(index + immediate / INSTRUCTION_BYTES);
    const isFarAccess = (isLoad(op) || isStore(op)) && !isLocal(instruction);
    if (isRelative || op === Op.Jalr || isFarAccess || isLeftToProcessor(instruction)) starts.add(index + 1);
  });
  let count = 0;
  return Int16Array.from(code, (_, index) => (starts.has(index) ? count++ : NO_BLOCK));
}
