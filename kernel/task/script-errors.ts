import { formatText } from "../../hal/format.js";
import { KernelBug } from "../core/errors.js";
import type { Log } from "../core/log.js";

/**
 * What a task throws goes to the script, and comes out of the `run` or the wake-up call that the script is in.
 * It waits here while a preempted process, which must not see it, is in between. That process may wait
 * or end, but is killed at any other call.
 */
export class ScriptErrors {
  /** Boxed, since anything can be thrown, `undefined` too. */
  private held: { readonly error: unknown } | null = null;

  constructor(private readonly log: Log) {}

  get isHolding(): boolean {
    return this.held !== null;
  }

  /** The first error is kept. A later one is likely to be its result: a bug has its report, and any other is logged. */
  hold(error: unknown): void {
    if (this.held === null) this.held = { error };
    else if (error !== this.held.error && !(error instanceof KernelBug)) {
      this.log.print(`After the first error, a task threw ${formatText(error)}`);
    }
  }

  take(): unknown {
    const error = this.held?.error;
    this.held = null;
    return error;
  }
}
