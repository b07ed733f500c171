// A storm is a line that keeps firing because nobody deals with its cause. A line that is merely busy is none.
import type { RegisterAccess } from "../../hal/bus.js";
import { STORM_LENGTH } from "../../hal/cpu.js";
import type { Finding } from "../core/reports.js";
import type { IrqParts } from "./parts.js";

/** As on Linux, a line may have this many interrupts claimed out of `STORM_LENGTH`, and still be stuck. */
const CLAIMS_OF_A_STUCK_LINE = 100;
/** Unclaimed interrupts that come further apart than a tenth of a second are strays, and do not add up. */
const STRAY_GAP_TICKS = 100_000;
/** How many runs of a handler must read the same before its registers are read again behind its back. */
const WATCHED_RUNS = 1000;

const CLEAR_THE_CAUSE =
  "Clear every cause that the device reports before the handler returns. If a thread does that, pass IRQF_ONESHOT.";
const CLAIM_OR_QUIET =
  "Return IRQ_HANDLED for the device's own interrupts, and stop each device on the line before freeing its handler.";

export type Storm = Pick<Finding, "summary" | "cure">;

/** The storm that leaves the CPU no time at all. */
export function relentlessStorm(irq: number): Storm {
  return { summary: `IRQ ${irq} fired ${STORM_LENGTH} times in a row: nothing else can run`, cure: CLEAR_THE_CAUSE };
}

/** Watches one line. */
export class StormWatch {
  /** Interrupts since a device last let go of the line. */
  private uncleared = 0;
  private lastDeassertions = 0;
  /** Of the last `counted` interrupts, `unclaimed` got `IRQ_NONE` from every handler. */
  private counted = 0;
  private unclaimed = 0;
  private lastUnclaimedTick = 0;
  /** Interrupts that each came within a tick of the one before. */
  private backToBack = 0;
  private lastTick = 0;
  private lastReads: readonly RegisterAccess[] = [];
  /** How many watched runs in a row have read just what the one before did. */
  private repeats = 0;

  constructor(
    private readonly parts: IrqParts,
    private readonly irq: number,
  ) {}

  /** Runs the handlers for one interrupt. `handle` says whether any claimed it. */
  observe(handle: () => boolean): Storm | null {
    const { bus, clock, interrupts } = this.parts.machine;
    this.backToBack = clock.now - this.lastTick <= 1 ? this.backToBack + 1 : 0;
    const isEdge = !interrupts.isAsserted(this.irq);
    const isSuspect = isEdge && this.backToBack > STORM_LENGTH - WATCHED_RUNS && this.parts.gate.observer !== null;
    const accesses: RegisterAccess[] = [];
    const isClaimed = isSuspect ? bus.record(accesses, handle) : handle();
    this.lastTick = clock.now;
    return this.checkClaims(isClaimed) ?? this.checkLevel() ?? (isSuspect ? this.checkCause(accesses) : null);
  }

  private checkClaims(isClaimed: boolean): Storm | null {
    if (!isClaimed) {
      if (this.lastTick - this.lastUnclaimedTick > STRAY_GAP_TICKS) this.restartCount();
      this.lastUnclaimedTick = this.lastTick;
      this.unclaimed++;
    }
    if (this.unclaimed === 0) return null;
    this.counted++;
    if (this.counted < STORM_LENGTH) return null;
    const claimed = this.counted - this.unclaimed;
    this.restartCount();
    if (claimed >= CLAIMS_OF_A_STUCK_LINE) return null;
    const summary = `IRQ ${this.irq} fired ${STORM_LENGTH} times, and nobody cared: its handlers return IRQ_NONE`;
    return { summary, cure: CLAIM_OR_QUIET };
  }

  private restartCount(): void {
    this.counted = 0;
    this.unclaimed = 0;
  }

  /** A threaded handler clears its cause later, so this counts from any one interrupt to the next. */
  private checkLevel(): Storm | null {
    const { interrupts } = this.parts.machine;
    const deassertions = interrupts.deassertions(this.irq);
    const isStuck = interrupts.isAsserted(this.irq) && deassertions === this.lastDeassertions;
    this.lastDeassertions = deassertions;
    this.uncleared = isStuck ? this.uncleared + 1 : 0;
    if (this.uncleared < STORM_LENGTH) return null;
    this.uncleared = 0;
    const summary = `IRQ ${this.irq} is still asserted after ${STORM_LENGTH} interrupts: its cause is never cleared`;
    return { summary, cure: CLEAR_THE_CAUSE };
  }

  /**
   * A model may stand in for a level by raising an edge at every tick, and so may a healthy device that is very fast.
   * The registers tell them apart: in a storm run after run of the handler reads the same, some bit of it is never
   * written back, and it is all still there afterwards. Only another read can show that last, and a read may take an
   * entry from a FIFO. So it comes last, and is never made on a device whose data has been seen to change.
   */
  private checkCause(accesses: readonly RegisterAccess[]): Storm | null {
    const { bus } = this.parts.machine;
    const { lastReads } = this;
    const reads = accesses.filter(({ isWrite }) => !isWrite);
    const writes = accesses.filter(({ isWrite }) => isWrite);
    this.lastReads = reads;
    const isRepeat = reads.length === lastReads.length && reads.every(({ value }, i) => value === lastReads[i].value);
    this.repeats = isRepeat ? this.repeats + 1 : 0;
    if (this.backToBack <= STORM_LENGTH) return null;
    this.backToBack = 0;
    if (this.repeats < WATCHED_RUNS || (bitsOf(reads) & ~bitsOf(writes)) === 0) return null;
    if (reads.some(({ address, sizeBytes, value }) => bus.readRegister(address, sizeBytes) !== value)) return null;
    const summary = `IRQ ${this.irq} fired at every tick, ${STORM_LENGTH} times, and its handler leaves the cause set`;
    return { summary, cure: CLEAR_THE_CAUSE };
  }
}

function bitsOf(accesses: readonly RegisterAccess[]): number {
  return accesses.reduce((bits, { value }) => bits | value, 0);
}
