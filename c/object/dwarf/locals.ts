// Where each function keeps its local variables.
import type { LocalVariable } from "../image.js";
import { ATTRIBUTE, type Compilation, type Entry } from "./entries.js";

export interface FrameDescription {
  /** The offset of the function's first instruction. */
  readonly start: number;
  /** What the locals' offsets count from: a register, or the value that sp had when the function was called. */
  readonly base: number | "caller's sp";
  readonly locals: readonly LocalVariable[];
  readonly isOptimised: boolean;
}

const TAG = {
  array: 0x01,
  parameter: 0x05,
  block: 0x0b,
  pointer: 0x0f,
  struct: 0x13,
  union: 0x17,
  inlinedFunction: 0x1d,
  dimension: 0x21,
  function: 0x2e,
  variable: 0x34,
};
const OPERATION = { firstRegister: 0x50, lastRegister: 0x6f, frameOffset: 0x91, callFrameAddress: 0x9c };
/** A compiler lists the calls of an optimised function for the debugger, and says so by one of these attributes. */
const LISTS_ITS_CALLS = [ATTRIBUTE.allCalls, ATTRIBUTE.allTailCalls, ATTRIBUTE.gnuAllCalls, ATTRIBUTE.gnuAllTailCalls];
/** In an earlier DWARF, clang lists no calls, so any function may be optimised. */
const FIRST_VERSION_WITH_CALLS = 4;
const POINTER_BYTES = 4;
/** A longer chain of typedefs, qualifiers and arrays is taken for a loop. */
const DEEPEST_TYPE = 64;

export function readFrames(compilation: Compilation): FrameDescription[] {
  const sizes = new TypeSizes(compilation);
  return [...compilation.entries.values()].flatMap((entry) => {
    if (entry.tag !== TAG.function) return [];
    const start = compilation.address(entry, ATTRIBUTE.lowPc);
    const base = frameBaseOf(compilation, entry);
    if (start === undefined || base === undefined) return [];
    const locals = variablesIn(entry).flatMap((variable) => toLocal(compilation, sizes, variable) ?? []);
    const isOptimised =
      compilation.version < FIRST_VERSION_WITH_CALLS ||
      LISTS_ITS_CALLS.some((attribute) => entry.attributes.has(attribute));
    return [{ start, base, locals: withoutSharedPlaces(locals), isOptimised }];
  });
}

function frameBaseOf(compilation: Compilation, fn: Entry): FrameDescription["base"] | undefined {
  const expression = compilation.expression(fn, ATTRIBUTE.frameBase);
  if (expression === undefined || expression.isAtEnd) return undefined;
  const operation = expression.u8();
  if (operation === OPERATION.callFrameAddress) return "caller's sp";
  const isRegister = operation >= OPERATION.firstRegister && operation <= OPERATION.lastRegister;
  return isRegister ? operation - OPERATION.firstRegister : undefined;
}

/** Those of its inner blocks too, and of the functions that were inlined into it. */
function variablesIn(fn: Entry): Entry[] {
  const variables: Entry[] = [];
  const scopes = [fn];
  for (const scope of scopes) {
    for (const child of scope.children) {
      if (child.tag === TAG.variable || child.tag === TAG.parameter) variables.push(child);
      if (child.tag === TAG.block || child.tag === TAG.inlinedFunction) scopes.push(child);
    }
  }
  return variables;
}

/** Undefined unless the variable has a fixed size, and one place in the frame for all its life. */
function toLocal(compilation: Compilation, sizes: TypeSizes, variable: Entry): LocalVariable | undefined {
  const location = compilation.expression(variable, ATTRIBUTE.location);
  if (location === undefined || location.isAtEnd || location.u8() !== OPERATION.frameOffset) return undefined;
  const frameOffset = location.sleb();
  if (!location.isAtEnd) return undefined;

  const declaration = compilation.follow(variable, ATTRIBUTE.abstractOrigin) ?? variable;
  const name = compilation.text(declaration, ATTRIBUTE.name);
  const type = compilation.follow(declaration, ATTRIBUTE.type);
  const sizeBytes = sizes.of(type);
  const isPlausible = sizeBytes > 0 && sizeBytes < 2 ** 31 && Math.abs(frameOffset) < 2 ** 31;
  return name !== undefined && isPlausible
    ? { name, frameOffset, sizeBytes, isScalar: isScalar(compilation, type) }
    : undefined;
}

/** Looks through typedefs and qualifiers. */
function isScalar(compilation: Compilation, type: Entry | undefined, depth = 0): boolean {
  if (type === undefined || type.tag === TAG.pointer || depth > DEEPEST_TYPE) return true;
  if (type.tag === TAG.array || type.tag === TAG.struct || type.tag === TAG.union) return false;
  return isScalar(compilation, compilation.follow(type, ATTRIBUTE.type), depth + 1);
}

/** An optimiser gives one place to variables that are never alive together. Which one is there cannot be told. */
function withoutSharedPlaces(locals: readonly LocalVariable[]): LocalVariable[] {
  const sorted = locals.toSorted((a, b) => a.frameOffset - b.frameOffset);
  const alone: LocalVariable[] = [];
  let takenUpTo = -Infinity;
  for (const [index, local] of sorted.entries()) {
    const end = local.frameOffset + local.sizeBytes;
    const nextStart = sorted[index + 1]?.frameOffset ?? Infinity;
    if (takenUpTo <= local.frameOffset && end <= nextStart) alone.push(local);
    takenUpTo = Math.max(takenUpTo, end);
  }
  return alone;
}

class TypeSizes {
  private readonly known = new Map<Entry, number>();

  constructor(private readonly compilation: Compilation) {}

  /** It is 0 if the size is not known. */
  of(type: Entry | undefined, depth = 0): number {
    if (type === undefined || depth > DEEPEST_TYPE) return 0;
    const sizeBytes = this.known.get(type) ?? this.measure(type, depth);
    this.known.set(type, sizeBytes);
    return sizeBytes;
  }

  private measure(type: Entry, depth: number): number {
    const stated = this.compilation.number(type, ATTRIBUTE.byteSize);
    if (stated !== undefined) return stated;
    if (type.tag === TAG.pointer) return POINTER_BYTES;
    const elements = type.tag === TAG.array ? this.elementsIn(type) : 1;
    return elements === 0 ? 0 : elements * this.of(this.compilation.follow(type, ATTRIBUTE.type), depth + 1);
  }

  private elementsIn(array: Entry): number {
    let elements = 1;
    for (const dimension of array.children.filter(({ tag }) => tag === TAG.dimension)) {
      const lastIndex = this.compilation.number(dimension, ATTRIBUTE.upperBound) ?? -1;
      elements *= this.compilation.number(dimension, ATTRIBUTE.count) ?? lastIndex + 1;
    }
    return elements;
  }
}
