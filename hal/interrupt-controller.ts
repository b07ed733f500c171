import { log2 } from "./units.js";

export const IRQ_LINES = 31;
export const NO_IRQ = -1;

/** Lets a test decide how late each interrupt arrives. */
export interface InterruptTiming {
  /** A quiet line went pending. */
  raised(line: number): void;
  /** The CPU could take `line` now. Returning true makes it wait for the next chance. */
  holds(line: number): boolean;
  /** The CPU is about to wait: nothing raised so far may be held any longer. */
  release(): void;
}

/** Latches raised lines until the CPU takes them. Line 0 has the highest priority. */
export class InterruptController {
  private pendingLines = 0;
  private enabledLines = 0;

  constructor(
    /** The wire to the CPU. */
    private readonly onRequest: () => void,
    readonly timing: InterruptTiming | null,
  ) {}

  get requesting(): boolean {
    return (this.pendingLines & this.enabledLines) !== 0;
  }

  /** Raising a line that is already pending changes nothing: the two interrupts become one. */
  raise(line: number): void {
    if ((this.pendingLines & (1 << line)) !== 0) return;
    this.pendingLines |= 1 << line;
    this.timing?.raised(line);
    this.onRequest();
  }

  enable(line: number): void {
    this.enabledLines |= 1 << line;
    if (this.requesting) this.onRequest();
  }

  /** Also forgets an interrupt that is pending on the line. */
  disable(line: number): void {
    this.enabledLines &= ~(1 << line);
    this.pendingLines &= ~(1 << line);
  }

  /** Takes the most urgent pending line, or returns NO_IRQ. */
  acknowledge(): number {
    for (let lines = this.pendingLines & this.enabledLines; lines !== 0; lines &= lines - 1) {
      const line = log2(lines & -lines);
      if (this.timing?.holds(line)) continue;
      this.pendingLines &= ~(1 << line);
      return line;
    }
    return NO_IRQ;
  }
}
