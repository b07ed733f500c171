export { TraceError } from "./errors.js";
export type { TraceSource } from "./input/source.js";
export type { TraceSummary } from "./read.js";
export { type Replay, type ReplayOptions, replayTrace } from "./replay/replay.js";
export type { HeapRegion, UserHeap } from "./user-heap/contract.js";
