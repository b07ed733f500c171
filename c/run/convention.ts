// RISC-V's calling convention for 32-bit integers (ilp32). Arguments go word by word in a0 to a7, and then on the stack.
// One of 64 bits takes two words, low first. It starts at an even word if it is variadic, or wholly on the stack.
import { type Address, WORD_BYTES } from "../../hal/units.js";
import type { VariadicArguments } from "../bindings/binding.js";

export const RA = 1;
export const SP = 2;
export const S0 = 8;
export const A0 = 10;
export const A1 = 11;
export const ARGUMENT_REGISTERS = 8;
export const STACK_ALIGNMENT = 16;

/** Reads a list of argument words in order. */
export class ArgumentReader implements VariadicArguments {
  constructor(
    private readonly wordAt: (index: number) => number,
    public index = 0,
  ) {}

  nextWord(): number {
    return this.wordAt(this.index++);
  }

  nextDoubleWord(isVariadic = true): bigint {
    if (isVariadic || this.index >= ARGUMENT_REGISTERS) this.index += this.index % 2;
    const low = BigInt(this.nextWord());
    return (BigInt(this.nextWord()) << 32n) | low;
  }
}

/** A `va_list` points at the next argument in memory, where an even word is one at a multiple of 8. */
export function readVaList(list: Address, load: (address: Address) => number): ArgumentReader {
  return new ArgumentReader((index) => load(index * WORD_BYTES), list / WORD_BYTES);
}
