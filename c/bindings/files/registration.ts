// The kernel points at a struct of the driver's, from a call that registers it until the call `undo`.
import type { Address } from "../../../hal/units.js";
import type { HostCall } from "../binding.js";

/** Makes it a bug to free the struct. Returns what ends that. */
export function occupy(c: HostCall, address: Address, label: string, cure: string): () => void {
  const { gate, machine } = c.host.core;
  // A module's own variables go only with the module, and that is when its leaks are told.
  if (gate.observer === null || c.host.modules.at(address) !== undefined) return () => {};
  const line = gate.observer.locks.here();
  return gate.observer.occupied(machine.mmu.translate(address, 1, false), {
    role: "object",
    label: `holds ${label}`,
    cure,
    inUseSince: () => line,
  });
}

/** As `occupy`, and makes it a leak to leave the struct registered. */
export function holdRegistration(c: HostCall, address: Address, label: string, undo: string): () => void {
  const { observer } = c.host.core.gate;
  const resource = { label, leakCure: `Call ${undo}, in exit and on each error path.` };
  observer?.acquired(resource);
  const vacate = occupy(c, address, `${label}, still registered`, `Call ${undo} first.`);
  return () => {
    vacate();
    observer?.released(resource);
  };
}
