import type { MmuRegisters } from "../../hal/mmu.js";
import type { ReportKind } from "../core/errors.js";
import type { Gate } from "../core/gate.js";

/** The memory of a user process: a partition, or a paged space. */
export interface AddressSpace {
  readonly name: string;
  /** What the context switch loads into the MMU. */
  readonly registers: MmuRegisters;
}

/** The kernel's side of an address space. */
export abstract class Space implements AddressSpace {
  abstract readonly registers: MmuRegisters;
  /** The processes and `runIn` calls that are using it. */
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
  ifDestroyed: ReportKind = "use-after-free",
): Wanted {
  if (!(space instanceof wanted) || space.gate !== gate) return gate.refuseHandle(call, "space", maker, space);
  if (space.destroyed)
    gate.raise(ifDestroyed, `${call}: ${space.label} is gone: it was destroyed, or its process ended`);
  return space;
}
