// Works out a parsed line on a kernel.
import { type AddressSpace, addDisk, InputError, type Kernel, MiB } from "../../kernel/index.js";
import { counted, formatSize } from "../text.js";
import { CONSTANTS, PARAMETERS, signature } from "./allowed-calls.js";
import type { Expression, Operator, Statement } from "./syntax.js";

/** The most that a parameter called `length` may be, so that no one call holds the page up. */
const MAX_LENGTH_BYTES = 16 * MiB;
/** Those of what `dma_alloc_coherent` returns. */
const FIELDS = ["cpu", "dma"];

const OPERATIONS: Readonly<Record<Operator, (left: number, right: number) => number>> = {
  "|": (left, right) => Number(BigInt(left) | BigInt(right)),
  "+": (left, right) => left + right,
  "-": (left, right) => left - right,
  "*": (left, right) => left * right,
};

export class Interpreter {
  private readonly variables = new Map<string, unknown>();

  constructor(
    private readonly k: Kernel,
    /** Learns of each call once its arguments are known, with its parameter `address` if it has one. */
    private readonly beforeCall: (address: number | undefined) => void,
  ) {}

  /** Gives the line's value. Throws an `InputError` for a bad line, and whatever the kernel throws for a bug. */
  run({ target, expression }: Statement): unknown {
    if (target === undefined) return this.evaluate(expression);
    if (CONSTANTS.has(target) || PARAMETERS.has(target)) {
      throw new InputError(`${target} is the kernel's own name; choose another.`);
    }
    const value = this.evaluate(expression);
    if (value === undefined) throw new InputError(`That call returns nothing, so leave out "${target} =".`);
    this.variables.set(target, value);
    return value;
  }

  private evaluate(expression: Expression): unknown {
    switch (expression.type) {
      case "literal":
        return expression.value;
      case "name":
        return this.lookUp(expression.name);
      case "field":
        return this.field(expression.name, expression.field);
      case "call":
        return this.call(expression.name, expression.args);
      case "operation":
        return operate(expression.operator, this.evaluate(expression.left), this.evaluate(expression.right));
    }
  }

  private lookUp(name: string): unknown {
    if (this.variables.has(name)) return this.variables.get(name);
    if (CONSTANTS.has(name)) return CONSTANTS.get(name);
    if (PARAMETERS.has(name)) throw new InputError(`${name} is a call: write ${signature(name)}.`);
    const guess = guessAmong([...this.variables.keys(), ...CONSTANTS.keys()], name);
    throw new InputError(`Nothing is called ${name} yet.${guess}`);
  }

  private field(name: string, field: string): unknown {
    const value = this.lookUp(name);
    if (FIELDS.includes(field) && typeof value === "object" && value !== null && field in value) {
      return Reflect.get(value, field);
    }
    throw new InputError(`${name} has no field ${field}. Only a coherent buffer has fields: ${FIELDS.join(" and ")}.`);
  }

  private call(name: string, expressions: readonly Expression[]): unknown {
    const { k } = this;
    const parameters = checkCall(name, expressions.length);
    if (name === "runIn") {
      // Its second argument is worked out only once the CPU is in user mode.
      const [space, body] = expressions;
      return k.runIn(this.evaluate(space) as AddressSpace, () => this.evaluate(body));
    }
    const args = expressions.map((expression) => this.evaluate(expression));
    const length = args[parameters.indexOf("length")];
    if (typeof length === "number" && length > MAX_LENGTH_BYTES) {
      throw new InputError(`On this page, ${name} takes at most ${formatSize(MAX_LENGTH_BYTES)} at a time.`);
    }
    const address = args[parameters.indexOf("address")];
    this.beforeCall(typeof address === "number" ? address : undefined);
    // The kernel checks the arguments, as it does for any caller.
    switch (name) {
      case "translate":
        return k.inspect.translate(args[0] as number, { space: args[1] as AddressSpace | undefined });
      case "addDisk":
        return addDisk(k).dev;
      case "kmem_cache_create":
        // C's NULL, for no constructor, is 0 here.
        return Reflect.apply(k.kmem_cache_create, k, args[4] === 0 ? args.slice(0, 4) : args);
      default:
        return Reflect.apply(Reflect.get(k, name), k, args);
    }
  }
}

/** Gives the parameters of an allowed call. */
function checkCall(name: string, argumentCount: number): readonly string[] {
  const parameters = PARAMETERS.get(name);
  if (parameters === undefined) {
    const guess = guessAmong([...PARAMETERS.keys()], name);
    throw new InputError(`This page has no call ${name}.${guess} "What can I type?" lists them.`);
  }
  const required = parameters.filter((parameter) => !parameter.endsWith("?"));
  if (argumentCount < required.length || argumentCount > parameters.length) {
    throw new InputError(`Write ${signature(name)}; this line gives it ${counted(argumentCount, "argument")}.`);
  }
  return parameters;
}

function operate(operator: Operator, left: unknown, right: unknown): number {
  if (typeof left !== "number" || typeof right !== "number") {
    throw new InputError(`${operator} needs a number on each side.`);
  }
  const result = OPERATIONS[operator](left, right);
  if (!Number.isSafeInteger(result)) throw new InputError(`The result of ${operator} is too large a number.`);
  return result;
}

/** Names one that differs only in case, or in how it starts, as `kmalloc` does from `malloc`. */
function guessAmong(names: readonly string[], typed: string): string {
  const lower = typed.toLowerCase();
  const guess =
    names.find((name) => name.toLowerCase() === lower) ??
    names.find((name) => lower.length > 3 && name.toLowerCase().slice(1) === lower) ??
    names.find((name) => lower.length > 3 && name.toLowerCase().endsWith(lower));
  return guess === undefined ? "" : ` Did you mean ${guess}?`;
}
