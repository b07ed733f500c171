import { formatValue, isInstance } from "../../hal/format.js";
import type { Report } from "./errors.js";
import { KernelBug } from "./errors.js";
import type { Gate } from "./gate.js";

/** The kernel's log. It can still be read after `shutdown`. */
export interface LogCalls {
  /** The log so far, each line stamped with its time in seconds. */
  dmesg(): string;
  /** Adds a line to the log. The values are joined with spaces; there are no format codes. */
  printk(...values: unknown[]): void;
  /** Every bug found so far, oldest first. */
  readonly reports: readonly Report[];
  /** With `debug`: what works on this board but is known to fail elsewhere, once for each line. */
  readonly hazards: readonly Report[];
}

export function logCalls(gate: Gate): LogCalls {
  return {
    dmesg: () => gate.log.text(),
    printk(...values) {
      gate.enter();
      gate.log.print(values.map(toText).join(" ").replace(/\n$/, ""), "printk");
    },
    reports: gate.reports.list,
    hazards: gate.reports.hazards,
  };
}

/** A log line must never fail, but an object with no prototype, or with a `toString` that throws, has no text. */
function toText(value: unknown): string {
  try {
    return String(value);
  } catch (error) {
    if (isInstance(error, KernelBug)) throw error;
    return formatValue(value);
  }
}
