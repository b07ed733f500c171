// A driver writer may type a call that Linux has and kmemu lacks. JavaScript says only that it "is not a function".
import { isInstance } from "../hal/format.js";
import type { Kernel } from "../kernel/boot/kernel.js";

/** The names that each kernel was asked for, and does not have. */
const missing = new WeakMap<object, Set<string>>();

/** As a kernel's prototype, it is reached only by a look-up that has failed, and so costs the others nothing. */
const lookout = new Proxy(
  {},
  {
    get(target, name, kernel: object) {
      if (typeof name === "string" && !(name in target)) missing.set(kernel, new Set(missing.get(kernel)).add(name));
      return Reflect.get(target, name, kernel);
    },
  },
);

export function watchForMissingCalls(kernel: Kernel): void {
  Object.setPrototypeOf(kernel, lookout);
}

/** The call that `error` is about, if it was thrown for calling one that the kernel lacks. */
export function missingCallIn(kernel: Kernel, error: unknown): string | undefined {
  if (!isInstance(error, TypeError) || typeof error.message !== "string") return undefined;
  const words = error.message.split(/[^\w$]+/);
  return [...(missing.get(kernel) ?? [])].findLast((name) => words.includes(name));
}
