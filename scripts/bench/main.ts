// `npm run bench`: measures the built package and its peers, and prints the tables of docs/performance.md.
import { execFileSync, spawnSync } from "node:child_process";
import { cpus } from "node:os";
import { fileURLToPath } from "node:url";
import type { CASES } from "./cases.js";
import { C_ROUNDS, C_WORKLOAD } from "./checked-c.js";
import { PEERS, type PeerName } from "./peers.js";
import { geometricMean, median } from "./timing.js";
import { loadWorkload, TRACES, tracePath } from "./workload.js";

/** Each round measures everything once. So a figure's samples lie minutes apart, and one busy spell cannot spoil it. */
const ROUNDS = 5;
const GLIBC = "C library malloc";

const beside = (name: string): string => fileURLToPath(new URL(name, import.meta.url));

const samples = new Map<string, number[]>();
const lines: string[] = [];

/** Runs a command once more, and returns the median of all the numbers that it has printed. */
function sample(key: string, command: string, args: readonly string[], input?: Int32Array): number {
  const values = [...(samples.get(key) ?? []), Number(execFileSync(command, args, { input, encoding: "utf8" }))];
  samples.set(key, values);
  return median(values);
}

function measure<Name extends keyof typeof CASES>(name: Name, ...args: Parameters<(typeof CASES)[Name]>): number {
  const request = JSON.stringify([name, ...args]);
  return sample(request, process.execPath, [beside("run-case.js"), request]);
}

function show(cell: string | number): string {
  if (typeof cell === "string") return cell;
  return Number.isNaN(cell) ? "not measured" : cell.toLocaleString("en-US", { maximumSignificantDigits: 3 });
}

function row(...cells: (string | number)[]): void {
  lines.push(`| ${cells.map(show).join(" | ")} |`);
}

function heading(...titles: string[]): void {
  lines.push("");
  row(...titles);
  lines.push(`|${"---|".repeat(titles.length)}`);
}

/** Prints a row, and returns its figure. */
function single(title: string, unit: string, value: number): number {
  row(title, `${show(value)} ${unit}`);
  return value;
}

function overTraces(title: string, times: readonly number[]): number {
  row(title, ...times, geometricMean(times));
  return geometricMean(times);
}

async function measureGlibc(): Promise<number[]> {
  const compiled = spawnSync("cc", ["-O2", "-o", beside("glibc"), "scripts/bench/glibc.c"]).status === 0;
  const workloads = await Promise.all(TRACES.map(loadWorkload));
  return workloads.map((workload, index) =>
    compiled ? sample(TRACES[index], beside("glibc"), [], workload) : Number.NaN,
  );
}

/** Not a number without a C compiler for the host, or without Valgrind. */
function measureMemcheck(): number {
  const program = beside("checked");
  const compiled = spawnSync("cc", ["-O0", "-g", `-DROUNDS=${C_ROUNDS}`, "-o", program, C_WORKLOAD]).status === 0;
  const canRun = compiled && spawnSync("valgrind", ["--version"]).status === 0;
  return canRun ? sample("memcheck", "valgrind", ["--quiet", "--tool=memcheck", program]) : Number.NaN;
}

function target(title: string, bound: "at least" | "at most", limit: number, value: number): void {
  const isMet = bound === "at least" ? value >= limit : value <= limit;
  row(title, `${bound} ${limit}`, value, Number.isNaN(value) ? "" : isMet ? "yes" : "no");
}

