import type { Kernel } from "../../kernel/index.js";
import { defaultAllocator, type KernelAllocator, kernelTarget } from "./kernel-targets.js";
import { type ReadOptions, streamTrace, type TraceSummary } from "./read.js";
import { Replayer, type ReplayResult } from "./replayer.js";
import type { TraceSource } from "./source.js";

export interface ReplayOptions extends ReadOptions {
  /** The default is "kmalloc", or "pages" for page events. */
  readonly allocator?: KernelAllocator;
  /** Leaves allocated the blocks that the trace never frees, to be looked at. By default they are freed. */
  readonly keepLive?: boolean;
}

export interface Replay extends ReplayResult {
  readonly trace: TraceSummary;
}

/**
 * Streams a trace through one of a kernel's allocators. Running out of memory is counted in `failed`; a trace that
 * cannot be read rejects with a `TraceError`. Either way nothing is leaked, unless `keepLive` is set.
 *
 * The footprint is the kernel's own, so it includes what the kernel held before the replay.
 */
export async function replayTrace(k: Kernel, source: TraceSource, options: ReplayOptions = {}): Promise<Replay> {
  const replayer = new Replayer(kernelTarget(k, options.allocator ?? defaultAllocator(options.events)));
  try {
    const trace = await streamTrace(source, options, (calls) => replayer.run(calls));
    return { ...replayer.result(trace), trace };
  } finally {
    if (!options.keepLive) replayer.freeAll();
  }
}
