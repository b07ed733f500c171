// What is known of a result, given what is known of the operands.
import { Op } from "../../../hal/riscv/instructions.js";
import { PAGE_SIZE } from "../../../hal/units.js";
import { DISTANCE, type Origin } from "./origin.js";

const ALL_BITS = -1;
const SIGN_BIT = 1 << 31;
/** A sum that lies further than this from its block is hardly meant to point into it. */
const MAX_STRAY_BYTES = 0x10000;

/** The bits of the result that depend on unwritten bits: those of `a` in `maskA`, and those of `b` in `maskB`. */
export function unwrittenBitsOf(op: Op, a: number, maskA: number, b: number, maskB: number): number {
  const either = maskA | maskB;
  switch (op) {
    // A written 0 decides an AND, and a written 1 an OR. That is how a bit-field gets written.
    case Op.And:
      return either & (maskA | a) & (maskB | b);
    case Op.Or:
      return either & (maskA | ~a) & (maskB | ~b);
    case Op.Xor:
      return either;
    // A carry is in doubt where the least and the greatest result differ.
    case Op.Add:
      return either | (((a & ~maskA) + (b & ~maskB)) ^ ((a | maskA) + (b | maskB)));
    case Op.Sub:
      return either | (((a & ~maskA) - (b | maskB)) ^ ((a | maskA) - (b & ~maskB)));
    case Op.Sll:
      return maskB === 0 ? maskA << b : ALL_BITS;
    case Op.Srl:
      return maskB === 0 ? (maskA >>> b) | 0 : ALL_BITS;
    case Op.Sra:
      return maskB === 0 ? maskA >> b : ALL_BITS;
    case Op.Slt:
      return isDecided(Op.Blt, a, maskA, b, maskB) ? 0 : 1;
    case Op.Sltu:
      return isDecided(Op.Bltu, a, maskA, b, maskB) ? 0 : 1;
    // A bit of a product depends on no higher bit of a factor.
    case Op.Mul:
      return either | -either;
    default:
      return ALL_BITS;
  }
}

/** Whether a branch goes the same way whatever the unwritten bits hold. */
export function isDecided(op: Op, a: number, maskA: number, b: number, maskB: number): boolean {
  if (op === Op.Beq || op === Op.Bne) return ((a ^ b) & ~(maskA | maskB)) !== 0;
  // With its sign flipped, a signed number sorts as an unsigned one.
  const flip = op === Op.Blt || op === Op.Bge ? SIGN_BIT : 0;
  const least = (value: number, mask: number): number => ((value ^ flip) & ~mask) >>> 0;
  const greatest = (value: number, mask: number): number => ((value ^ flip) | mask) >>> 0;
  return greatest(a, maskA) < least(b, maskB) || least(a, maskA) >= greatest(b, maskB);
}

/** The origin of a result, where at least one operand has one. `isConstant` says that `b` is an immediate. */
export function originOfResult(
  op: Op,
  ofA: Origin | null,
  ofB: Origin | null,
  a: number,
  b: number,
  isConstant: boolean,
  result: number,
): Origin | null {
  const only = ofB === null ? ofA : ofA === null ? ofB : null;
  switch (op) {
    case Op.Add:
      return only !== null && isNear(only, result) ? only : DISTANCE;
    case Op.Sub:
      if (ofA === null) return DISTANCE;
      if (ofB !== null) return ofA !== DISTANCE && ofA.isSameAs(ofB) ? null : DISTANCE;
      // What is taken away may be a pointer that has lost its origin, and is then the larger.
      return b < result && isNear(ofA, result) ? ofA : DISTANCE;
    case Op.And:
    case Op.Or:
      if (only === null) return DISTANCE;
      if (op === Op.And && findsPageOf(only, only === ofA ? b : a)) return null;
      return only.holds(result) ? only : null;
    case Op.Xor:
      return isConstant && only?.holds(result) ? only : null;
    case Op.Slt:
    case Op.Sltu:
      return null;
    default:
      // The difference of two pointers is divided by the size of an element, and multiplied again.
      return ofA === DISTANCE || ofB === DISTANCE ? DISTANCE : null;
  }
}

/** Whether `mask` rounds down to a page, or more, that has room for other things. One of them comes first in it. */
function findsPageOf({ start, end }: Origin, mask: number): boolean {
  const multiple = mask & -mask;
  return multiple >= PAGE_SIZE && multiple > end - start;
}

export function isNear({ start, end }: Origin, address: number): boolean {
  return address >= start - MAX_STRAY_BYTES && address <= end + MAX_STRAY_BYTES;
}
