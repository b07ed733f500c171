// The reports for machine code that cannot go on, with or without the checker.
import { hex } from "../../hal/format.js";
import { type Instruction, Op, UNIMP } from "../../hal/riscv/instructions.js";
import { type Address, PAGE_SIZE } from "../../hal/units.js";
import type { Finding } from "../../kernel/core/reports.js";
import { type CFunction, imageAt, type PlacedImage } from "../object/image.js";
import type { Setting } from "./engine.js";

/** For an `ebreak`, or a word that is no instruction. */
export function cannotExecute({ op, word }: Instruction, pc: Address): Finding {
  if (op === Op.Ebreak || word === UNIMP) {
    return {
      kind: "assertion",
      summary: `the code ran into a trap (${op === Op.Ebreak ? "ebreak" : "unimp"}) at ${hex(pc)}`,
      cure: "A trap comes from __builtin_trap, or marks a place that was never to be reached. Find out how it was.",
    };
  }
  return {
    kind: "unsupported",
    summary: `illegal instruction ${hex(word >>> 0)} at ${hex(pc)}: it is not one of RV32IM`,
    cure: "Build with -march=rv32im, use no privileged instructions, and look for a write that has damaged the code.",
  };
}

/** `deed` is as in `a call through a pointer`. `gone` are the images that have been unloaded, oldest first. */
export function noCodeAt(
  deed: string,
  target: Address,
  images: readonly PlacedImage[],
  gone: readonly PlacedImage[],
): Finding {
  const what = `${deed} leads to ${hex(target)}`;
  if (target < PAGE_SIZE && imageAt(images, target) === undefined) {
    const cure = "Set the function pointer before it is called, or test it for NULL.";
    return { kind: "null-dereference", summary: `${what}: the pointer is NULL, or nearly`, address: target, cure };
  }
  const cure = "Check where the pointer was set, and look for an overrun that has damaged it.";
  const placed = imageAt(images, target);
  if (placed !== undefined) {
    const isText = target < placed.base + placed.image.textBytes;
    const place = isText ? `the middle of an instruction of ${placed.label}` : `data of ${placed.label}, not code`;
    return { kind: "protection-fault", summary: `${what}, which is ${place}`, address: target, cure };
  }
  const old = imageAt(gone.toReversed(), target);
  if (old === undefined) return { kind: "page-fault", summary: `${what}, where no code is`, address: target, cure };
  const name = old.image.functionAt(target - old.base)?.name ?? "a part";
  return {
    kind: "use-after-free",
    summary: `${what}, which was ${name} of ${old.label} until that was unloaded`,
    address: target,
    cure: "Before a module goes, take back every pointer to its functions, and wait for those that are running.",
  };
}

export function stackOverflow({ stack, owner }: Setting, name: string, pointer: Address, depth: number): Finding {
  const lack = `${stack.start - pointer} bytes more than the stack of ${owner} has left`;
  return {
    kind: "stack-overflow",
    summary: `${name} needs ${lack}, at a call depth of ${depth}`,
    subject: owner,
    cure: "Take large buffers from the heap, and bound the recursion.",
  };
}

export function negativeRoom({ owner }: Setting, fn: CFunction | null, backBytes: number): Finding {
  return {
    kind: "stack-overflow",
    summary: `${fn?.name ?? "a function"} asks the stack of ${owner} for -${backBytes} bytes`,
    subject: owner,
    cure: "Check the length of a variable-length array or an alloca buffer before it is made.",
  };
}
