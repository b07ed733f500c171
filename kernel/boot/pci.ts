import { type CodeHost, hostOf } from "./host.js";
import type { Kernel } from "./kernel.js";
import type { MemoryCore } from "./memory.js";

const obliging = new WeakSet<MemoryCore>();

/** From now on, C that looks for a PCI device and finds none gets the built-in devices that it would accept. */
export function addDevicesOnDemand(kernel: Kernel): void {
  obliging.add(hostOf(kernel).core);
}

export function addsDevicesOnDemand({ core }: CodeHost): boolean {
  return obliging.has(core);
}
