// Each case gives one number. `main` runs each in a process of its own.
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { Readable } from "node:stream";
import { Worker } from "node:worker_threads";
import { gunzipSync } from "node:zlib";
import { addDisk, type BootOptions, boot, GFP_KERNEL, type Kernel, MiB, NULL, PAGE_SIZE, probeDisk } from "kmemu";
import { replayTrace, sweep } from "kmemu/harness";
import { loadTrace } from "../../harness/trace/read.js";
import { timeLoading, timeRound } from "./checked-c.js";
import { age, BOARD, PEERS, type PeerName } from "./peers.js";
import type { ThreadJob } from "./thread.js";
import { median, nanosecondsEach } from "./timing.js";
import { churnWorkload, loadWorkload, player, tracePath, type Workload } from "./workload.js";

const ACCESSED_BYTES = 16 * PAGE_SIZE;
const BATCH = 256;
/** Enough boots in one sample that every sample pays for collecting the dead kernels. */
const GC_SPAN = 2000;

function play(peer: PeerName, workload: Workload): number {
  return nanosecondsEach(workload.length / 2, player(workload, PEERS[peer]()));
}

function kernelAccesses(options: BootOptions): number {
  const k = boot(options);
  const start = k.kzalloc(ACCESSED_BYTES, GFP_KERNEL);
  return nanosecondsEach(ACCESSED_BYTES / 2, () => {
    for (let address = start; address < start + ACCESSED_BYTES; address += 4) k.write32(address, k.read32(address) + 1);
  });
}

/** Takes a batch of things, then gives them back. */
function takeAndGive(take: (index: number) => number, give: (taken: number, index: number) => unknown): number {
  const taken = new Int32Array(BATCH);
  return nanosecondsEach(2 * BATCH, () => {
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

/** Replays one trace's calls `times` over, from a stream that is made as it is read. */
async function replayRepeated(times: number): Promise<{ nanoseconds: number; calls: number }> {
  const text = gunzipSync(readFileSync(tracePath("perl"))).toString();
  const lines = Buffer.from(text.slice(text.indexOf("a ")));
  const start = performance.now();
  const stream = Readable.from(Array.from({ length: times }, () => lines));
  const { allocations, frees } = await replayTrace(boot({ debug: false }), { name: "repeated", stream });
  return { nanoseconds: (performance.now() - start) * 1e6, calls: allocations + frees };
}

export const CASES = {
  trace: async (peer: PeerName, trace: string) => play(peer, await loadWorkload(trace)),
  churn: (peer: PeerName, live: number) => play(peer, churnWorkload(live, 400_000)),
  async threads(count: number, trace: string) {
    const k = boot({ board: { ...BOARD, cpus: 3 }, debug: false });
    const common = {
      handle: k.share(),
      workload: await loadWorkload(trace),
      waiting: new Int32Array(new SharedArrayBuffer(4)).fill(count),
    };
    const results = Array.from({ length: count }, (_, index) => {
      const workerData: ThreadJob = { ...common, cpu: index + 1 };
      return once(new Worker(new URL("thread.js", import.meta.url), { workerData }), "message");
    });
    return 1e9 / (await Promise.all(results)).reduce((sum, [rate]) => sum + rate, 0);
  },
  dataView() {
    const view = new DataView(new SharedArrayBuffer(16 * MiB));
    const start = 4 * MiB;
    return nanosecondsEach(ACCESSED_BYTES / 2, () => {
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
    nanosecondsEach(GC_SPAN, () => {
      for (let count = 0; count < GC_SPAN; count++) boot().shutdown();
    }),
  /** Through bytes, or through the widest view, which is the fastest way there is for shared memory. */
  zeroRam(wide: boolean) {
    const buffer = new SharedArrayBuffer(16 * MiB);
    const ram = wide ? new Float64Array(buffer) : new Uint8Array(buffer);
    return nanosecondsEach(1, () => ram.fill(0));
  },
  cRound: timeRound,
  cLoading: timeLoading,
  sweepRun() {
    return nanosecondsEach(sweepAtLeast(GC_SPAN), () => sweepAtLeast(GC_SPAN));
  },
  sweepMemory(wanted: number) {
    sweepAtLeast(wanted);
    return peakMiB();
  },
  async parse(path: string) {
    const times: number[] = [];
    for (let round = 0; round < 41; round++) {
      const start = performance.now();
      const { calls } = await loadTrace(path);
      times.push(((performance.now() - start) * 1e6) / calls.length);
    }
    return median(times);
  },
  async replayTime(times: number) {
    await replayRepeated(10);
    const { nanoseconds, calls } = await replayRepeated(times);
    return nanoseconds / calls;
  },
  async replayMemory(times: number) {
    await replayRepeated(times);
    return peakMiB();
  },
};
