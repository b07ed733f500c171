// Waits until one of several files is ready, as poll and select do.
import type { Clock } from "../../hal/clock.js";
import { EINTR } from "../core/errno.js";
import type { Wait } from "../task/process.js";
import type { Scheduler } from "../task/scheduler.js";
import { WaitQueue } from "../task/wait-queue.js";
import type { PollWatcher } from "./node.js";
import type { OpenFile } from "./open-file.js";

export interface PollRequest {
  readonly file: OpenFile;
  readonly events: number;
}

/** Gives what each file is ready for, which is nothing once `ticks` have passed; or `-EINTR`. */
export function* pollFiles(
  scheduler: Scheduler,
  clock: Clock,
  requests: readonly PollRequest[],
  ticks: number,
): Wait<number[] | number> {
  const process = scheduler.current;
  const deadline = clock.now + ticks;
  const sleep = new WaitQueue<"woken" | "late" | "signalled">(scheduler, clock, { label: "a file to be ready" });
  let wasWoken = false;
  const watcher: PollWatcher = {
    undos: [],
    wake() {
      wasWoken = true;
      sleep.wakeAll("woken");
    },
  };
  const leave = (): void => {
    for (const undo of watcher.undos.splice(0)) undo();
  };

  function* askUntilReady(): Wait<number[] | number> {
    // Only the first round puts the watcher on the drivers' queues.
    for (let joining = ticks > 0 ? watcher : null; ; joining = null) {
      wasWoken = false;
      const ready: number[] = [];
      for (const { file, events } of requests) ready.push(yield* file.poll(events, joining));
      if (ready.some((events) => events !== 0) || clock.now >= deadline) return ready;
      if (wasWoken) continue;
      const timeout = Number.isFinite(ticks)
        ? { ticks: deadline - clock.now, expired: () => "late" as const }
        : undefined;
      if ((yield* sleep.wait(timeout, "signalled")) === "signalled") return -EINTR;
    }
  }

  const result = yield* process.guarding(askUntilReady(), leave);
  leave();
  return result;
}
