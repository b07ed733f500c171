// Each function that takes a format has three entries: `name`, `vname`, and `__kmemu_name`, to which the headers send
// calls of `name`. That one is first told how wide each argument really is. Code from 64-bit machines often prints a
// 32-bit value with %llx, or a 64-bit one with %lx, and would otherwise throw every later argument out of step.
import type { Address } from "../../../hal/units.js";
import type { Wait } from "../../../kernel/task/process.js";
import {
  type Binding,
  type BindingTable,
  bind,
  type HostCall,
  type ResultType,
  type VariadicArguments,
  variadic,
} from "../binding.js";
import { kernelFormat } from "./kernel-formats.js";

const DESCRIBED_ARGUMENTS = 16;

/** `widths` has two bits for each argument, lowest first: its size in words, or 0 if there is none. */
class MeasuredArguments implements VariadicArguments {
  private index = 0;

  constructor(
    private readonly args: VariadicArguments,
    private readonly widths: number,
  ) {}

  nextWord(): number {
    return Number(BigInt.asUintN(32, this.next(1)));
  }

  nextDoubleWord(): bigint {
    return this.next(2);
  }

  private next(wantedWords: number): bigint {
    const words = this.index < DESCRIBED_ARGUMENTS ? (this.widths >>> (2 * this.index++)) & 3 : wantedWords;
    if (words === 0) return 0n;
    return words === 1 ? BigInt(this.args.nextWord()) : this.args.nextDoubleWord();
  }
}

export function formatMeasured(c: HostCall, format: Address, widths: number): string {
  return kernelFormat(c, format, new MeasuredArguments(c.rest(), widths));
}

/** `leading` are the parameters before the format. `use` gets the formatted text, and then those. */
export function formattingCalls(
  [name, listName]: readonly [string, string],
  result: Extract<ResultType, "int" | "block">,
  leading: readonly ("ptr" | "uint")[],
  use: (c: HostCall, text: string, ...leading: number[]) => number,
): BindingTable {
  const count = leading.length;
  const withWords = (parameters: ("ptr" | "uint")[], run: (c: HostCall, words: number[]) => number): Binding =>
    bind(result, parameters, (c, ...words) => run(c, words));
  return {
    [name]: variadic(
      withWords([...leading, "ptr"], (c, words) => use(c, kernelFormat(c, words[count], c.rest()), ...words)),
    ),
    [listName]: withWords([...leading, "ptr", "ptr"], (c, words) =>
      use(c, kernelFormat(c, words[count], c.vaList(words[count + 1])), ...words),
    ),
    [`__kmemu_${name}`]: measuredCall(result, leading, use),
  };
}

/** The third of those entries alone, for a function that the headers offer only as a macro. */
export function measuredCall(
  result: Extract<ResultType, "void" | "int" | "block">,
  leading: readonly ("ptr" | "opaque" | "uint")[],
  use: (c: HostCall, text: string, ...leading: number[]) => number | Wait<number>,
): Binding {
  const parameters: ("ptr" | "opaque" | "uint")[] = ["uint", ...leading, "ptr"];
  return variadic(
    bind(result, parameters, (c, widths, ...words) =>
      use(c, formatMeasured(c, words[leading.length], widths), ...words),
    ),
  );
}
