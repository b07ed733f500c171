// Checks on an object of options, such as `boot` and `createHeap` take.
import { formatValue } from "../../hal/format.js";
import { InputError } from "./errors.js";

export function requireKnown(what: string, options: object, names: readonly string[]): void {
  if (typeof options !== "object" || options === null)
    throw new InputError(`Expected an object for ${what}; got ${formatValue(options)}.`);
  for (const name in options) {
    if (!names.includes(name))
      throw new InputError(`Unknown option ${formatValue(name)} in ${what}; use ${names.join(", ")}.`);
  }
}

export function refuseOption(name: string, wanted: string, value: unknown): never {
  throw new InputError(`The option ${name} must be ${wanted}; got ${formatValue(value)}.`);
}
