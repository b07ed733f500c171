// A driver writer may type a call that Linux has and kmemu lacks. JavaScript says only that it "is not a function".
import { isInstance } from "../hal/format.js";
import type { Kernel } from "../kernel/boot/kernel.js";
import { captureSite, type Site, userFrames } from "../kernel/debug/sites.js";

/** The names that each kernel was asked for and does not have, and where each was first asked for. */
const missing = new WeakMap<object, Map<string, Site>>();

/** As a kernel's prototype, it is reached only by a look-up that has failed, and so costs the others nothing. */
const lookout = new Proxy(
  {},
  {
    get(target, name, kernel: object) {
      if (typeof name === "string" && !(name in target)) {
        const names = missing.get(kernel) ?? new Map<string, Site>();
        if (!names.has(name)) names.set(name, captureSite());
        missing.set(kernel, names);
      }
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
  // The host's message is all that tells a call of nothing from another TypeError.
  const { message } = error;
  const words = message.split(/[^\w$]+/);
  const isAbout = (name: string, askedAt: Site): boolean =>
    (message.includes("not a function") && words.includes(name)) ||
    // After `yield*`, V8 may leave the name out and say only that something is not iterable.
    (words.includes("iterable") && (words.includes(name) || lineOf(askedAt) === lineOf(error)));
  return [...(missing.get(kernel) ?? [])].findLast(([name, askedAt]) => isAbout(name, askedAt))?.[0];
}

/** The innermost frame of the user's, without its column. */
function lineOf(site: Site): string | undefined {
  return userFrames(site)[0]?.replace(/:\d+( \(.*\))?$/, "");
}
