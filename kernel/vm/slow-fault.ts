// A page fault comes in the middle of an access, where nothing can wait, yet a driver's fault handler may sleep.
// So the handler is run on the spot for as long as it needs no sleep. If it does, the access is given up, and whoever
// can wait lets the handler finish and then makes the access again.
import type { Wait } from "../task/process.js";
import type { Scheduler } from "../task/scheduler.js";

/** Unwinds an access that must be made again, after `rest`. */
export class SlowFault extends Error {
  override name = "SlowFault";

  constructor(private readonly rest: Wait<unknown> | null) {
    super("an access to a mapped file had to wait for its driver, in code that cannot wait");
  }

  *finish(scheduler: Scheduler): Wait {
    if (this.rest !== null) yield* scheduler.switcher.waitInKernelMode(this.rest);
  }
}

/** Gives the handler's result, or throws a `SlowFault` if it goes to sleep. */
export function runOnTheSpot<T>(handler: Wait<T>): T {
  for (;;) {
    const step = handler.next();
    if (step.done) return step.value;
    // A bare yield only offers the CPU to others.
    if (step.value !== undefined) throw new SlowFault(resumed(handler, step.value));
  }
}

/** Runs `attempt` until no fault in it has had to sleep. It must be safe to start again. */
export function* despiteSlowFaults<T>(scheduler: Scheduler, attempt: () => T): Wait<T> {
  for (;;) {
    try {
      return attempt();
    } catch (error) {
      if (!(error instanceof SlowFault)) throw error;
      yield* error.finish(scheduler);
    }
  }
}

function* resumed<T>(handler: Wait<T>, yielded: unknown): Wait<T> {
  yield yielded;
  return yield* handler;
}
