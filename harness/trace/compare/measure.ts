// One manager on one trace: how it uses memory, and how fast it is.

import { type Board, createHeap, defineBoard } from "../../../kernel/index.js";
import { newArray } from "../arrays.js";
import { cTarget } from "../c-heap/target.js";
import { CALL_FREE } from "../calls.js";
import { ReplayError } from "../errors.js";
import type { Manager } from "../managers.js";
import type { Trace } from "../read.js";
import { largestBoard } from "../replay/board-search.js";
import { Replayer, type ReplayResult, SLICE_CALLS } from "../replay/replayer.js";
import { explainFailure } from "../replay/shortage.js";
import { heapTarget } from "../targets/heap-target.js";
import { bootTarget } from "../targets/kernel-targets.js";
import type { ReplayTarget } from "../targets/target.js";
import { moduleTarget } from "../user-heap/target.js";

export interface MeasureOptions {
  /** For the kernel's allocators. By default each gets the largest board that can be made for it. */
  readonly board?: Board;
  /** How long one pass over a trace may take. */
  readonly timeLimitSeconds: number;
}

/** Utilization and the two kinds of fragmentation add up to 1. A figure is null if a user's heap does not tell. */
export interface Measurement extends ReplayResult {
  /** The share of the peak footprint that padding and metadata take, when the most bytes are live. */
  readonly internalFragmentation: number | null;
  /** The share of the peak footprint that is free then. */
  readonly externalFragmentation: number | null;
  /** The blocks looked at for each allocation or realloc. */
  readonly searchLength: number | null;
  readonly callsPerSecond: number;
}

/** Passes are repeated for this long, which gives the compiler time to optimize them. */
const TIMING_MILLISECONDS = 120;

/** Makes one pass, whose speed is only a first estimate. Throws a `ReplayError` unless every call succeeds. */
export async function measure(manager: Manager, trace: Trace, options: MeasureOptions): Promise<Measurement> {
  const target = await openTarget(manager, options, true);
  const replayer = new Replayer(target, trace.name);
  const refuse = (line: number, reason: string): never => {
    throw new ReplayError(trace.name, line, manager.name, reason, false);
  };
  function advance(from: number, to: number): void {
    for (let start = from; start < to; start += SLICE_CALLS) {
      replayer.run(trace.calls, start, Math.min(start + SLICE_CALLS, to));
      const failure = replayer.firstFailure;
      if (failure) refuse(failure.line, explainFailure(manager, failure, trace));
      if (replayer.milliseconds > 1000 * options.timeLimitSeconds) {
        refuse(replayer.line, `it got no further in ${options.timeLimitSeconds} s; --time-limit gives it longer`);
      }
    }
  }

  const peak = callsUntilPeak(trace);
  advance(0, peak);
  const liveBlocks = replayer.liveBlocks();
  const heldBytes = replayer.attempt(() => target.heldBytes(liveBlocks));
  advance(peak, trace.calls.length);
  const searched = replayer.attempt(() => target.blocksSearched?.() ?? null);
  replayer.verify();

  const result = replayer.result(trace);
  return {
    ...result,
    ...fragmentation(result, heldBytes),
    searchLength: searched === null ? null : searched / (trace.allocations + trace.reallocations),
    callsPerSecond: callsPerSecond(trace, replayer),
  };
}

/** The speed of the best of several passes over one manager, which is emptied between them. */
export async function time(
  manager: Manager,
  trace: Trace,
  first: Measurement,
  options: MeasureOptions,
): Promise<number> {
  let best = first.callsPerSecond;
  // Its speed here is the emulator's. What counts for it is instructions.
  if (manager.type === "c") return best;
  // One long pass is a good measure already, unless a referee slowed it.
  if (manager.type !== "module" && (1000 * trace.calls.length) / best > TIMING_MILLISECONDS) return best;
  const target = await openTarget(manager, options, false);
  const endAt = performance.now() + TIMING_MILLISECONDS;
  try {
    do {
      const replayer = new Replayer(target, trace.name);
      replayer.run(trace.calls);
      // A heap that never merges or reuses its blocks wears out.
      if (replayer.failed > 0) break;
      best = Math.max(best, callsPerSecond(trace, replayer));
      replayer.freeAll();
    } while (performance.now() < endAt);
  } catch (error) {
    // The heap has passed the trace itself, and is not judged on the further calls made here.
    if (!(error instanceof ReplayError)) throw error;
  }
  return best;
}

async function openTarget(manager: Manager, { board }: MeasureOptions, isChecked: boolean): Promise<ReplayTarget> {
  if (manager.type === "module") return moduleTarget(manager, isChecked);
  if (manager.type === "c") return cTarget(manager);
  if (manager.type === "heap") return heapTarget(createHeap(manager.options), manager.name);
  return bootTarget(manager.name, board ?? defineBoard(largestBoard(manager.name)), false).target;
}

/** How many calls it takes until the most bytes are live. */
function callsUntilPeak({ calls, peakLiveBlocks, peakLiveBytes }: Trace): number {
  const sizes = newArray(peakLiveBlocks);
  let count = 0;
  for (let liveBytes = 0; liveBytes < peakLiveBytes; count++) {
    const sizeBytes = calls.kinds[count] === CALL_FREE ? 0 : calls.sizes[count];
    liveBytes += sizeBytes - sizes[calls.slots[count]];
    sizes[calls.slots[count]] = sizeBytes;
  }
  return count;
}

function fragmentation(
  { peakLiveBytes, peakFootprintBytes }: ReplayResult,
  heldBytes: number | null,
): Pick<Measurement, "internalFragmentation" | "externalFragmentation"> {
  if (heldBytes === null || heldBytes < peakLiveBytes)
    return { internalFragmentation: null, externalFragmentation: null };
  // A user's footprint ends with the last payload, so the padding after that is left out.
  const insideBytes = Math.min(heldBytes, peakFootprintBytes);
  return {
    internalFragmentation: (insideBytes - peakLiveBytes) / peakFootprintBytes,
    externalFragmentation: (peakFootprintBytes - insideBytes) / peakFootprintBytes,
  };
}

function callsPerSecond({ calls }: Trace, { milliseconds }: Replayer): number {
  // A coarse clock may see no time pass.
  return Math.round((1000 * calls.length) / Math.max(milliseconds, 1e-4));
}
