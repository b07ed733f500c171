// A module of machine code. The kernel finds it memory and keeps it in its table; the loader in c/ does the rest.
import type { Address } from "../../hal/units.js";
import type { Wait } from "../task/process.js";

export const INSTALL = Symbol("install");

export type ModuleParams = Readonly<Record<string, number | bigint | boolean | string | readonly (number | string)[]>>;

/** What the kernel has set aside for a module. */
export interface ModuleSite {
  /** A `CodeHost`, which is of a later layer. */
  readonly host: object;
  readonly start: Address;
  readonly params: ModuleParams;
  /** Makes the first bytes read-only, in whole pages. */
  protect(sizeBytes: number): void;
}

export interface InstalledModule {
  init(): Wait<number>;
  exit(): Wait<unknown>;
  /** Whether another module relies on it, or it has no way to exit. */
  isPinned(): boolean;
  /** Its memory is about to go. */
  remove(): void;
}

/** What `compile` from `kmemu/c` gives. */
export interface MachineModule {
  readonly name: string;
  readonly sizeBytes: number;
  [INSTALL](site: ModuleSite): InstalledModule;
}
