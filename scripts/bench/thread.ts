// One CPU of the threads benchmark. At each message it plays a workload on its own objects, and reports its calls a second.
import { parentPort, workerData } from "node:worker_threads";
import { attach, type KernelHandle } from "kmemu";
import { kmallocPeer } from "./peers.js";
import { TURN_MS, WARM_UP_MS } from "./timing.js";
import { player, type Workload } from "./workload.js";

export interface ThreadJob {
  readonly handle: KernelHandle;
  readonly cpu: number;
  readonly workload: Workload;
  /** Counts down as the threads get ready for a turn, so that they start together. */
  readonly waiting: Int32Array;
}

const { handle, cpu, workload, waiting }: ThreadJob = workerData;
const play = player(workload, kmallocPeer(attach(handle, cpu)));

function callsPerSecond(ms: number): number {
  const start = performance.now();
  let rounds = 0;
  for (; performance.now() - start < ms; rounds++) play();
  return (rounds * (workload.length / 2) * 1000) / (performance.now() - start);
}

callsPerSecond(WARM_UP_MS);
parentPort?.on("message", () => {
  Atomics.sub(waiting, 0, 1);
  while (Atomics.load(waiting, 0) > 0);
  parentPort?.postMessage(callsPerSecond(2 * TURN_MS));
});
