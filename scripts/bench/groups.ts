// The benchmark's groups. Each holds its contests, and prints its tables.
import { type Command, type Cores, contest, type Figures, ratios } from "./contest.js";
import type { PeerName } from "./peers.js";
import { glibc, inNode, memcheck, qemu } from "./players.js";
import { tracesHeading, tracesRow, workHeading, workRow } from "./tables.js";
import { churnWorkload, loadWorkload, TRACES, tracePath, type Workload } from "./workload.js";

const GLIBC = "C library malloc";
const PAGES = "`alloc_pages` or `__free_pages`";

/** Holds a contest on each trace. Prints each player's times, then the ratio of each pair in `compared`. */
async function overTraces<Name extends string>(
  rounds: number,
  playersFor: (trace: string, workload: Workload) => Record<Name, Command | null>,
  compared: readonly (readonly [NoInfer<Name>, NoInfer<Name>])[],
  cores?: Cores,
): Promise<void> {
  const results: Record<Name, Figures>[] = [];
  for (const trace of TRACES) results.push(await contest(rounds, playersFor(trace, await loadWorkload(trace)), cores));
  tracesHeading("Nanoseconds a call");
  for (const name of Object.keys(results[0]) as Name[]) {
    const times = results.map((result) => result[name]);
    tracesRow(name, times);
  }
  tracesHeading("Ratio of times");
  for (const [name, peer] of compared) {
    const pairs = results.map((result) => ratios(result[name], result[peer]));
    tracesRow(`${name}, against ${peer}`, pairs);
  }
}

function onTrace<Name extends PeerName>(trace: string, ...peers: Name[]): Record<Name, Command> {
  return Object.fromEntries(peers.map((peer) => [peer, inNode("trace", peer, trace)])) as Record<Name, Command>;
}

function kmalloc(): Promise<void> {
  const playersFor = (trace: string, workload: Workload) => ({
    ...onTrace(trace, "slub, after 300 kernels"),
    [GLIBC]: glibc(trace, workload),
    ...onTrace(trace, "slub"),
    [PAGES]: inNode("pages"),
  });
  return overTraces(21, playersFor, [
    ["slub", GLIBC],
    ["slub, after 300 kernels", GLIBC],
    [PAGES, "slub"],
  ]);
}

function checks(): Promise<void> {
  return overTraces(9, (trace) => onTrace(trace, "slub, checks on", "slub", "slub, checks and stacks on"), [
    ["slub, checks on", "slub"],
    ["slub, checks and stacks on", "slub"],
  ]);
}

function allocators(): Promise<void> {
  const peers = ["slob", "slab", "slub", "npm malloc", "segregated heap", "@thi.ng/malloc"] as const;
  const compared = peers.filter((peer) => peer !== "npm malloc").map((peer) => [peer, "npm malloc"] as const);
  return overTraces(3, (trace) => onTrace(trace, ...peers), compared);
}

function threads(): Promise<void> {
  const playersFor = (trace: string) => ({
    "one thread on a shared board": inNode("threads", 1, trace),
    "two threads together": inNode("threads", 2, trace),
  });
  return overTraces(7, playersFor, [["one thread on a shared board", "two threads together"]], "any core");
}

async function live(): Promise<void> {
  const churn = (peer: PeerName) => (count: number) => inNode("churn", peer, count);
  const players = {
    slub: churn("slub"),
    [GLIBC]: (count: number) => glibc(`churn-${count}`, churnWorkload(count)),
    slab: churn("slab"),
    slob: churn("slob"),
    "segregated heap": churn("segregated heap"),
  };
  workHeading("A call among live blocks");
  for (const [name, playerFor] of Object.entries(players)) {
    const rounds = name === "slub" || name === GLIBC ? 31 : 7;
    const { few, many } = await contest(rounds, { few: playerFor(2000), many: playerFor(20_000) });
    workRow(`${name}, 2,000 blocks`, few, "ns");
    workRow(`${name}, 20,000 blocks`, many, "ns", { against: "2,000 blocks", peer: few });
  }
}

