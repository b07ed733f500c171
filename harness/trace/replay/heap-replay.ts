import type { Address } from "../../../hal/units.js";
import { createHeap, type Heap } from "../../../kernel/index.js";
import { cTarget } from "../c-heap/target.js";
import { nameOf, type TraceSource } from "../input/source.js";
import type { CManager, HeapManager, ModuleManager } from "../managers.js";
import { type ReadOptions, streamTrace, type TraceSummary } from "../read.js";
import { heapTarget } from "../targets/heap-target.js";
import type { ReplayTarget } from "../targets/target.js";
import { moduleTarget } from "../user-heap/target.js";
import { type FailedRequest, Replayer, type ReplayResult } from "./replayer.js";
import { type HeapWatcher, watchedTarget } from "./watched-target.js";

export interface HeapReplayOptions extends ReadOptions {
  /** Verifies a built-in heap after the last call. A user's heap is always checked. */
  readonly check: boolean;
  /** Gets a built-in heap before its first call. */
  readonly onCreate?: (heap: Heap) => void;
  /** Gets the start of a user's heap before its first call, and gives what is to be told of each call. */
  readonly watchOwn?: (start: Address) => HeapWatcher;
}

export interface HeapReplay {
  readonly trace: TraceSummary;
  readonly result: ReplayResult;
  readonly firstFailure: FailedRequest | undefined;
}

/** Replays a trace on a new heap. Rejects with a `ReplayError` if the heap is broken or cannot make a call. */
export async function replayOnHeap(
  source: TraceSource,
  manager: HeapManager | ModuleManager | CManager,
  options: HeapReplayOptions,
): Promise<HeapReplay> {
  const target = manager.type === "heap" ? builtIn(manager, options) : await usersOwn(manager, options);
  const replayer = new Replayer(target, nameOf(source));
  const trace = await streamTrace(source, options, (calls) => replayer.run(calls));
  replayer.verify();
  return { trace, result: replayer.result(trace), firstFailure: replayer.firstFailure };
}

async function usersOwn(manager: ModuleManager | CManager, { watchOwn }: HeapReplayOptions): Promise<ReplayTarget> {
  const target = manager.type === "c" ? cTarget(manager) : await moduleTarget(manager, true);
  return watchOwn === undefined ? target : watchedTarget(target, watchOwn(target.start));
}

function builtIn({ name, options }: HeapManager, { check, onCreate }: HeapReplayOptions): ReplayTarget {
  const heap = createHeap(options);
  onCreate?.(heap);
  return { ...heapTarget(heap, name), ...(check && { verify: heap.verify }) };
}
