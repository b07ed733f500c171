// The players that run in Node. Each case prepares its work, warms it up, and gives the function that plays a turn.
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { Readable } from "node:stream";
import { Worker } from "node:worker_threads";
import { gunzipSync } from "node:zlib";
import { addDisk, type BootOptions, boot, GFP_KERNEL, type Kernel, MiB, NULL, PAGE_SIZE, probeDisk } from "kmemu";
import { replayTrace, sweep } from "kmemu/harness";
import { loadTrace } from "../../harness/trace/read.js";
import { timeLoading, timeRound } from "./checked-c.js";
import { timeEduCommand, timeEduRun } from "./edu.js";
import { age, BOARD, PEERS, type PeerName } from "./peers.js";
import type { ThreadJob } from "./thread.js";
import { type Turn, timed } from "./timing.js";
import { churnWorkload, loadWorkload, player, tracePath, type Workload } from "./workload.js";

const ACCESSED_BYTES = 16 * PAGE_SIZE;
const BATCH = 256;
/** Enough boots in one sample that every sample pays for collecting the dead kernels. */
const GC_SPAN = 2000;
const WARM_UP_READS = 10;

function play(peer: PeerName, workload: Workload): Turn {
  return timed(workload.length / 2, player(workload, PEERS[peer]()));
}

function kernelAccesses(options: BootOptions): Turn {
  const k = boot(options);
  const start = k.kzalloc(ACCESSED_BYTES, GFP_KERNEL);
  return timed(ACCESSED_BYTES / 2, () => {
    for (let address = start; address < start + ACCESSED_BYTES; address += 4) k.write32(address, k.read32(address) + 1);
  });
}

/** Takes a batch of things, then gives them back. */
function takeAndGive(take: (index: number) => number, give: (taken: number, index: number) => unknown): Turn {
  const taken = new Int32Array(BATCH);
  return timed(2 * BATCH, () => {
    for (let index = 0; index < BATCH; index++) taken[index] = take(index);
    for (let index = 0; index < BATCH; index++) give(taken[index], index);
  });
}

/** A small driver's life: probe, one sector read, remove. */
function* readOneSector(k: Kernel): Generator<unknown, void, unknown> {
  const driver = probeDisk(k, addDisk(k).dev);
  if (driver === null) return;
  const buffer = k.kmalloc(512, GFP_KERNEL);
  if (buffer !== NULL) yield* driver.read(0, buffer, 512);
  k.kfree(buffer);
  driver.remove();
}

/** Returns how many runs it made. */
function sweepAtLeast(wanted: number): number {
  let total = 0;
  while (total < wanted) {
    const { ok, runs } = sweep(readOneSector, { failures: true, interrupts: true });
    if (!ok) throw new Error("the sweep found a bug");
    total += runs;
  }
  return total;
}

function peakMiB(): number {
  return process.resourceUsage().maxRSS / 1024;
}

/** Replays one trace's calls `times` over, from a stream that is made as it is read. Gives nanoseconds a call. */
async function replayRepeated(times: number): Promise<number> {
  const text = gunzipSync(readFileSync(tracePath("perl"))).toString();
  const lines = Buffer.from(text.slice(text.indexOf("a ")));
  const start = performance.now();
  const stream = Readable.from(Array.from({ length: times }, () => lines));
  const { allocations, frees } = await replayTrace(boot({ debug: false }), { name: "repeated", stream });
  return ((performance.now() - start) * 1e6) / (allocations + frees);
}

export const CASES = {
  trace: async (peer: PeerName, trace: string) => play(peer, await loadWorkload(trace)),
  churn: (peer: PeerName, live: number) => play(peer, churnWorkload(live)),
  async threads(count: number, trace: string) {
    const k = boot({ board: { ...BOARD, cpus: 3 }, debug: false });
    const common = {
      handle: k.share(),
      workload: await loadWorkload(trace),
      waiting: new Int32Array(new SharedArrayBuffer(4)),
    };
    const workers = Array.from({ length: count }, (_, index) => {
      const workerData: ThreadJob = { ...common, cpu: index + 1 };
      return new Worker(new URL("thread.js", import.meta.url), { workerData });
    });
    async function turn(): Promise<number> {
      Atomics.store(common.waiting, 0, count);
      for (const worker of workers) worker.postMessage("play");
      const rates = await Promise.all(workers.map((worker) => once(worker, "message")));
      return 1e9 / rates.reduce((sum, [rate]) => sum + rate, 0);
    }
    await turn();
    return turn;
  },
  dataView() {
    const view = new DataView(new SharedArrayBuffer(16 * MiB));
    const start = 4 * MiB;
    return timed(ACCESSED_BYTES / 2, () => {
      for (let address = start; address < start + ACCESSED_BYTES; address += 4)
        view.setUint32(address, view.getUint32(address, true) + 1, true);
    });
  },
  accesses: (debug: boolean) => kernelAccesses({ debug }),
  agedAccesses() {
    age();
    return kernelAccesses({ debug: false });
  },
  pages() {
    const k = boot({ debug: false });
    return takeAndGive(
      (index) => k.alloc_pages(GFP_KERNEL, index & 3),
      (page, index) => k.__free_pages(page, index & 3),
    );
  },
  xinu() {
    const k = boot({ debug: false });
    return takeAndGive(
      (index) => k.getmem(8 + index),
      (address, index) => k.freemem(address, 8 + index),
    );
  },
  boot: () =>
    timed(GC_SPAN, () => {
      for (let count = 0; count < GC_SPAN; count++) boot().shutdown();
    }),
  /** Through the widest view, which is the fastest way there is for shared memory. */
  zeroRam() {
    const ram = new Float64Array(new SharedArrayBuffer(16 * MiB));
    return timed(1, () => ram.fill(0));
  },
  cRound: timeRound,
  cLoading: timeLoading,
  eduRun: timeEduRun,
  eduCommand: timeEduCommand,
  sweepRun() {
    return timed(sweepAtLeast(GC_SPAN), () => sweepAtLeast(GC_SPAN));
  },
  sweepMemory: (wanted: number) => () => {
    sweepAtLeast(wanted);
    return peakMiB();
  },
  async parse(path: string) {
    async function turn(): Promise<number> {
      const start = performance.now();
      const { calls } = await loadTrace(path);
      return ((performance.now() - start) * 1e6) / calls.length;
    }
    for (let count = 0; count < WARM_UP_READS; count++) await turn();
    return turn;
  },
  async replayTime(times: number) {
    await replayRepeated(WARM_UP_READS);
    return () => replayRepeated(times);
  },
  replayMemory: (times: number) => async () => {
    await replayRepeated(times);
    return peakMiB();
  },
};
