import type { Wait } from "../task/process.js";
import { WaitQueue } from "../task/wait-queue.js";
import type { ModelParts } from "./parts.js";

/** Lets the calls on one open file in one at a time, in the order they came, since they share its buffer. */
export class CallLock {
  private isHeld = false;
  private readonly waiters: WaitQueue<true>;

  constructor(
    private readonly parts: ModelParts,
    path: string,
  ) {
    const reason = { label: `another thread's call on ${path} to return` };
    this.waiters = new WaitQueue(parts.scheduler, parts.clock, reason, () => this.handOn());
  }

  *during<Result>(call: Wait<Result>): Wait<Result> {
    if (this.isHeld) yield* this.waiters.wait();
    this.isHeld = true;
    const result = yield* this.parts.scheduler.current.guarding(call, () => this.handOn());
    this.handOn();
    return result;
  }

  /** It stays held for the first waiter, so that a newcomer cannot slip in. */
  private handOn(): void {
    this.isHeld = this.waiters.wakeOne(true);
  }
}
