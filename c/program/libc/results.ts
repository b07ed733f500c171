import type { Wait } from "../../../kernel/task/process.js";
import type { HostCall } from "../../bindings/binding.js";
import { processOf } from "../process.js";

/** Turns the kernel's way to fail, a negative error number, into the library's: -1, and errno. */
export function withErrno(c: HostCall, result: number): number {
  if (result >= 0) return result;
  processOf(c).errno = -result;
  return -1;
}

export function* waitWithErrno(c: HostCall, wait: Wait<number>): Wait<number> {
  return withErrno(c, yield* wait);
}
