import type { Address } from "../../../hal/units.js";
import type { HostCall } from "../binding.js";

/**
 * Enters a binding that makes no call of the kernel's. A sweep takes it for a store to `address`, and so may stall,
 * interrupt or preempt just before it.
 */
export function enterPoint({ host }: HostCall, address: Address): void {
  host.core.trace.emit?.({ type: "machine-access", address, isWrite: true });
  host.scheduler.enterHandOver();
}
