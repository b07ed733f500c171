import { type Heap, InputError, type Kernel } from "../../../kernel/index.js";
import { nameOf, type TraceSource } from "../input/source.js";
import { type ReadOptions, streamTrace, type TraceSummary } from "../read.js";
import { heapTarget } from "../targets/heap-target.js";
import { defaultAllocator, type KernelAllocator, kernelTarget } from "../targets/kernel-targets.js";
import type { ReplayTarget } from "../targets/target.js";
import { Replayer, type ReplayResult } from "./replayer.js";

export interface ReplayOptions extends ReadOptions {
  /** Which of a kernel's allocators. The default is "kmalloc", or "pages" for page events. */
  readonly allocator?: KernelAllocator;
  /** Leaves allocated the blocks that the trace never frees, to be looked at. By default they are freed. */
  readonly keepLive?: boolean;
}

export interface Replay extends ReplayResult {
  readonly trace: TraceSummary;
}

/**
 * Streams a trace through one of a kernel's allocators, or through a heap from `createHeap`. Running out of memory
 * is counted in `failed`. A trace that cannot be read, or that frees out of a ring's or a stack's order, rejects with
 * a `TraceError`. Either way nothing is leaked, unless `keepLive` is set.
 *
 * The footprint is the kernel's or the heap's own, so it includes what that held before the replay.
 */
export async function replayTrace(
  subject: Kernel | Heap,
  source: TraceSource,
  options: ReplayOptions = {},
): Promise<Replay> {
  const replayer = new Replayer(targetOf(subject, options), nameOf(source));
  try {
    const trace = await streamTrace(source, options, (calls) => replayer.run(calls));
    return { ...replayer.result(trace), trace };
  } finally {
    if (!options.keepLive) replayer.freeAll();
  }
}

function targetOf(subject: Kernel | Heap, { allocator, events }: ReplayOptions): ReplayTarget {
  if ("kmalloc" in subject) return kernelTarget(subject, allocator ?? defaultAllocator(events));
  if (allocator !== undefined) throw new InputError("allocator chooses among a kernel's; leave it out for a heap");
  return heapTarget(subject);
}
