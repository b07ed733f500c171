// A call to the kernel or the C library hardly moves the clock, yet it takes the host as long as dozens of instructions do.
// So a loop of calls would need many minutes to reach the tick limit, if their work were not counted against it too.
import type { Scheduler } from "../../kernel/task/scheduler.js";

/** What each is worth, in ticks. The checker takes a backtrace for each allocation, free and lock. */
const CALL_TICKS = 40;
const BACKTRACE_TICKS = 300;

/** The work that has been done for one call into C since it last slept. */
export class Effort {
  private ticks = 0;

  constructor(private readonly scheduler: Scheduler) {}

  countCall(): void {
    this.ticks += CALL_TICKS;
    if (this.ticks > this.scheduler.tickLimit) this.scheduler.passLimit(", counting the work of the calls that C made");
  }

  countBacktrace(): void {
    this.ticks += BACKTRACE_TICKS;
  }

  reset(): void {
    this.ticks = 0;
  }
}
