// Tells the later turns of a loop of C's that waits on a register, whatever else the loop does.
//
// A turn ends when some code reads a register again and gets the same answer. A step, which is a call or an access
// with the calls that led to it, is a repeat if an earlier turn made it. So a loop that only follows a poll is tried
// in full, however often it goes round. A new answer, or a write to any register, starts everything afresh.
import type { Call } from "../kernel/core/call-events.js";
import { machineBacktrace } from "../kernel/debug/sites.js";

const READS: ReadonlySet<string> = new Set(["readb", "readw", "readl", "ioread8", "ioread16", "ioread32"]);
const WRITES: ReadonlySet<string> = new Set(["writeb", "writew", "writel", "iowrite8", "iowrite16", "iowrite32"]);

export class RegisterPolls {
  /** By address: what each register last gave, and where it has been read with that answer. */
  private readonly answers = new Map<unknown, { readonly value: unknown; readonly readers: Set<string> }>();
  private readonly earlierSteps = new Set<string>();
  /** The steps of the turn that is under way. Null until a first turn has ended, since backtraces are slow. */
  private turnSteps: Set<string> | null = null;

  /** Notes a call or an access of the running code, and says whether an earlier turn has made it. */
  isRepeat({ name }: Call): boolean {
    if (WRITES.has(name)) this.forget();
    if (this.turnSteps === null) return false;
    const backtrace = machineBacktrace();
    if (backtrace === null) return false;
    const step = `${name} ${backtrace}`;
    this.turnSteps.add(step);
    return this.earlierSteps.has(step);
  }

  noteResult({ name, args: [address] }: Call, value: unknown): void {
    if (READS.has(name)) this.noteAnswer(address, value);
  }

  /** The running code has read `value` from a register. */
  noteAnswer(address: unknown, value: unknown): void {
    const reader = machineBacktrace();
    if (reader === null) return;
    if (this.answers.has(address) && this.answers.get(address)?.value !== value) this.forget();
    const answer = this.answers.get(address) ?? { value, readers: new Set() };
    this.answers.set(address, answer);
    if (answer.readers.has(reader)) this.endTurn();
    answer.readers.add(reader);
  }

  forget(): void {
    this.answers.clear();
    this.earlierSteps.clear();
    this.turnSteps = null;
  }

  private endTurn(): void {
    for (const step of this.turnSteps ?? []) this.earlierSteps.add(step);
    this.turnSteps = new Set();
  }
}
