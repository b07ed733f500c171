import type { Address } from "../../../hal/units.js";
import { NO_LINE } from "../../../kernel/core/lock-observer.js";
import type { HostCall } from "../binding.js";

/**
 * The kernel now points at a struct of the driver's, until the call `undo`. So to free it is a bug, and to leave it
 * is a leak. Returns what ends that.
 */
export function holdRegistration(c: HostCall, address: Address, label: string, undo: string): () => void {
  const { gate, machine } = c.host.core;
  const { observer } = gate;
  const resource = { label, leakCure: `Call ${undo}, in exit and on each error path.` };
  const line = observer?.locks.here() ?? NO_LINE;
  observer?.acquired(resource);
  // A module's own variables go only with the module, and that is when its leaks are told.
  const vacate =
    c.host.modules.at(address) === undefined
      ? observer?.occupied(machine.mmu.translate(address, 1, false), {
          role: "object",
          label: `holds ${label}, still registered`,
          cure: `Call ${undo} first.`,
          inUseSince: () => line,
        })
      : undefined;
  return () => {
    vacate?.();
    observer?.released(resource);
  };
}
