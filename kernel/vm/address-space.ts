import type { MmuRegisters } from "../../hal/mmu.js";
import type { Gate } from "../core/gate.js";
import { Gone, resolveHandle, type StaleUse } from "../core/handles.js";

/** The memory of a user process: a partition, or a paged space. */
export interface AddressSpace {
  readonly name: string;
  /** What the context switch loads into the MMU. */
  readonly registers: MmuRegisters;
}

/** The kernel's side of an address space. */
export abstract class Space implements AddressSpace {
  abstract readonly registers: MmuRegisters;
  /** The processes and the calls that are using it. */
  users = 0;
  /** Once it has had a process, it lasts only as long as it has users. */
  hadProcess = false;
  destroyed = false;

  constructor(
    readonly name: string,
    readonly gate: Gate,
  ) {}

  get label(): string {
    return `address space ${JSON.stringify(this.name)}`;
  }

  /** Counts one user less. */
  leave(): void {
    if (--this.users === 0 && this.hadProcess) this.destroy();
  }

  /** Gives back all that the space holds. */
  abstract destroy(): void;
}

/** Checks the `space` argument of a call. `maker` names the calls that return one of the wanted class. */
export function resolveSpace<Wanted extends Space>(
  gate: Gate,
  call: string,
  space: AddressSpace,
  wanted: abstract new (...parts: never[]) => Wanted,
  maker: string,
  ifGone?: StaleUse,
): Wanted {
  function find(handle: AddressSpace): Wanted | Gone | undefined {
    if (!(handle instanceof wanted) || handle.gate !== gate) return undefined;
    return handle.destroyed ? new Gone(`${handle.label} is gone: it was destroyed, or its process ended`) : handle;
  }
  return resolveHandle(gate, { noun: "space", maker, find }, call, space, ifGone);
}