async function access(): Promise<void> {
  const { plain, view, aged, checked, xinu } = await contest(15, {
    plain: inNode("accesses", false),
    view: inNode("dataView"),
    aged: inNode("agedAccesses"),
    checked: inNode("accesses", true),
    xinu: inNode("xinu"),
  });
  const dataView = { against: "a DataView", peer: view };
  workHeading("Small calls");
  workRow("A DataView's 32-bit read or write", view, "ns");
  workRow("`read32` or `write32`", plain, "ns", dataView);
  workRow("The same, after 300 kernels", aged, "ns", dataView);
  workRow("The same, checks on", checked, "ns", dataView);
  workRow("`getmem` or `freemem`, on a short free list", xinu, "ns");
}

async function c(): Promise<void> {
  const { checked, valgrind, unchecked, emulated, loading } = await contest(15, {
    checked: inNode("cRound", true),
    valgrind: memcheck(),
    unchecked: inNode("cRound", false),
    emulated: qemu(),
    loading: inNode("cLoading"),
  });
  workHeading("C");
  workRow("A round on the host, under Valgrind's memcheck", valgrind, "ms");
  workRow("A round on the board, checks on", checked, "ms", { against: "memcheck", peer: valgrind });
  workRow("A round under qemu-riscv32", emulated, "ms");
  workRow("A round on the board, checks off", unchecked, "ms", { against: "qemu-riscv32", peer: emulated });
  workRow("Boot, load and unload a module, and shut down, checks on", loading, "µs");
}

async function edu(): Promise<void> {
  const players = { run: inNode("eduRun"), plain: inNode("eduCommand"), swept: inNode("eduCommand", "--sweep") };
  const { run, plain, swept } = await contest(3, players, "any core");
  workHeading("The edu driver, in C");
  workRow("A sweep's run, once compiled and warm", run, "ms");
  workRow("`kmemu run edu.c --user test.c --strict`", plain, "s");
  workRow("The same with `--sweep`", swept, "s");
}

async function sweeps(): Promise<void> {
  const { boot, run, zeroing } = await contest(5, {
    boot: inNode("boot"),
    run: inNode("sweepRun"),
    zeroing: inNode("zeroRam"),
  });
  workHeading("Sweeps");
  workRow("Boot and shutdown, checks on", boot, "µs");
  workRow("Zeroing 16 MiB of shared memory", zeroing, "µs");
  workRow("A sweep's run of the disk driver, checks on", run, "µs", { against: "that zeroing", peer: zeroing });
  const players = { few: inNode("sweepMemory", 10_000), many: inNode("sweepMemory", 100_000) };
  const { few, many } = await contest(1, players, "any core");
  workRow("Peak memory over 10,000 runs", few, "MiB");
  workRow("Peak memory over 100,000 runs", many, "MiB", { against: "10,000 runs", peer: few });
}

async function replay(): Promise<void> {
  const { program, linux } = await contest(21, {
    program: inNode("parse", tracePath("python")),
    linux: inNode("parse", "traces/linux/tmpfs-tar.ftrace.gz"),
  });
  workHeading("Replay");
  workRow("Reading a gzipped malloc trace, a call", program, "ns");
  workRow("Reading a gzipped Linux trace, a call", linux, "ns");
  const against = "2.1 million";
  const time = await contest(2, { few: inNode("replayTime", 50), many: inNode("replayTime", 500) });
  workRow("A call, in a replay of 21 million", time.many, "ns", { against, peer: time.few });
  const memory = await contest(1, { few: inNode("replayMemory", 50), many: inNode("replayMemory", 500) }, "any core");
  workRow("Peak memory in that replay", memory.many, "MiB", { against, peer: memory.few });
}

export const GROUPS = { kmalloc, checks, allocators, threads, live, access, c, edu, sweeps, replay };
