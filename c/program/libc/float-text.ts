// printf's %f, %e and %g. JavaScript's own toFixed rounds a tie upwards, and gives up at 1e21, so these use integers.
import { bitsOfDouble } from "./floats.js";

const FRACTION_BITS = 52n;
/** A double is its significand, as an integer, times 2 to the power of its exponent field less this. */
const EXPONENT_BIAS = 1075n;

/** `value` times 10 to the `power`, rounded to the nearest integer, and a tie to the even one. */
function scaled(value: number, power: number): string {
  const bits = bitsOfDouble(value);
  const field = bits >> FRACTION_BITS;
  const fraction = BigInt.asUintN(Number(FRACTION_BITS), bits);
  const significand = field === 0n ? 2n * fraction : fraction + (1n << FRACTION_BITS);
  const numerator = (significand << field) * 10n ** BigInt(Math.max(power, 0));
  const denominator = (1n << EXPONENT_BIAS) * 10n ** BigInt(Math.max(-power, 0));
  const [whole, twiceRest] = [numerator / denominator, 2n * (numerator % denominator)];
  const roundsUp = twiceRest > denominator || (twiceRest === denominator && whole % 2n === 1n);
  return String(roundsUp ? whole + 1n : whole);
}

/** The power of ten of the first digit, once the value is rounded to `decimals` more. */
function exponentOf(value: number, decimals: number): number {
  const unrounded = Number(value.toExponential(40).split("e")[1]);
  return scaled(value, decimals - unrounded).length > decimals + 1 ? unrounded + 1 : unrounded;
}

function withPoint(digits: string, decimals: number): string {
  const padded = digits.padStart(decimals + 1, "0");
  return `${padded.slice(0, padded.length - decimals)}.${padded.slice(padded.length - decimals)}`;
}

/** The text of a value that is not negative, in lower case. `keepsPoint` is the flag `#`. */
export function floatText(value: number, style: "f" | "e" | "g", precision: number, keepsPoint: boolean): string {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? "nan" : "inf";
  const decimals = style === "g" ? Math.max(precision - 1, 0) : precision;
  const exponent = style === "f" ? 0 : exponentOf(value, decimals);
  const isScientific = style === "e" || (style === "g" && (exponent < -4 || exponent > decimals));
  let digits = withPoint(scaled(value, decimals - exponent), isScientific ? decimals : decimals - exponent);
  if (!keepsPoint) digits = digits.replace(style === "g" ? /\.?0*$/ : /\.$/, "");
  if (!isScientific) return digits;
  return `${digits}e${exponent < 0 ? "-" : "+"}${String(Math.abs(exponent)).padStart(2, "0")}`;
}
