import { type CodeHost, hostOf } from "./host.js";
import type { Kernel } from "./kernel.js";
import type { MemoryCore } from "./memory.js";

const demandHandlers = new WeakMap<MemoryCore, () => void>();

/**
 * From now on, C that looks for a PCI device and finds none gets the built-in devices that it would accept.
 * `onNone` is called if it would accept none.
 */
export function addDevicesOnDemand(kernel: Kernel, onNone: () => void): void {
  demandHandlers.set(hostOf(kernel).core, onNone);
}

/** The `onNone` of a kernel that adds devices on demand. */
export function demandHandlerOf({ core }: CodeHost): (() => void) | undefined {
  return demandHandlers.get(core);
}
