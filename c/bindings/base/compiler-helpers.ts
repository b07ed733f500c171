// What the compiler calls where RV32IM has no instruction. No header declares these. They work in user mode too.
import { type Binding, type BindingTable, bind } from "../binding.js";
import { writeInteger } from "./bytes.js";

function dividing(type: "s64" | "u64", divide: (dividend: bigint, divisor: bigint) => bigint): Binding {
  return bind(type, [type, type], (c, dividend, divisor) => {
    if (divisor === 0n) c.raise("bad-argument", `division of ${dividend} by zero`, "Test the divisor first.");
    return divide(dividend, divisor);
  });
}

/** A helper for 32 bits and its twin for 64. `count` gets the binary digits, highest first. */
function counting(name: string, count: (digits: string) => number): BindingTable {
  return {
    [`__${name}si2`]: bind("int", ["uint"], (_, value) => count(value.toString(2).padStart(32, "0"))),
    [`__${name}di2`]: bind("int", ["u64"], (_, value) => count(value.toString(2).padStart(64, "0"))),
  };
}

function ones(digits: string): number {
  return digits.replaceAll("0", "").length;
}

function trailingZeros(digits: string): number {
  return digits.length - 1 - digits.lastIndexOf("1");
}

export const COMPILER_BINDINGS: BindingTable = {
  __divdi3: dividing("s64", (a, b) => a / b),
  __moddi3: dividing("s64", (a, b) => a % b),
  __udivdi3: dividing("u64", (a, b) => a / b),
  __umoddi3: dividing("u64", (a, b) => a % b),
  __muldi3: bind("s64", ["s64", "s64"], (_, a, b) => a * b),
  __mulodi4: bind("s64", ["s64", "s64", "ptr"], (c, a, b, overflowed) => {
    writeInteger(c, overflowed, 4, BigInt(BigInt.asIntN(64, a * b) !== a * b));
    return a * b;
  }),
  __ashldi3: bind("u64", ["u64", "int"], (_, value, bits) => value << BigInt(bits & 63)),
  __lshrdi3: bind("u64", ["u64", "int"], (_, value, bits) => value >> BigInt(bits & 63)),
  __ashrdi3: bind("s64", ["s64", "int"], (_, value, bits) => value >> BigInt(bits & 63)),
  ...counting("clz", (digits) => `${digits}1`.indexOf("1")),
  ...counting("ctz", trailingZeros),
  ...counting("ffs", (digits) => (ones(digits) === 0 ? 0 : trailingZeros(digits) + 1)),
  ...counting("popcount", ones),
  ...counting("parity", (digits) => ones(digits) % 2),
};
