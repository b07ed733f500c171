import type { Machine } from "../../boards/machine.js";
import type { Address } from "../../hal/units.js";
import type { Gate } from "../core/gate.js";
import type { AccessCalls } from "./calls.js";
import { accessCalls } from "./calls.js";
import type { Transfers } from "./transfers.js";

/** The access calls, with the short cut below if there is no checker. */
export function fastestAccess(gate: Gate, machine: Machine, transfers: Transfers): AccessCalls {
  const general = accessCalls(gate, machine.mmu, machine.bus, transfers);
  return gate.observer === null ? withDirectAccess(general, machine) : general;
}

/**
 * A short cut from the word accesses to RAM, for a kernel that nobody watches. V8 keeps one profile for
 * each function in the source, so these stay fast whatever other kernels the process has booted.
 */
function withDirectAccess(general: AccessCalls, { cpu, mmu, ram }: Pick<Machine, "cpu" | "mmu" | "ram">): AccessCalls {
  mmu.openDirectWindow();
  const { directStart } = mmu;
  const { view } = ram.claimAll();

  function isDirect(address: Address): boolean {
    return typeof address === "number" && (address | 0) === address && (address - directStart) >>> 0 < mmu.directBytes;
  }

  return {
    ...general,
    read8(address) {
      if (!isDirect(address)) return general.read8(address);
      cpu.step();
      return view.getUint8(address);
    },
    read16(address) {
      if (!isDirect(address)) return general.read16(address);
      cpu.step();
      return view.getUint16(address, true);
    },
    read32(address) {
      if (!isDirect(address)) return general.read32(address);
      cpu.step();
      return view.getUint32(address, true);
    },
    write8(address, value) {
      if (!isDirect(address) || !Number.isInteger(value)) return general.write8(address, value);
      cpu.step();
      view.setUint8(address, value);
    },
    write16(address, value) {
      if (!isDirect(address) || !Number.isInteger(value)) return general.write16(address, value);
      cpu.step();
      view.setUint16(address, value, true);
    },
    write32(address, value) {
      if (!isDirect(address) || !Number.isInteger(value)) return general.write32(address, value);
      cpu.step();
      view.setUint32(address, value, true);
    },
  };
}
