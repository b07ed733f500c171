// A call to the kernel or the C library hardly moves the clock, yet it takes the host as long as dozens of instructions do.
// So a loop of calls would need many minutes to reach the tick limit, if their work were not counted against it too.
import type { Scheduler } from "../../kernel/task/scheduler.js";
import type { Binding } from "../bindings/binding.js";

/** What each is worth, in ticks. It may not depend on who is watching, or the runs of a sweep would differ. */
const CALL_TICKS = 100;
const ALLOCATION_TICKS = 600;

/** The work that has been done for one call into C since it last slept. */
export class Effort {
  private ticks = 0;

  constructor(private readonly scheduler: Scheduler) {}

  count({ result }: Binding): void {
    this.ticks += result === "block" || result === "page" ? ALLOCATION_TICKS : CALL_TICKS;
    if (this.ticks > this.scheduler.tickLimit) this.scheduler.passLimit(", counting the work of the calls that C made");
  }

  reset(): void {
    this.ticks = 0;
  }
}
