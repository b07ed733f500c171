import type { Mmu, MmuRegisters, Translation } from "../../hal/mmu.js";
import { entryFrame } from "../../hal/page-table.js";
import type { Address } from "../../hal/units.js";
import type { Gate } from "../core/gate.js";
import type { AddressSpace } from "./address-space.js";
import { PagedSpace } from "./paged-space.js";
import { isSwapped, type Swap } from "./swap.js";
import { toUserSpace } from "./user-calls.js";

export interface VmInspector {
  /** Explains an access step by step, without making it: in user mode if a space is given, or else in kernel mode. */
  translate(
    address: Address,
    options?: { readonly space?: AddressSpace | MmuRegisters; readonly write?: boolean },
  ): Translation;
  /** Counts since boot. */
  tlb(): { hits: number; misses: number; flushes: number };
  /** In pages. */
  swap(): { total: number; used: number; swapIns: number; swapOuts: number };
}

export function vmInspector(gate: Gate, mmu: Mmu, swap: Swap, swapPages: number): VmInspector {
  const { cpu } = gate;
  return {
    translate(address, options) {
      cpu.checkRunning();
      const { space: target, write = false } = options ?? {};
      gate.requireCount("inspect.translate", "address", address);
      const space = target === undefined ? null : toUserSpace(gate, "inspect.translate", target);
      const translation = mmu.explainAloud(address, write, space?.registers ?? null);
      if (translation.fault !== "page-fault" || !(space instanceof PagedSpace)) return translation;
      return { ...translation, steps: [...translation.steps, kernelsAnswer(space, address)] };
    },
    tlb() {
      cpu.checkRunning();
      const { hits, misses, flushes } = mmu.tlb;
      return { hits, misses, flushes };
    },
    swap() {
      cpu.checkRunning();
      return { total: swapPages, used: swap.usedSlots, swapIns: swap.swapIns, swapOuts: swap.swapOuts };
    },
  };
}

function kernelsAnswer(space: PagedSpace, address: Address): string {
  const region = space.regionAt(address);
  if (region === undefined) return "no region holds the address, so the kernel would kill the process";
  if (region.isInaccessible) return "its region allows no access, so the kernel would kill the process";
  const entry = space.tables.get(address);
  const source = isSwapped(entry)
    ? `read the page back from swap slot ${entryFrame(entry)}`
    : "give the page a zeroed frame";
  return `the kernel would ${source}, and try again`;
}