async function round(): Promise<void> {
  lines.length = 0;
  heading("Nanoseconds a call", ...TRACES, "Geometric mean");
  const means = Object.fromEntries(
    (Object.keys(PEERS) as PeerName[]).map((peer) => [
      peer,
      overTraces(
        peer,
        TRACES.map((trace) => measure("trace", peer, trace)),
      ),
    ]),
  ) as Record<PeerName, number>;
  const glibc = overTraces(GLIBC, await measureGlibc());
  const [oneThread, twoThreads] = [1, 2].map((count) =>
    overTraces(
      `slub on a shared board, ${count === 1 ? "one thread" : "two threads together"}`,
      TRACES.map((trace) => measure("threads", count, trace)),
    ),
  );

  heading("Other work", "Median");
  single("`alloc_pages` or `__free_pages`", "ns", measure("pages"));
  single("`getmem` or `freemem`, on a short free list", "ns", measure("xinu"));
  const dataView = single("A DataView's 32-bit read or write", "ns", measure("dataView"));
  const access = single("`read32` or `write32`", "ns", measure("accesses", false));
  const agedAccess = single("The same, after 300 kernels", "ns", measure("agedAccesses"));
  single("The same, checks on", "ns", measure("accesses", true));
  single("Boot and shutdown, checks on", "µs", measure("boot") / 1000);
  const sweepRun = single("A sweep's run of the disk driver, checks on", "µs", measure("sweepRun") / 1000);
  const zeroBytes = single(
    "Zeroing 16 MiB of shared memory through a Uint8Array",
    "µs",
    measure("zeroRam", false) / 1000,
  );
  const zeroWide = single("The same through a Float64Array", "µs", measure("zeroRam", true) / 1000);
  single("Peak memory over 10,000 sweep runs", "MiB", measure("sweepMemory", 10_000));
  const sweepMemory = measure("sweepMemory", 100_000);
  single("Reading a gzipped malloc trace, a call", "ns", measure("parse", tracePath("python")));
  single("Reading a gzipped Linux trace, a call", "ns", measure("parse", "traces/linux/tmpfs-tar.ftrace.gz"));
  const checkedC = single("A round of the C workload, checks on", "ms", measure("cRound", true) / 1e6);
  single("The same, checks off", "ms", measure("cRound", false) / 1e6);
  const memcheck = single("The same on the host, under Valgrind's memcheck", "ms", measureMemcheck() / 1e6);
  single("Boot, load and unload a C module, and shut down, checks on", "µs", measure("cLoading") / 1000);

  heading("Target", "Wanted", "Measured", "Met");
  for (const peer of ["slub", "slub, after 300 kernels"] as const) {
    target(`${peer}: speed against npm malloc`, "at least", 8, means["npm malloc"] / means[peer]);
    target(`${peer}: time against ${GLIBC}`, "at most", 1.25, means[peer] / glibc);
  }
  target("segregated heap: speed against npm malloc", "at least", 2, means["npm malloc"] / means["segregated heap"]);
  target("Checks on: time against checks off", "at most", 20, means["slub, checks on"] / means.slub);
  target("`read32` and `write32`: time against a DataView", "at most", 3, access / dataView);
  target("The same, after 300 kernels", "at most", 3, agedAccess / dataView);
  target("Two threads: throughput against one", "at least", 1.7, oneThread / twoThreads);
  for (const peer of ["slub", "slab", "slob", "segregated heap"] as const) {
    target(
      `${peer}: time a call, 20,000 live blocks against 2,000`,
      "at most",
      1.5,
      measure("churn", peer, 20_000) / measure("churn", peer, 2000),
    );
  }
  target(
    "Replay: time a call, 21 million calls against 2.1",
    "at most",
    1.5,
    measure("replayTime", 500) / measure("replayTime", 50),
  );
  target(
    "Replay: peak memory, the same two",
    "at most",
    1.5,
    measure("replayMemory", 500) / measure("replayMemory", 50),
  );
  target("A sweep's run against zeroing 16 MiB through a Uint8Array", "at most", 0.1, sweepRun / zeroBytes);
  target("The same against a Float64Array", "at most", 0.1, sweepRun / zeroWide);
  target("Checked C: time against Valgrind's memcheck", "at most", 8, checkedC / memcheck);
  target("Peak memory over 100,000 sweep runs, in MB", "at most", 300, (sweepMemory * 2 ** 20) / 1e6);
}

console.log(`${cpus()[0]?.model.trim()}, ${cpus().length} cores, Node ${process.versions.node}`);
for (let count = 1; count <= ROUNDS; count++) {
  console.error(`Round ${count} of ${ROUNDS}`);
  await round();
}
console.log(lines.join("\n"));
