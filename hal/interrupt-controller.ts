import { log2 } from "./units.js";

export const IRQ_LINES = 31;
export const NO_IRQ = -1;
/** Timers and tasklets run from this line. Devices have the others. */
export const TIMER_IRQ = 0;

/** Lets a test decide how late each interrupt arrives. */
export interface InterruptTiming {
  /** A quiet line went pending. */
  raised(line: number): void;
  /** The CPU could take `line` now. Returning true makes it wait for the next chance. */
  holds(line: number): boolean;
  /** The CPU is about to wait: nothing raised so far may be held any longer. */
  release(): void;
}

/**
 * Passes interrupts to the CPU. An edge is latched until the CPU takes it; a level counts for just as long as some
 * device asserts it. Line 0 has the highest priority.
 */
export class InterruptController {
  private pendingLines = 0;
  private enabledLines = 0;
  private assertedLines = 0;
  /** How many devices assert each line. */
  private readonly asserters: number[] = [];
  private readonly deassertionCounts: number[] = [];

  constructor(
    /** The wire to the CPU. */
    private readonly onRequest: () => void,
    readonly timing: InterruptTiming | null,
  ) {}

  get requesting(): boolean {
    return this.requestedLines !== 0;
  }

  private get requestedLines(): number {
    return (this.pendingLines | this.assertedLines) & this.enabledLines;
  }

  /** Raising a line that is already pending changes nothing: the two interrupts become one. */
  raise(line: number): void {
    if ((this.pendingLines & (1 << line)) !== 0) return;
    this.pendingLines |= 1 << line;
    this.timing?.raised(line);
    this.onRequest();
  }

  /** One more device holds the line. */
  assert(line: number): void {
    this.asserters[line] = (this.asserters[line] ?? 0) + 1;
    if (this.asserters[line] > 1) return;
    this.assertedLines |= 1 << line;
    this.timing?.raised(line);
    this.onRequest();
  }

  /** A device that held the line lets go. If it was the last, an interrupt that was not yet taken never happens. */
  deassert(line: number): void {
    this.asserters[line]--;
    this.deassertionCounts[line] = this.deassertions(line) + 1;
    if (this.asserters[line] === 0) this.assertedLines &= ~(1 << line);
  }

  isAsserted(line: number): boolean {
    return (this.assertedLines & (1 << line)) !== 0;
  }

  /** How many times a device has let go of the line. */
  deassertions(line: number): number {
    return this.deassertionCounts[line] ?? 0;
  }

  enable(line: number): void {
    this.enabledLines |= 1 << line;
    if (this.requesting) this.onRequest();
  }

  /** Holds the line's interrupts back until `enable`. */
  mask(line: number): void {
    this.enabledLines &= ~(1 << line);
  }

  /** As `mask`, but also forgets an edge that is pending on the line. */
  disable(line: number): void {
    this.mask(line);
    this.pendingLines &= ~(1 << line);
  }

  /** Takes the most urgent pending line, or returns NO_IRQ. */
  acknowledge(): number {
    for (let lines = this.requestedLines; lines !== 0; lines &= lines - 1) {
      const line = log2(lines & -lines);
      if (this.timing?.holds(line)) continue;
      this.pendingLines &= ~(1 << line);
      return line;
    }
    return NO_IRQ;
  }
}
