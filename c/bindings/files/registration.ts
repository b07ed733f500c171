// The kernel points at a struct of the driver's, from a call that registers it until the call `undo`.

import type { Address } from "../../../hal/units.js";
import { lineHere } from "../../../kernel/core/gate.js";
import type { HostCall } from "../binding.js";
import { occupy } from "./kernel-memory.js";

/** Makes it a bug to free the struct. Returns what ends that. */
export function forbidFree(c: HostCall, address: Address, label: string, cure: string): () => void {
  const line = lineHere(c.host.core.gate);
  return occupy(c.host, address, { role: "object", label: `holds ${label}`, cure, inUseSince: () => line });
}

/** As `forbidFree`, and makes it a leak to leave the struct registered. */
export function holdRegistration(c: HostCall, address: Address, label: string, undo: string): () => void {
  const { observer } = c.host.core.gate;
  const resource = { label, leakCure: `Call ${undo}, in exit and on each error path.` };
  observer?.acquired(resource);
  const vacate = forbidFree(c, address, `${label}, still registered`, `Call ${undo} first.`);
  return () => {
    vacate();
    observer?.released(resource);
  };
}
