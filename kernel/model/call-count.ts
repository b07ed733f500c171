import { lineHere } from "../core/gate.js";
import type { Wait } from "../task/process.js";
import { WaitQueue } from "../task/wait-queue.js";
import type { ModelParts } from "./parts.js";

const CURE =
  "A removal waits for each call that is inside the file. Hold no lock that those take, and do not remove a file from its own functions.";

/** The calls that are inside a file. */
export class CallCount {
  private count = 0;
  private readonly removers: WaitQueue<true>;

  constructor(private readonly parts: ModelParts) {
    this.removers = new WaitQueue(parts.scheduler, parts.clock, { label: "a file's calls" });
  }

  /** Counts a call for as long as it runs. */
  *during<Result>(call: Wait<Result>): Wait<Result> {
    const leave = (): void => {
      if (--this.count === 0) this.removers.wakeAll(true);
    };
    this.count++;
    const result = yield* this.parts.scheduler.current.guarding(call, leave);
    leave();
    return result;
  }

  *waitForNone(path: string): Wait {
    if (this.count === 0) return;
    const line = lineHere(this.parts.gate);
    const reason = { label: `a call inside ${path} to return`, cause: { line, cure: CURE } };
    yield* this.removers.wait(undefined, undefined, reason);
  }
}
