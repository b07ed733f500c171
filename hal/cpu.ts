import type { Clock } from "./clock.js";
import type { Trap } from "./fault.js";
import { type InterruptController, NO_IRQ } from "./interrupt-controller.js";

/** What `disable` returns: the interrupt flag before the call, in the bit where x86 keeps it. */
export type InterruptMask = number;
export const INTERRUPTS_ON = 0x200;
export const INTERRUPTS_OFF = 0;

/**
 * Work costs one tick a step, charged a slice at a time. So a short stretch of code takes no time,
 * while a loop that polls for something still sees the clock move.
 */
export const SLICE_STEPS = 1000;
/** This many interrupts or events with no progress in between means that they will never stop. */
export const STORM_LENGTH = 100_000;

/** The processor's control side: its interrupt mask, and the points at which it notices the outside world. */
export class Cpu {
  masked = false;
  /** The line whose handler is running, or NO_IRQ. */
  currentIrq = NO_IRQ;
  /** How many interrupts came just before the running one, with nothing else in between. */
  interruptsInARow = 0;
  interruptsTaken = 0;
  /** Whether the event that is firing fell due between two steps, and not while the code was waiting. */
  isBetweenSteps = false;
  /** Steps until the CPU next looks up. This is the only thing that the hot path checks. */
  private steps = SLICE_STEPS;
  /** The rest of the slice, set aside while `steps` is zeroed to get attention. */
  private savedSteps = 0;
  /** The steps that were made before this slice. */
  private earlierSteps = 0;
  private trapsNextStep = false;
  private refuse: (() => never) | null = null;
  private diversion: (() => void) | null = null;

  constructor(
    private readonly clock: Clock,
    private readonly controller: InterruptController,
    private readonly trap: Trap,
    /** The interrupt vector. */
    private readonly onInterrupt: (line: number) => void,
    /** Where `trapNextStep` leads. */
    private readonly onStep: () => void,
  ) {}

  get halted(): boolean {
    return this.refuse !== null;
  }

  /** How many steps the CPU has made. */
  get stepCount(): number {
    return this.earlierSteps + SLICE_STEPS - this.steps - this.savedSteps;
  }

  /** How many more steps can be made before the clock moves. */
  get stepsLeftInSlice(): number {
    return this.steps + this.savedSteps;
  }

  /** How many more steps are sure to do nothing. */
  get quietSteps(): number {
    return this.steps;
  }

  /** Whether so much has been spent with no step that time is a whole slice behind. */
  get isOverdue(): boolean {
    return this.steps + this.savedSteps < -SLICE_STEPS;
  }

  /** Comes before every access and kernel call: runs whatever is pending. */
  step(): void {
    this.steps = (this.steps - 1) | 0;
    if (this.steps < 0) this.lookUp();
  }

  /** Counts work that is worth many steps. */
  spend(steps: number): void {
    this.steps -= steps;
  }

  /** Counts steps in which nothing was due, and whose time has been charged. They leave `stepsLeft` of a slice. */
  coast(steps: number, stepsLeft: number): void {
    this.earlierSteps = this.stepCount + steps - (SLICE_STEPS - stepsLeft);
    this.steps = 0;
    this.savedSteps = stepsLeft;
  }

  /** Makes the next step look for due events and pending interrupts. */
  attend(): void {
    this.savedSteps += this.steps;
    this.steps = 0;
  }

  /** Makes the next step enter the kernel first, once interrupts have been taken: a trap flag that lasts one step. */
  trapNextStep(): void {
    this.trapsNextStep = true;
    this.attend();
  }

  disable(): InterruptMask {
    const mask = this.masked ? INTERRUPTS_OFF : INTERRUPTS_ON;
    this.masked = true;
    return mask;
  }

  restore(mask: InterruptMask): void {
    this.masked = mask === INTERRUPTS_OFF;
    this.takeInterrupts();
  }

