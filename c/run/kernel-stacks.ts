import type { CodeHost } from "../../kernel/boot/host.js";
import type { StackSource } from "./code-space.js";
import { STACK_ALIGNMENT } from "./convention.js";

/** In the kernel, C runs on the stack of the current task. A handler goes below whatever it has interrupted. */
export function kernelStacks({ scheduler, threads }: CodeHost): StackSource {
  return (stackPointer) => {
    const process = scheduler.current;
    const stack = threads.stackOf(process);
    const { start, end } = stack.freeRange;
    return {
      stack: { start, end: end - (end % STACK_ALIGNMENT) },
      owner: stack.ownerName,
      release: stack.lend(stackPointer),
    };
  };
}
