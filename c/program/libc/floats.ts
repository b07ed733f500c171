// The processor has no floating point, so the compiler calls a function for each operation, and passes the numbers'
// bits as integers. In those functions' names, `sf` is a float, `df` a double, `si` an int and `di` a long long.
import { type Binding, type BindingTable, bind } from "../../bindings/binding.js";

const scratch = new DataView(new ArrayBuffer(8));

export function doubleFromBits(bits: bigint): number {
  scratch.setBigUint64(0, bits);
  return scratch.getFloat64(0);
}

export function bitsOfDouble(value: number): bigint {
  scratch.setFloat64(0, value);
  return scratch.getBigUint64(0);
}

function floatFromBits(bits: number): number {
  scratch.setUint32(0, bits);
  return scratch.getFloat32(0);
}

function bitsOfFloat(value: number): number {
  scratch.setFloat32(0, value);
  return scratch.getUint32(0);
}

type Operation = (x: number, y: number) => number;

/** A double is so much wider than a float that rounding these twice does no harm. */
const ARITHMETIC: Readonly<Record<string, Operation>> = {
  add: (x, y) => x + y,
  sub: (x, y) => x - y,
  mul: (x, y) => x * y,
  div: (x, y) => x / y,
};

/** The caller compares the result with 0. For NaN, it must be one that makes that comparison fail. */
function comparison(ifUnordered: number): Operation {
  return (x, y) => {
    if (Number.isNaN(x) || Number.isNaN(y)) return ifUnordered;
    return x < y ? -1 : Number(x > y);
  };
}

const COMPARISONS: Readonly<Record<string, Operation>> = {
  eq: comparison(1),
  ne: comparison(1),
  lt: comparison(1),
  le: comparison(1),
  gt: comparison(-1),
  ge: comparison(-1),
  unord: (x, y) => Number(Number.isNaN(x) || Number.isNaN(y)),
};

/** C leaves a value that does not fit undefined. As on RISC-V's own floating point, it gives the nearest that does. */
function toInteger(value: number, bits: bigint, isSigned: boolean): bigint {
  const lowest = isSigned ? -(1n << (bits - 1n)) : 0n;
  const highest = lowest + (1n << bits) - 1n;
  if (Number.isNaN(value) || value >= highest) return highest;
  return value <= lowest ? lowest : BigInt(Math.trunc(value));
}

/** Folds the bits that a double has no room for into one, so that only the step to a float rounds. */
function longToFloat(value: bigint): number {
  const SPARE_BITS = 0x7ffn;
  const isExact = BigInt(Number(value)) === value;
  return bitsOfFloat(Number(isExact ? value : (value & ~SPARE_BITS) | (SPARE_BITS + 1n)));
}

function onDoubles(operation: Operation): Binding {
  return bind("u64", ["u64", "u64"], (_, x, y) => bitsOfDouble(operation(doubleFromBits(x), doubleFromBits(y))));
}

function softFloat(): BindingTable {
  const table: Record<string, Binding> = {
    __extendsfdf2: bind("u64", ["uint"], (_, x) => bitsOfDouble(floatFromBits(x))),
    __truncdfsf2: bind("uint", ["u64"], (_, x) => bitsOfFloat(doubleFromBits(x))),
    __floatsidf: bind("u64", ["int"], (_, n) => bitsOfDouble(n)),
    __floatunsidf: bind("u64", ["uint"], (_, n) => bitsOfDouble(n)),
    __floatdidf: bind("u64", ["s64"], (_, n) => bitsOfDouble(Number(n))),
    __floatundidf: bind("u64", ["u64"], (_, n) => bitsOfDouble(Number(n))),
    __floatsisf: bind("uint", ["int"], (_, n) => bitsOfFloat(n)),
    __floatunsisf: bind("uint", ["uint"], (_, n) => bitsOfFloat(n)),
    __floatdisf: bind("uint", ["s64"], (_, n) => longToFloat(n)),
    __floatundisf: bind("uint", ["u64"], (_, n) => longToFloat(n)),
  };
  for (const [name, operate] of Object.entries(ARITHMETIC)) {
    table[`__${name}df3`] = onDoubles(operate);
    table[`__${name}sf3`] = bind("uint", ["uint", "uint"], (_, x, y) =>
      bitsOfFloat(operate(floatFromBits(x), floatFromBits(y))),
    );
  }
  for (const [name, compare] of Object.entries(COMPARISONS)) {
    table[`__${name}df2`] = bind("int", ["u64", "u64"], (_, x, y) => compare(doubleFromBits(x), doubleFromBits(y)));
    table[`__${name}sf2`] = bind("int", ["uint", "uint"], (_, x, y) => compare(floatFromBits(x), floatFromBits(y)));
  }
  for (const isSigned of [true, false]) {
    const fix = isSigned ? "__fix" : "__fixuns";
    table[`${fix}dfsi`] = bind("uint", ["u64"], (_, x) => Number(toInteger(doubleFromBits(x), 32n, isSigned)));
    table[`${fix}sfsi`] = bind("uint", ["uint"], (_, x) => Number(toInteger(floatFromBits(x), 32n, isSigned)));
    table[`${fix}dfdi`] = bind("u64", ["u64"], (_, x) => toInteger(doubleFromBits(x), 64n, isSigned));
    table[`${fix}sfdi`] = bind("u64", ["uint"], (_, x) => toInteger(floatFromBits(x), 64n, isSigned));
  }
  return table;
}

/** The compiler calls these by itself, so no header declares them. */
export const SOFT_FLOAT_BINDINGS = softFloat();
