// Tells the later turns of a loop of C's that waits on a register, whatever else the loop does. While a register keeps
// giving the same answer and none is written, code that is reached again by the same calls is such a turn.
import type { Call } from "../kernel/core/call-events.js";
import { machineBacktrace } from "../kernel/debug/sites.js";

const READS: ReadonlySet<string> = new Set(["readb", "readw", "readl", "ioread8", "ioread16", "ioread32"]);
const WRITES: ReadonlySet<string> = new Set(["writeb", "writew", "writel", "iowrite8", "iowrite16", "iowrite32"]);

export class RegisterPolls {
  /** By address: what each register last gave, and where it has been read with that answer. */
  private readonly answers = new Map<unknown, { readonly value: unknown; readonly readers: Set<string> }>();
  /** The steps that were made since some code read a register again to no avail. Null until then. */
  private steps: Set<string> | null = null;

  /** Notes a call or an access of the running code, and says whether an earlier turn has made it. */
  isRepeat({ name }: Call): boolean {
    if (WRITES.has(name)) this.forget();
    const backtrace = this.steps === null ? null : machineBacktrace();
    if (this.steps === null || backtrace === null) return false;
    const step = `${name} ${backtrace}`;
    if (this.steps.has(step)) return true;
    this.steps.add(step);
    return false;
  }

  noteResult({ name, args: [address] }: Call, value: unknown): void {
    const reader = READS.has(name) ? machineBacktrace() : null;
    if (reader === null) return;
    if (this.answers.has(address) && this.answers.get(address)?.value !== value) this.forget();
    const answer = this.answers.get(address) ?? { value, readers: new Set() };
    this.answers.set(address, answer);
    if (answer.readers.has(reader)) this.steps ??= new Set();
    answer.readers.add(reader);
  }

  private forget(): void {
    this.answers.clear();
    this.steps = null;
  }
}