  /** Runs `work` with interrupts masked. One that arrives meanwhile is taken at the next step. */
  atomically<T>(work: () => T): T {
    const wasMasked = this.masked;
    this.masked = true;
    try {
      return work();
    } finally {
      this.masked = wasMasked;
      this.attend();
    }
  }

  /** Lets `ticks` pass, taking interrupts as they come unless they are masked. */
  delay(ticks: number): void {
    this.runUntil(this.clock.now + ticks);
    if (ticks === 0) return;
    this.earlierSteps = this.stepCount;
    this.steps = 0;
    this.savedSteps = SLICE_STEPS;
  }

  /** Sleeps until the next event. Returns false if there will never be one. */
  idle(): boolean {
    if (this.clock.nextDueTick === Number.POSITIVE_INFINITY) return false;
    this.delay(Math.max(this.clock.nextDueTick - this.clock.now, 0));
    return true;
  }

  /** Does nothing until the next event is due, as a slow CPU might, and takes any interrupt that it brings. */
  stall(): void {
    if (this.clock.nextDueTick === Number.POSITIVE_INFINITY) return;
    this.clock.stallTo(this.clock.nextDueTick);
    this.catchUp();
  }

  /** Runs `handler` as an interrupt on `line`. Only for a CPU that could take one now. */
  interrupt(line: number, handler: (line: number) => void): void {
    this.masked = true;
    this.currentIrq = line;
    this.interruptsTaken++;
    try {
      handler(line);
      this.diversion?.();
    } finally {
      this.diversion = null;
      this.currentIrq = NO_IRQ;
      this.masked = false;
      this.attend();
    }
  }

  /** Makes the running handler return through `diversion`, which may throw to unwind the interrupted code. */
  divertReturn(diversion: () => void): void {
    this.diversion = diversion;
  }

  /** Stops for good: every later step calls `refuse`. */
  halt(refuse: () => never): void {
    this.refuse = refuse;
    this.attend();
  }

  /** Refuses if the CPU has halted, but is no step: for looking at the machine without disturbing it. */
  checkRunning(): void {
    this.refuse?.();
  }

  private lookUp(): void {
    this.checkRunning();
    this.steps += this.savedSteps;
    this.savedSteps = 0;
    const isSliceOver = this.steps < 0;
    if (isSliceOver) {
      this.earlierSteps = this.stepCount;
      this.steps = SLICE_STEPS;
    }
    // What follows may throw, and the trap must then come at the step after.
    if (this.trapsNextStep) this.attend();
    if (isSliceOver) this.clock.moveTo(this.clock.now + SLICE_STEPS);
    this.catchUp();
    if (!this.trapsNextStep) return;
    this.trapsNextStep = false;
    this.onStep();
  }

  private catchUp(): void {
    this.isBetweenSteps = true;
    try {
      for (let fired = 0; this.clock.fireNext(this.clock.now); fired++) this.checkEventStorm(fired);
    } finally {
      this.isBetweenSteps = false;
    }
    this.takeInterrupts();
  }

  private runUntil(tick: number): void {
    let fired = 0;
    let lastTick = this.clock.now;
    do {
      this.controller.timing?.release();
      this.takeInterrupts();
      fired = this.clock.now === lastTick ? fired + 1 : 0;
      lastTick = this.clock.now;
      this.checkEventStorm(fired);
    } while (this.clock.fireNext(tick));
    this.clock.moveTo(tick);
  }

  private checkEventStorm(fired: number): void {
    if (fired <= STORM_LENGTH) return;
    this.trap({ kind: "deadlock", summary: `${STORM_LENGTH} events in a row were due at once, so time cannot pass` });
  }

  /** Handlers run with interrupts masked, so they never nest. */
  private takeInterrupts(): void {
    if (this.currentIrq !== NO_IRQ) return;
    for (let taken = 0; !this.masked && this.controller.requesting; taken++) {
      const line = this.controller.acknowledge();
      if (line === NO_IRQ) {
        this.attend();
        return;
      }
      this.interruptsInARow = taken;
      this.interrupt(line, this.onInterrupt);
    }
  }
}
