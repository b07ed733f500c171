import type { Address } from "../../hal/units.js";

export { InputError } from "../../hal/input-error.js";

/** Every kind of bug that a report can name. */
export type ReportKind =
  | "out-of-bounds"
  | "use-after-free"
  | "double-free"
  | "invalid-free"
  | "wrong-size-free"
  | "wrong-cache"
  | "cache-busy"
  | "uninitialized-read"
  | "null-dereference"
  | "page-fault"
  | "protection-fault"
  | "stack-overflow"
  | "heap-corruption"
  | "leak"
  | "sleep-in-atomic"
  | "irq-imbalance"
  | "deadlock"
  | "lost-wait"
  | "dma-bad-memory"
  | "dma-unchecked"
  | "dma-mismatch"
  | "dma-unmapped"
  | "dma-direction"
  | "dma-ownership"
  | "dma-freed-while-mapped"
  | "dma-unreachable"
  | "bad-argument"
  | "unsupported"
  | "assertion"
  | "nondeterministic";

/** Call stacks in the user's own code, innermost frame first. Empty without `debug` and `stacks`. */
export interface ReportSites {
  /** Where the bug was committed or found. */
  readonly at?: readonly string[];
  readonly allocated?: readonly string[];
  readonly freed?: readonly string[];
  readonly mapped?: readonly string[];
  /** The driver's last register write before a device's transfer. */
  readonly started?: readonly string[];
  /** The sync that last moved the bytes. */
  readonly synced?: readonly string[];
  /** Where interrupts were masked, or the lock was taken. */
  readonly masked?: readonly string[];
  /** The other half of a conflict, such as the opposite lock order, or the handler's use of the lock. */
  readonly other?: readonly string[];
}

/** A bug, as the kernel found it. A hazard has the same shape. */
export interface Report {
  readonly kind: ReportKind;
  /** The whole report as text: the broken rule, the memory, the source lines and the usual cure. */
  readonly message: string;
  /** The broken rule alone, in one line. */
  readonly summary: string;
  readonly tick: number;
  readonly address?: Address;
  readonly sites: ReportSites;
}

/** Thrown at the line that commits a bug. */
export class KernelBug extends Error {
  override name = "KernelBug";
  readonly kind: ReportKind;
  readonly report: Report;

  constructor(report: Report) {
    super(report.message);
    this.kind = report.kind;
    this.report = report;
  }
}
