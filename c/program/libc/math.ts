// <math.h>
import { ERANGE } from "../../../kernel/core/errno.js";
import { type Binding, type BindingTable, bind, type HostCall } from "../../bindings/binding.js";
import { EDOM } from "./errors.js";
import { bitsOfDouble, doubleFromBits } from "./floats.js";

type MathFunction = (...args: number[]) => number;
/** Whether the exact result for these finite arguments is not 0, so that to get 0 is an underflow. */
type NonzeroTest = (...args: number[]) => boolean;

function isFirstNonzero(first: number): boolean {
  return first !== 0;
}

export function mathBindings(setErrno: (c: HostCall, error: number) => void): BindingTable {
  /** NaN out of numbers is `EDOM`. A pole, an overflow and an underflow to 0 are `ERANGE`. */
  function evaluate(c: HostCall, bits: readonly bigint[], compute: MathFunction, isNonzero?: NonzeroTest): bigint {
    const args = bits.map(doubleFromBits);
    const result = compute(...args);
    const isOutOfRange = Math.abs(result) === Infinity || (result === 0 && isNonzero?.(...args));
    if (Number.isNaN(result) && !args.some(Number.isNaN)) setErrno(c, EDOM);
    else if (isOutOfRange && args.every(Number.isFinite)) setErrno(c, ERANGE);
    return bitsOfDouble(result);
  }

  function onDouble(compute: MathFunction, isNonzero?: NonzeroTest): Binding {
    return bind("u64", ["u64"], (c, x) => evaluate(c, [x], compute, isNonzero));
  }

  function onDoubles(compute: MathFunction, isNonzero?: NonzeroTest): Binding {
    return bind("u64", ["u64", "u64"], (c, x, y) => evaluate(c, [x, y], compute, isNonzero));
  }

  return {
    fabs: onDouble(Math.abs),
    floor: onDouble(Math.floor),
    ceil: onDouble(Math.ceil),
    trunc: onDouble(Math.trunc),
    // C rounds a half away from zero, and JavaScript upwards.
    round: onDouble((x) => Math.sign(x) * Math.round(Math.abs(x))),
    sqrt: onDouble(Math.sqrt),
    exp: onDouble(Math.exp, () => true),
    log: onDouble(Math.log),
    log2: onDouble(Math.log2),
    log10: onDouble(Math.log10),
    sin: onDouble(Math.sin),
    cos: onDouble(Math.cos),
    tan: onDouble(Math.tan),
    asin: onDouble(Math.asin),
    acos: onDouble(Math.acos),
    atan: onDouble(Math.atan),
    atan2: onDoubles(Math.atan2, isFirstNonzero),
    fmod: onDoubles((x, y) => x % y),
    hypot: onDoubles(Math.hypot),
    pow: onDoubles((x, y) => (Math.abs(x) === 1 && (x === 1 || Math.abs(y) === Infinity) ? 1 : x ** y), isFirstNonzero),
  };
}
