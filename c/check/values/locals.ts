// Which local variable an address in a frame is meant for.
import type { CFunction, LocalVariable } from "../../object/image.js";
import { S0 } from "../../run/convention.js";
import type { Origin, Source } from "./origin.js";

/** What a pointer that is made at some offset from the frame pointer may reach, as offsets again. */
export interface Reach {
  readonly start: number;
  readonly end: number;
  readonly source: Source;
}

/** Half the reach of an immediate: a compiler only estimates how far a variable will lie from the frame pointer. */
const SURELY_NEAR_BYTES = 1024;

export function localAt({ locals }: CFunction, offset: number): LocalVariable | undefined {
  return locals.find((local) => offset >= local.frameOffset && offset < endOf(local));
}

/** Null if that is in doubt. `pointedAt` has each offset at which the function is seen to make a pointer. */
export function reachFrom(fn: CFunction, offset: number, pointedAt: readonly number[]): Reach | null {
  // An optimiser lets variables share their room, and makes pointers that start outside them.
  if (fn.frameRegister !== S0 || fn.isOptimised) return null;
  const variable = localAt(fn, offset);
  if (variable === undefined) return null;
  // The compiler writes the end of one variable just as it writes the start of what follows.
  const below = offset === variable.frameOffset ? localAt(fn, offset - 1) : undefined;
  const lowest = below !== undefined && mayMeanEndOf(below, variable, pointedAt) ? below : variable;
  return { start: lowest.frameOffset, end: endOf(variable), source: { kind: "local", variable } };
}

/** An array is often underrun, and a scalar that nothing else points at is hardly ever walked from its end. */
function mayMeanEndOf(below: LocalVariable, above: LocalVariable, pointedAt: readonly number[]): boolean {
  if (!below.isScalar || above.isScalar || below.frameOffset < -SURELY_NEAR_BYTES) return true;
  return pointedAt.some((offset) => offset >= below.frameOffset && offset < endOf(below));
}

/** In a large frame, a compiler reaches several far variables at constant distances from a pointer into one of them. */
export function mayBeSecondBase(origin: Origin, pointer: number): boolean {
  const { source } = origin;
  const isFar = source.kind === "local" && source.variable.frameOffset < -SURELY_NEAR_BYTES;
  return isFar && origin.holds(pointer) && !origin.isStale;
}

function endOf({ frameOffset, sizeBytes }: LocalVariable): number {
  return frameOffset + sizeBytes;
}
