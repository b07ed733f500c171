// One CPU of the threads benchmark: it plays a workload on its own objects, and reports its calls a second.
import { parentPort, workerData } from "node:worker_threads";
import { attach, type KernelHandle } from "kmemu";
import { kmallocPeer } from "./peers.js";
import { player, type Workload } from "./workload.js";

export interface ThreadJob {
  readonly handle: KernelHandle;
  readonly cpu: number;
  readonly workload: Workload;
  /** Counts down as the threads get ready, so that they start together. */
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

callsPerSecond(300);
Atomics.sub(waiting, 0, 1);
while (Atomics.load(waiting, 0) > 0);
parentPort?.postMessage(callsPerSecond(500));
